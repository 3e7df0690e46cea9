using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>The chunk index of a dataset whose axes all have limits, in the format of HDF5 1.10 and later.</summary>
/// <remarks>The entries sit in one data block. If they are many they follow it in pages, and it says which pages exist.</remarks>
internal sealed class FixedArray
{
    private readonly IndexBlocks blocks;
    private readonly int entrySize;
    private readonly long pageEntries;
    private readonly long count;
    private readonly long dataBlock;

    public FixedArray(AddressSpace file, long address)
    {
        blocks = new IndexBlocks(file, address);
        var header = file.ReadChecked(address, 8 + file.LengthSize + file.AddressSize, ChunkIndex.What).Expect("FAHD\0"u8);
        entrySize = header.Skip(1).Byte();
        pageEntries = IndexBlocks.ReadPageEntries(header);
        count = header.Length();
        dataBlock = header.Address();
        header.Require(count < long.MaxValue / 1024);
    }

    /// <summary>The entry, or null if there is none yet.</summary>
    public Cursor? Find(long index)
    {
        if (index >= count)
        {
            throw AddressSpace.Damaged(ChunkIndex.What);
        }

        if (dataBlock == Cursor.Undefined)
        {
            return null;
        }

        if (count <= pageEntries)
        {
            return blocks.Read(dataBlock, "FADB\0"u8, count * entrySize).Skip(index * entrySize).Take(entrySize);
        }

        var bitmapSize = (((count + pageEntries - 1) / pageEntries) + 7) / 8;
        var bitmap = blocks.Read(dataBlock, "FADB\0"u8, bitmapSize);
        return IndexBlocks.HasPage(bitmap, index / pageEntries)
            ? blocks.ReadFromPage(dataBlock, bitmapSize, index, count, pageEntries, entrySize)
            : null;
    }
}
