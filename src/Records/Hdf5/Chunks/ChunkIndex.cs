using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>Finds a dataset's chunks by their position in its grid of chunks.</summary>
internal sealed class ChunkIndex
{
    public const string What = "the index of an array's chunks";

    private const int MaskSize = 4;
    private const int CoordinateSize = 8;

    private readonly AddressSpace file;
    private readonly ChunkLayout layout;
    private readonly Dataspace space;
    private readonly int[] slowestFirst;
    private readonly Func<long[], ChunkPlace?> find;

    public ChunkIndex(AddressSpace file, ChunkLayout layout, Dataspace space)
    {
        this.file = file;
        this.layout = layout;
        this.space = space;
        slowestFirst = [.. Enumerable.Range(0, Rank).OrderBy(axis => space.Limits[axis] != Cursor.Undefined)];
        var address = layout.Start.Address;
        find = address == Cursor.Undefined ? _ => null : layout.Index switch
        {
            IndexKind.SingleChunk => _ => layout.Start,
            IndexKind.Implicit => InSequence,
            IndexKind.FixedArray => InArray(new FixedArray(file, address).Find),
            IndexKind.ExtensibleArray => InArray(new ExtensibleArray(file, address).Find),
            IndexKind.BTree2 => InTree(new BTree2(file, address, What)),
            _ => InTree(new BTree1(file, address, type: 1, keySize: 4 + MaskSize + (CoordinateSize * (Rank + 1)), What)),
        };
    }

    private int Rank => layout.Shape.Length;

    /// <summary>Null if the chunk was never written.</summary>
    public ChunkPlace? Find(long[] position) => find(position) is { Address: not Cursor.Undefined } place ? place : null;

    private ChunkPlace? InSequence(long[] position) =>
        layout.Start with { Address = layout.Start.Address + (Math.Min(Number(position), file.Size) * layout.Bytes) };

    private Func<long[], ChunkPlace?> InArray(Func<long, Cursor?> entries) =>
        position => entries(Number(position)) is { } entry ? ReadEntry(entry) : null;

    // A record is an array's entry, followed by the chunk's position.
    private Func<long[], ChunkPlace?> InTree(BTree2 tree)
    {
        var entrySize = tree.RecordSize - (CoordinateSize * Rank);
        return position => tree.Find(record => Compare(record.Skip(entrySize), position, inElements: false)) is { } found
            ? ReadEntry(found.Take(entrySize))
            : null;
    }

    // A key is the chunk's size, its mask, and the index of its first element with a zero after it.
    private Func<long[], ChunkPlace?> InTree(BTree1 tree) => position =>
    {
        if (tree.Find(key => Compare(key.Skip(4 + MaskSize), position, inElements: true)) is not { } found)
        {
            return null;
        }

        var size = found.UInt32();
        var skipped = (uint)found.UInt32();
        return new ChunkPlace(found.Skip(CoordinateSize * (Rank + 1)).Address(), size, skipped);
    };

    private int Compare(Cursor key, long[] position, bool inElements)
    {
        for (var axis = 0; axis < Rank; axis++)
        {
            var (along, rest) = Math.DivRem(key.Number(CoordinateSize), inElements ? layout.Shape[axis] : 1);
            key.Require(rest == 0);
            if (along != position[axis])
            {
                return along.CompareTo(position[axis]);
            }
        }

        return 0;
    }

    // An address and, if there are filters, a size of whatever width is left and a mask.
    private ChunkPlace ReadEntry(Cursor entry)
    {
        var address = entry.Address();
        return entry.Remaining == 0
            ? new ChunkPlace(address, layout.Bytes, 0)
            : new ChunkPlace(address, entry.Number(entry.Remaining - MaskSize), (uint)entry.UInt32());
    }

    // Arrays of chunks are laid out for the largest shape that the dataset may take, with an unlimited axis slowest.
    private long Number(long[] position)
    {
        var number = position[slowestFirst[0]];
        foreach (var axis in slowestFirst.AsSpan(1))
        {
            var chunks = ((space.Limits[axis] - 1) / layout.Shape[axis]) + 1;
            number = number < long.MaxValue / 2 / chunks ? (number * chunks) + position[axis] : throw AddressSpace.Damaged(What);
        }

        return number;
    }
}
