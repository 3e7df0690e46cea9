using OnlineSme.Records.Selection;

namespace OnlineSme.Records.Sweeps;

/// <summary>Numbers in memory, seen along the axes of a sweep. A stride of 0 repeats them along an axis.</summary>
internal sealed record LoadedArray(double[] Values, long[] Shape, long[] Strides, long Start = 0)
{
    private const long MostNumbers = 1 << 28;

    public static LoadedArray Of(double[] values) => new(values, [values.Length], [1]);

    /// <summary>An array's real part, and then its imaginary one if it has that.</summary>
    public static LoadedArray[] Read(RecordFile file, ArrayPart part)
    {
        var source = PickedArray.Open(file, part);
        var parts = source.Element.Parts;
        if (part.Shape.Aggregate((double)parts, (product, length) => product * length) is var count && count > MostNumbers)
        {
            throw new InvalidDataException(
                $"{part.Subject} has over 2^28 numbers. Read it in parts, as in --dataset \"x[:1000]\".");
        }

        var values = new double[(long)count];
        if (count > 0)
        {
            source.Read(new long[part.Shape.Length], part.Shape, values);
        }

        var strides = Array.ConvertAll(source.Strides(part.Shape), stride => stride * parts);
        return [.. Enumerable.Range(0, parts).Select(start => new LoadedArray(values, part.Shape, strides, start))];
    }

    public double this[long[] index]
    {
        get
        {
            var at = Start;
            for (var axis = 0; axis < index.Length; axis++)
            {
                at += index[axis] * Strides[axis];
            }

            return Values[at];
        }
    }

    public int[] LongAxes => [.. Enumerable.Range(0, Shape.Length).Where(axis => Shape[axis] != 1)];

    /// <summary>One index of an axis, which then has the length 1.</summary>
    public LoadedArray Take(int axis, long index) => this with
    {
        Shape = [.. Shape.Select((length, each) => each == axis ? 1 : length)],
        Start = Start + (index * Strides[axis]),
    };

    /// <summary>The same numbers in another shape, in which its long axes become the given ones.</summary>
    public LoadedArray Along(long[] shape, params int[] axes)
    {
        var strides = new long[shape.Length];
        foreach (var (own, axis) in LongAxes.Zip(axes))
        {
            strides[axis] = Strides[own];
        }

        return this with { Shape = shape, Strides = strides };
    }
}
