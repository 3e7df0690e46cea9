using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>A chunked dataset. It keeps the chunks that the last box cut through, which the next one mostly needs.</summary>
/// <param name="file">The file.</param>
/// <param name="space">The dataset's shape.</param>
/// <param name="element">The type of its elements.</param>
/// <param name="layout">Its chunks.</param>
/// <param name="filters">What was done to them.</param>
/// <param name="unwritten">The element that stands for those of a chunk that was never written; null makes that an error.</param>
internal sealed class ChunkedArray(
    AddressSpace file, Dataspace space, ElementType element, ChunkLayout layout, ChunkFilters filters, byte[]? unwritten)
    : ArraySource(space.Shape, element, fortranOrder: false)
{
    private const long MaxCachedBytes = 1 << 28;
    private const string What = "an array's chunk";

    private readonly ChunkIndex index = new(file, layout, space);

    // By the index of the chunk's first element.
    private Dictionary<long, ArraySegment<byte>> cache = [];

    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        if (bytes.IsEmpty)
        {
            return;
        }

        var chunk = layout.Shape;
        var first = start.Select((from, axis) => from / chunk[axis]).ToArray();
        var last = start.Select((from, axis) => (from + count[axis] - 1) / chunk[axis]).ToArray();
        var chunkSteps = Steps(chunk);
        var boxSteps = Steps(count);
        var noSteps = new long[chunk.Length];
        var strides = Strides(Shape);
        var position = first.ToArray();
        var overlap = new long[chunk.Length];
        var earlier = cache;
        cache = [];
        do
        {
            var from = 0L;
            var to = 0L;
            var key = 0L;
            var isCut = false;
            for (var axis = 0; axis < chunk.Length; axis++)
            {
                var corner = position[axis] * chunk[axis];
                var low = Math.Max(start[axis], corner);
                overlap[axis] = Math.Min(start[axis] + count[axis], corner + chunk[axis]) - low;
                from += (low - corner) * chunkSteps[axis];
                to += (low - start[axis]) * boxSteps[axis];
                key += corner * strides[axis];
                isCut |= overlap[axis] < Math.Min(chunk[axis], Shape[axis] - corner);
            }

            var target = bytes.Span[(int)to..];
            if ((earlier.Remove(key, out var kept) ? kept : Load(position)) is { } data)
            {
                Boxes.Copy(data.AsSpan((int)from), chunkSteps, target, boxSteps, overlap, Element.Size);
                Release(key, data, isCut);
            }
            else
            {
                Boxes.Copy(unwritten ?? throw NeverWritten(position), noSteps, target, boxSteps, overlap, Element.Size);
            }
        }
        while (Boxes.Advance(position, first, last));

        foreach (var data in earlier.Values)
        {
            ChunkFilters.Return(data);
        }
    }

    private long[] Steps(long[] box) => Array.ConvertAll(Strides(box), stride => stride * Element.Size);

    private ArraySegment<byte>? Load(long[] position)
    {
        if (index.Find(position) is not { } place)
        {
            return null;
        }

        // No filter that we know comes near doubling a chunk.
        file.Locate(place.Address, place.Size, What);
        var plausible = Math.Min(Array.MaxLength, (2L * layout.Bytes) + 1024);
        var stored = ChunkFilters.Rent(
            place.Size <= plausible ? (int)place.Size : throw AddressSpace.Damaged("a chunk that has the wrong size"));
        file.Read(place.Address, stored, What);
        return filters.Undo(stored, place.SkippedFilters, layout.Bytes);
    }

    private void Release(long key, ArraySegment<byte> data, bool isNeededAgain)
    {
        if (isNeededAgain && cache.Count * (long)layout.Bytes < MaxCachedBytes)
        {
            cache[key] = data;
        }
        else
        {
            ChunkFilters.Return(data);
        }
    }

    private InvalidDataException NeverWritten(long[] position) => new(
        $"the values at [{string.Join(", ", position.Zip(layout.Shape, (p, n) => p * n))}] were never written, as when an "
        + "acquisition stops before its array is full. Resize the dataset to the shots that were measured.");
}
