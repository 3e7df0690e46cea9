using System.Numerics;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>Holds the links of a large group, or the attributes of an object that has many.</summary>
/// <remarks>
/// Its offsets are covered by a table of blocks: two rows of the smallest size, then rows that double in size. Blocks beyond
/// the largest direct size are such tables again. Huge objects lie outside, and a B-tree finds them.
/// </remarks>
internal sealed class FractalHeap
{
    private const int Managed = 0x00;
    private const int Huge = 0x10;

    private readonly AddressSpace file;
    private readonly string what;
    private readonly BlockCache blocks = new();
    private readonly bool checksDirectBlocks;
    private readonly long hugeIndex;
    private readonly int width;
    private readonly long smallestBlock;
    private readonly long largestDirectBlock;
    private readonly int offsetWidth;
    private readonly int lengthWidth;
    private readonly long root;
    private readonly int rootRows;

    public FractalHeap(AddressSpace file, long address, string what)
    {
        this.file = file;
        this.what = what;
        if (file.Read(address, 9, what).Expect("FRHP\0"u8).Skip(2).UInt16() != 0)
        {
            throw AddressSpace.Unsupported("compression of groups");
        }

        var header = file.ReadChecked(address, 22 + (12 * file.LengthSize) + (3 * file.AddressSize), what).Skip(9);
        checksDirectBlocks = (header.Byte() & 0x02) != 0;
        var largestManaged = header.UInt32();
        hugeIndex = header.Skip(file.LengthSize).Address();
        width = header.Skip((9 * file.LengthSize) + file.AddressSize).UInt16();
        smallestBlock = header.Length();
        largestDirectBlock = header.Length();
        offsetWidth = (header.UInt16() + 7) / 8;
        root = header.Skip(2).Address();
        rootRows = header.UInt16();
        header.Require(BitOperations.IsPow2(width) && BitOperations.IsPow2(smallestBlock));
        header.Require(smallestBlock <= largestDirectBlock && largestDirectBlock <= int.MaxValue);
        lengthWidth = Math.Min(Cursor.WidthFor(largestDirectBlock - 1), Cursor.WidthFor(largestManaged));
    }

    // Signature, version, the heap's address and the block's offset.
    private int PrefixSize => 5 + file.AddressSize + offsetWidth;

    public Cursor Get(Cursor id) => id.Byte() switch
    {
        Managed => GetManaged(id.Number(offsetWidth), id.Number(lengthWidth)),
        Huge => GetHuge(id),
        _ => throw id.Damaged(),
    };

    private Cursor GetManaged(long offset, long length)
    {
        var address = root;
        var size = smallestBlock;
        var firstRow = width * smallestBlock;
        for (var rows = rootRows; rows > 0;)
        {
            var table = ReadTable(address, rows);
            var row = offset < firstRow ? 0 : BitOperations.Log2((ulong)(offset / firstRow)) + 1;
            table.Require(row < rows);
            size = smallestBlock << Math.Max(0, row - 1);
            offset -= row == 0 ? 0 : width * size;
            address = table.Skip(((row * width) + (offset / size)) * file.AddressSize).Address();
            offset %= size;
            rows = size > largestDirectBlock ? BitOperations.Log2((ulong)(size / firstRow)) + 1 : 0;
            table.Require(rows <= row);
        }

        return blocks.Get(address, () => ReadDirectBlock(address, size)).Skip(offset).Take(length);
    }

    private Cursor ReadTable(long address, int rows)
    {
        var length = PrefixSize + ((long)rows * width * file.AddressSize);
        return blocks.Get(address, () => file.ReadChecked(address, length, what)).Expect("FHIB\0"u8).At(PrefixSize);
    }

    // Its checksum is in its header, and counts as zero in the sum.
    private Cursor ReadDirectBlock(long address, long size)
    {
        var block = file.Read(address, size, what).Expect("FHDB\0"u8);
        if (checksDirectBlocks)
        {
            var checksum = block.At(PrefixSize).UInt32();
            var bytes = block.Span.ToArray();
            bytes.AsSpan(PrefixSize, AddressSpace.ChecksumSize).Clear();
            block.Require(Lookup3.Hash(bytes) == checksum);
        }

        return block;
    }

    private Cursor GetHuge(Cursor id)
    {
        var place = id;
        var placeSize = file.AddressSize + file.LengthSize;
        if (id.Remaining < placeSize)
        {
            var number = id.Number(Math.Min(id.Remaining, sizeof(long)));
            place = new BTree2(file, hugeIndex, what).Find(record => record.Skip(placeSize).Length().CompareTo(number))
                ?? throw id.Damaged();
        }

        return file.Read(place.Address(), place.Length(), what);
    }
}
