using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>The kinds of chunk index, by their numbers in the file.</summary>
internal enum IndexKind
{
    BTree1,
    SingleChunk,
    Implicit,
    FixedArray,
    ExtensibleArray,
    BTree2,
}

/// <summary>Where a chunk is stored. Bit i of <c>SkippedFilters</c> says that the writer left out filter i.</summary>
internal readonly record struct ChunkPlace(long Address, long Size, uint SkippedFilters);

/// <summary>How a dataset is cut into chunks, from its layout message.</summary>
/// <param name="Shape">The shape of a chunk.</param>
/// <param name="Bytes">The size of a chunk before any filter.</param>
/// <param name="Index">How the chunks are found.</param>
/// <param name="Start">The address of the index, or the place of the first chunk where there is none.</param>
internal sealed record ChunkLayout(long[] Shape, int Bytes, IndexKind Index, ChunkPlace Start)
{
    private const long MaxChunkBytes = 1 << 30;

    /// <summary>The layout of versions 1 to 3.</summary>
    /// <param name="message">The message, at the index's address.</param>
    /// <param name="lengths">The number of lengths in it: one for each axis, and the size of an element.</param>
    public static ChunkLayout ReadOld(Cursor message, int lengths, Dataspace space, int elementSize)
    {
        var address = message.Address();
        var (shape, bytes) = ReadShape(message, lengths, width: 4, space, elementSize);
        return new ChunkLayout(shape, bytes, IndexKind.BTree1, new ChunkPlace(address, bytes, 0));
    }

    /// <summary>The layout of versions 4 and 5. They differ in the width of the index's sizes, which the index states.</summary>
    public static ChunkLayout ReadNew(Cursor message, Dataspace space, int elementSize, bool isFiltered)
    {
        const int UnfilteredEdges = 0x01, FilteredSingleChunk = 0x02;
        var flags = message.Byte();
        message.Require(flags <= (UnfilteredEdges | FilteredSingleChunk));
        if (isFiltered && (flags & UnfilteredEdges) != 0)
        {
            throw AddressSpace.Unsupported("option to leave edge chunks unfiltered");
        }

        var (shape, bytes) = ReadShape(message, lengths: message.Byte(), width: message.Byte(), space, elementSize);
        var index = (IndexKind)message.Byte();
        var start = index == IndexKind.SingleChunk && (flags & FilteredSingleChunk) != 0
            ? new ChunkPlace(0, message.Length(), (uint)message.UInt32())
            : new ChunkPlace(0, bytes, 0);

        // The index repeats these parameters in its own header.
        message.Skip(index switch
        {
            IndexKind.SingleChunk or IndexKind.Implicit => 0,
            IndexKind.FixedArray => 1,
            IndexKind.ExtensibleArray => 5,
            IndexKind.BTree2 => 6,
            _ => throw AddressSpace.Unsupported($"chunk index {(int)index}"),
        });
        var unlimited = space.Limits.Count(limit => limit == Cursor.Undefined);
        message.Require(index switch
        {
            IndexKind.SingleChunk => shape.Zip(space.Shape).All(axis => axis.First >= axis.Second),
            IndexKind.Implicit or IndexKind.FixedArray => unlimited == 0,
            IndexKind.ExtensibleArray => unlimited == 1,
            _ => true,
        });
        return new ChunkLayout(shape, bytes, index, start with { Address = message.Address() });
    }

    private static (long[] Shape, int Bytes) ReadShape(Cursor message, int lengths, int width, Dataspace space, int elementSize)
    {
        long[] shape = [.. space.Shape.Select(_ => message.Number(width))];
        message.Require(shape.Length > 0 && lengths == shape.Length + 1 && !shape.Contains(0));
        message.Require(message.Number(width) == elementSize);
        return ArraySource.ByteCount(shape, elementSize) is <= MaxChunkBytes and var bytes
            ? (shape, (int)bytes!)
            : throw new InvalidDataException($"its chunks ({Wording.Shape(shape)}) are over 1 GiB; make them smaller.");
    }
}
