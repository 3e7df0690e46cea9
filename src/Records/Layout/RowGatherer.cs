using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Layout;

/// <summary>Reads an array in slabs of many shots, and picks each shot out of its slab.</summary>
/// <param name="source">The array.</param>
/// <param name="layout">How it is read.</param>
/// <param name="shape">The columns that it holds.</param>
/// <param name="targets">Where in a row each of them goes, if other arrays hold the rest.</param>
internal sealed class RowGatherer(ArraySource source, ShotLayout layout, RecordShape shape, int[]? targets = null)
{
    // Shots in order are best read in pieces that stay in cache. Otherwise a slab is many short runs, and must be large.
    private const int OrderedSlabLength = 1 << 16;
    private const int ScatteredSlabLength = 1 << 21;

    // An imaginary part this much smaller than the largest sample of its column is a simulator's rounding error.
    private const double ImaginaryTolerance = 1e-6;

    private readonly int[] columnOffsets = new int[shape.Columns];
    private readonly int[] realColumns = !source.Element.IsComplex ? [] :
        [.. Enumerable.Range(0, shape.Columns).Where(c => !layout.Columns.Contains(layout.Columns[c] with { Part = 1 }))];

    private readonly Placement[] shotAxes = layout.ShotAxes;

    private double[] slab = [];
    private long[] strides = [];
    private long firstShot;
    private long slabShots;
    private int timeStride;

    public void Read(long shot, Span<double> row)
    {
        if (FirstImaginaryColumn(shot) is { } complex)
        {
            throw new InvalidDataException(
                $"shot {shot + 1} has an imaginary part in column {Target(complex) + 1}, for which the model has no column. "
                + "Complex samples are I + iQ of a channel with detection = \"heterodyne\".");
        }

        for (var column = 0; column < shape.Columns; column++)
        {
            var from = slab.AsSpan(Offset(shot, column));
            var to = row.Slice(Target(column) * shape.Samples, shape.Samples);
            if (timeStride == 1)
            {
                from[..to.Length].CopyTo(to);
                continue;
            }

            for (var i = 0; i < to.Length; i++)
            {
                to[i] = from[i * timeStride];
            }
        }
    }

    /// <summary>The first column of a shot that should be real and is not.</summary>
    public int? FirstImaginaryColumn(long shot)
    {
        if (shot < firstShot || shot >= firstShot + slabShots)
        {
            Load(shot);
        }

        foreach (var column in realColumns)
        {
            var from = slab.AsSpan(Offset(shot, column));
            var (real, imaginary) = (0.0, 0.0);
            for (var i = shape.DropFirst; i < shape.Samples - shape.DropLast; i++)
            {
                real = Math.Max(real, Math.Abs(from[i * timeStride]));
                imaginary = double.MaxNumber(imaginary, Math.Abs(from[(i * timeStride) + 1]));
            }

            if (imaginary > ImaginaryTolerance * real)
            {
                return column;
            }
        }

        return null;
    }

    private int Target(int column) => targets?[column] ?? column;

    private int Offset(long shot, int column)
    {
        long offset = columnOffsets[column];
        var rest = shot - firstShot;
        for (var i = shotAxes.Length - 1; i >= 0; i--)
        {
            (rest, var index) = Math.DivRem(rest, shotAxes[i].Length);
            offset += index * shotAxes[i].Step * strides[shotAxes[i].ArrayAxis];
        }

        return (int)offset;
    }

    /// <summary>Narrows a box to consecutive shots, and returns their number.</summary>
    private long Narrow(long first, long[] start, long[] count)
    {
        // Shots lie in order if their axes are the slowest in memory, and in the same order.
        var slowest = source.FortranOrder ? layout.Placements.Reverse() : layout.Placements;
        var ordered = slowest.Take(shotAxes.Length).SequenceEqual(shotAxes) || (shotAxes.Length == 1 && layout.IsFlattened
            && slowest.First().ArrayAxis == shotAxes[0].ArrayAxis);

        // An odd count keeps the runs of a slab from sharing cache sets.
        long room = ((ordered ? OrderedSlabLength : ScatteredSlabLength) / shape.ShotLength) | 1;
        var shots = 1L;
        for (var i = shotAxes.Length - 1; i >= 0; i--)
        {
            var along = shotAxes[i];
            (first, var index) = Math.DivRem(first, along.Length);
            var taken = Math.Min(along.Length - index, room);
            start[along.ArrayAxis] = index * along.Step;
            count[along.ArrayAxis] = taken * along.Step;
            shots *= taken;

            // A slower axis may advance only past a faster one that is taken whole.
            room = taken == along.Length ? room / taken : 1;
        }

        return shots;
    }

    private void Load(long shot)
    {
        var start = new long[source.Shape.Count];
        long[] count = [.. source.Shape];
        var shots = Narrow(shot, start, count);
        var parts = source.Element.Parts;
        var length = (int)count.Aggregate((long)parts, (product, n) => product * n);
        if (slab.Length < length)
        {
            slab = new double[length];
        }

        slabShots = 0;
        source.Read(start, count, slab.AsSpan(0, length));
        (firstShot, slabShots) = (shot, shots);

        strides = Array.ConvertAll(source.Strides(count), stride => stride * parts);
        int Stride(Axis axis) => layout[axis] is { } p ? (int)(strides[p.ArrayAxis] * p.Step) : 0;
        timeStride = Stride(Axis.Time);
        var perChannel = layout[Axis.Quadrature] is null ? 1 : 2;
        for (var column = 0; column < shape.Columns; column++)
        {
            var (index, part) = layout.Columns[column];
            columnOffsets[column] =
                (index / perChannel * Stride(Axis.Column)) + (index % perChannel * Stride(Axis.Quadrature)) + part;
        }
    }
}
