using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>The blocks and pages of a fixed or an extensible array, whose header is at <paramref name="header"/>.</summary>
internal sealed class IndexBlocks(AddressSpace file, long header)
{
    private readonly BlockCache cache = new();

    // Signature, version, client and the header's address.
    private int PrefixSize => 6 + file.AddressSize;

    public static long ReadPageEntries(Cursor header) => header.Byte() is var bits and < 32 ? 1L << bits : throw header.Damaged();

    public static bool HasPage(Cursor bitmap, long page) => (bitmap.Skip(page / 8).Byte() & (0x80 >> (int)(page % 8))) != 0;

    /// <summary>The <paramref name="length"/> bytes between a block's prefix and its checksum.</summary>
    public Cursor Read(long address, ReadOnlySpan<byte> signature, long length)
    {
        var block = ReadChecked(address, PrefixSize + length).Expect(signature);
        block.Require(block.Skip(1).Address() == header);
        return block.Take(length);
    }

    /// <summary>An entry from the pages that follow a block of <paramref name="blockLength"/> bytes.</summary>
    public Cursor ReadFromPage(long block, long blockLength, long index, long count, long pageEntries, int entrySize)
    {
        var (page, entry) = Math.DivRem(index, pageEntries);
        var first = block + PrefixSize + blockLength + AddressSpace.ChecksumSize;
        var address = first + (page * ((pageEntries * entrySize) + AddressSpace.ChecksumSize));
        var entries = Math.Min(pageEntries, count - (page * pageEntries));
        return ReadChecked(address, entries * entrySize).Skip(entry * entrySize).Take(entrySize);
    }

    private Cursor ReadChecked(long address, long length) =>
        cache.Get(address, () => file.ReadChecked(address, length, ChunkIndex.What));
}
