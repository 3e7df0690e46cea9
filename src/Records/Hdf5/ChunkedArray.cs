using OnlineSme.Records.Arrays;
using PureHDF;

namespace OnlineSme.Records.Hdf5;

/// <summary>A chunked dataset. It keeps the chunks of the last box, which the next one mostly shares.</summary>
/// <remarks>
/// PureHDF 2.2 only locates the chunks. Its own reading gives wrong values for checksummed chunks and for datasets that may
/// still grow, refuses big-endian data, and fills chunks that were never written with zeros that would pass for shots.
/// </remarks>
internal sealed class ChunkedArray : ArraySource
{
    private const long MaxCachedBytes = 1 << 28;

    private readonly GuardedStream file;
    private readonly Addressing addressing;
    private readonly long[] chunk;
    private readonly int chunkBytes;
    private readonly ushort[] filters;
    private readonly ChunkIndex index;
    private Dictionary<ulong, ArraySegment<byte>> cache = [];

    public ChunkedArray(GuardedStream file, IH5Dataset dataset, IReadOnlyList<long> shape, ElementType element)
        : base(shape, element, fortranOrder: false)
    {
        this.file = file;
        addressing = Hdf5Internals.Addressing(dataset);
        chunk = ChunkShape(dataset);
        chunkBytes = (int)ByteCount(chunk, element.Size)!;
        filters = [.. Hdf5Internals.Filters(dataset).Select(filter => filter.Id)];
        index = new ChunkIndex(file, dataset, chunk, chunkBytes);
    }

    public static long[] ChunkShape(IH5Dataset dataset) =>
        [.. dataset.Layout.Chunks.Take(dataset.Space.Rank).Select(n => (long)n)];

    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        var axes = Enumerable.Range(0, chunk.Length).ToArray();
        var first = Array.ConvertAll(axes, a => start[a] / chunk[a]);
        var last = Array.ConvertAll(axes, a => (start[a] + count[a] - 1) / chunk[a]);
        var (chunkStrides, boxStrides) = (Strides(chunk), Strides(count));
        var (earlier, position, overlap) = (cache, first.ToArray(), new long[chunk.Length]);
        cache = [];
        do
        {
            var number = index.Number(position);
            if (!earlier.Remove(number, out var data))
            {
                data = file.Guard(() => Load(number)) ?? Unwritten(position);
            }

            if (cache.Count * (long)chunkBytes < MaxCachedBytes)
            {
                cache[number] = data;
            }

            var (from, to) = (0L, 0L);
            foreach (var a in axes)
            {
                var (corner, low) = (position[a] * chunk[a], Math.Max(start[a], position[a] * chunk[a]));
                overlap[a] = Math.Min(start[a] + count[a], corner + chunk[a]) - low;
                from += (low - corner) * chunkStrides[a];
                to += (low - start[a]) * boxStrides[a];
            }

            var target = bytes.Span[((int)to * Element.Size)..];
            Copy(data.AsSpan((int)from * Element.Size), chunkStrides, target, boxStrides, overlap);
        }
        while (Advance(position, first, last));
    }

    private static bool Advance(long[] position, long[] first, long[] last)
    {
        for (var axis = position.Length - 1; axis >= 0; axis--)
        {
            if (++position[axis] <= last[axis])
            {
                return true;
            }

            position[axis] = first[axis];
        }

        return false;
    }

    private void Copy(
        ReadOnlySpan<byte> from, ReadOnlySpan<long> fromStrides,
        Span<byte> to, ReadOnlySpan<long> toStrides, ReadOnlySpan<long> box)
    {
        var inner = 1L;
        foreach (var length in box[1..])
        {
            inner *= length;
        }

        var (fromStep, toStep) = ((int)fromStrides[0] * Element.Size, (int)toStrides[0] * Element.Size);
        var run = (int)inner * Element.Size;
        if (fromStep == run && toStep == run)
        {
            from[..((int)box[0] * run)].CopyTo(to);
            return;
        }

        for (var i = 0; i < box[0]; i++)
        {
            if (box.Length == 2)
            {
                from.Slice(i * fromStep, run).CopyTo(to[(i * toStep)..]);
            }
            else
            {
                Copy(from[(i * fromStep)..], fromStrides[1..], to[(i * toStep)..], toStrides[1..], box[1..]);
            }
        }
    }

    private ArraySegment<byte>? Load(ulong number)
    {
        var place = index.Find(number);
        if (place.Size == 0 || !addressing.IsDefined(place.Address))
        {
            return null;
        }

        var stored = new byte[place.Size <= (ulong)file.Length ? place.Size : throw new EndOfStreamException()];
        file.Position = (long)(addressing.Base + place.Address);
        file.ReadExactly(stored);
        return ChunkFilters.Undo(stored, filters, place.SkippedFilters, Element.Size, chunkBytes);
    }

    // All ones is NaN in every floating-point type, so these shots are rejected and the others count.
    private byte[] Unwritten(long[] position) => Element.Range is null
        ? [.. Enumerable.Repeat((byte)0xFF, chunkBytes)]
        : throw new InvalidDataException(
            $"the values at [{string.Join(", ", position.Zip(chunk, (p, n) => p * n))}] were never written, as when an "
            + "acquisition stops before its array is full. Resize the dataset to the shots that were measured.");
}
