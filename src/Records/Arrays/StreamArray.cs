namespace OnlineSme.Records.Arrays;

/// <summary>An array whose elements lie side by side in a seekable stream, from <paramref name="offset"/> on.</summary>
internal class StreamArray(Stream stream, long offset, IReadOnlyList<long> shape, ElementType element, bool fortranOrder = false)
    : ArraySource(shape, element, fortranOrder)
{
    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        var axes = FastestFirst();
        var strides = Strides(Shape);

        // One run spans the fastest axes that are read whole, and the next.
        var joined = Math.Min(axes.Length, axes.TakeWhile(axis => count[axis] == Shape[axis]).Count() + 1);
        var run = (int)axes[..joined].Aggregate((long)Element.Size, (product, axis) => product * count[axis]);
        var first = axes.Sum(axis => start[axis] * strides[axis]);
        for (var done = 0; done < bytes.Length; done += run)
        {
            var (position, rest) = (first, (long)done / run);
            foreach (var axis in axes.AsSpan(joined))
            {
                (rest, var index) = Math.DivRem(rest, count[axis]);
                position += index * strides[axis];
            }

            ReadAt(offset + (position * Element.Size), bytes.Span.Slice(done, run));
        }
    }

    protected virtual void ReadAt(long position, Span<byte> bytes)
    {
        stream.Position = position;
        stream.ReadExactly(bytes);
    }
}
