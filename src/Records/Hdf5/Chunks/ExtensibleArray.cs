using System.Numerics;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>The chunk index of a dataset with one unlimited axis, in the format of HDF5 1.10 and later.</summary>
/// <remarks>
/// The first entries sit in an index block. The rest are in data blocks, in groups whose number and size of blocks double in
/// turn. The index block points to the blocks of the first groups; later groups have a secondary block. Large blocks have pages.
/// </remarks>
internal sealed class ExtensibleArray
{
    private const int MaxIndexBits = 48;

    private readonly IndexBlocks blocks;
    private readonly int addressSize;
    private readonly int entrySize;
    private readonly int offsetSize;
    private readonly int directEntries;
    private readonly int directGroups;
    private readonly int directBlocks;
    private readonly int groups;
    private readonly long smallestBlock;
    private readonly long pageEntries;
    private readonly long count;
    private readonly long indexBlock;

    public ExtensibleArray(AddressSpace file, long address)
    {
        blocks = new IndexBlocks(file, address);
        addressSize = file.AddressSize;
        var header = file.ReadChecked(address, 12 + (6 * file.LengthSize) + addressSize, ChunkIndex.What).Expect("EAHD\0"u8);
        entrySize = header.Skip(1).Byte();
        var indexBits = header.Byte();
        directEntries = header.Byte();
        smallestBlock = header.Byte();
        var fewestPointers = header.Byte();
        pageEntries = IndexBlocks.ReadPageEntries(header);
        count = header.Skip(4 * file.LengthSize).Length();
        indexBlock = header.Skip(file.LengthSize).Address();
        header.Require(BitOperations.IsPow2(smallestBlock) && BitOperations.IsPow2(fewestPointers));
        header.Require(indexBits <= MaxIndexBits && count <= 1L << indexBits);
        offsetSize = (indexBits + 7) / 8;
        groups = 1 + indexBits - BitOperations.Log2((ulong)smallestBlock);
        directGroups = 2 * BitOperations.Log2((uint)fewestPointers);
        directBlocks = 2 * (fewestPointers - 1);
    }

    /// <summary>The entry, or null if there is none yet.</summary>
    public Cursor? Find(long index)
    {
        if (index >= count)
        {
            return null;
        }

        var pointersSize = (directBlocks + groups - directGroups) * addressSize;
        var top = blocks.Read(indexBlock, "EAIB\0"u8, (directEntries * entrySize) + pointersSize);
        if (index < directEntries)
        {
            return top.Skip(index * entrySize).Take(entrySize);
        }

        index -= directEntries;
        top.Skip(directEntries * entrySize);
        var group = BitOperations.Log2((ulong)(index / smallestBlock) + 1);
        var blockEntries = smallestBlock << ((group + 1) / 2);
        var (block, entry) = Math.DivRem(index - (smallestBlock * ((1L << group) - 1)), blockEntries);
        var pages = blockEntries > pageEntries ? blockEntries / pageEntries : 0;
        var isDirect = group < directGroups;
        var slot = isDirect ? Enumerable.Range(0, group).Sum(BlocksIn) + block : directBlocks + group - directGroups;
        var pointer = top.Skip(slot * addressSize).Address();
        var data = isDirect ? pointer : FindInSecondary(pointer, group, block, entry, pages);
        if (data == Cursor.Undefined)
        {
            return null;
        }

        var entries = blocks.Read(data, "EADB\0"u8, offsetSize + (pages > 0 ? 0 : blockEntries * entrySize));
        return pages > 0
            ? blocks.ReadFromPage(data, offsetSize, entry, blockEntries, pageEntries, entrySize)
            : entries.Skip(offsetSize + (entry * entrySize)).Take(entrySize);
    }

    private static long BlocksIn(int group) => 1L << (group / 2);

    // The address of a data block, or undefined if the entry's block or page does not exist.
    private long FindInSecondary(long address, int group, long block, long entry, long pages)
    {
        if (address == Cursor.Undefined)
        {
            return Cursor.Undefined;
        }

        var bitmapSize = BlocksIn(group) * ((pages + 7) / 8);
        var secondary = blocks.Read(address, "EASB\0"u8, offsetSize + bitmapSize + (BlocksIn(group) * addressSize));
        var bitmap = secondary.Skip(offsetSize).Take(bitmapSize);
        return pages == 0 || IndexBlocks.HasPage(bitmap, (block * pages) + (entry / pageEntries))
            ? secondary.Skip(block * addressSize).Address()
            : Cursor.Undefined;
    }
}
