using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Times;

/// <summary>The real numbers along one axis of an array, read only as far as they are asked for.</summary>
/// <param name="source">The array.</param>
/// <param name="corner">The index of the line's first number.</param>
/// <param name="axis">The axis that it runs along.</param>
internal sealed class ArrayLine(ArraySource source, long[] corner, int axis)
{
    // Noise shows within a few values, and each value of a column may cost a chunk of the file.
    private const int HeadLength = 32;
    private const int BlockLength = 4096;

    public long Count => source.Shape[axis];

    /// <summary>The first few values.</summary>
    public double[] Head => field ??= Read(0, Math.Min(HeadLength, Count));

    public double this[long index] => index < Head.Length ? Head[index] : Read(index, 1)[0];

    public IEnumerable<double> Values => Head.Concat(Blocks().SelectMany(block => block));

    private IEnumerable<double[]> Blocks()
    {
        for (long done = HeadLength, length = HeadLength; done < Count; done += length)
        {
            length = Math.Min(Math.Min(BlockLength, done), Count - done);
            yield return Read(done, length);
        }
    }

    private double[] Read(long first, long length)
    {
        long[] start = [.. corner];
        start[axis] = first;
        var count = Array.ConvertAll(corner, _ => 1L);
        count[axis] = length;
        var parts = source.Element.Parts;
        var values = new double[length * parts];
        source.Read(start, count, values);
        return parts == 1 ? values : [.. values.Where((_, i) => i % parts == 0)];
    }
}
