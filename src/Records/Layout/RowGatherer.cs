using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Layout;

/// <summary>Reads an array in slabs of many shots, and picks each shot out of its slab.</summary>
internal sealed class RowGatherer(ArraySource source, ShotLayout layout, RecordShape shape)
{
    // Shots in order are best read in pieces that stay in cache. Otherwise a slab is many short runs, and must be large.
    private const int OrderedSlabLength = 1 << 16;
    private const int ScatteredSlabLength = 1 << 21;

    // An imaginary part this much smaller than the largest sample of its column is a simulator's rounding error.
    private const double ImaginaryTolerance = 1e-6;

    private readonly int[] columnOffsets = new int[shape.Columns];
    private readonly int[] realColumns = !source.Element.IsComplex ? [] :
        [.. Enumerable.Range(0, shape.Columns).Where(c => !layout.Columns.Contains(layout.Columns[c] with { Part = 1 }))];

    private double[] slab = [];
    private long firstShot;
    private long slabShots;
    private int shotStride;
    private int timeStride;

    public void Read(long shot, Span<double> row)
    {
        if (FirstImaginaryColumn(shot) is { } complex)
        {
            throw new InvalidDataException(
                $"shot {shot + 1} has an imaginary part in column {complex + 1}, for which the model has no column. "
                + "Complex samples are I + iQ of a channel with detection = \"heterodyne\".");
        }

        for (var column = 0; column < shape.Columns; column++)
        {
            var from = slab.AsSpan(Offset(shot, column));
            var to = row.Slice(column * shape.Samples, shape.Samples);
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

    private int Offset(long shot, int column) => ((int)(shot - firstShot) * shotStride) + columnOffsets[column];

    private void Load(long shot)
    {
        long[] start = [.. layout.Origin], count = [.. layout.Extent];
        var shots = 1L;
        if (layout[Axis.Shot] is { } along)
        {
            var ordered = layout.Placements.All(
                p => source.FortranOrder ? p.ArrayAxis <= along.ArrayAxis : p.ArrayAxis >= along.ArrayAxis);

            // An odd count keeps the runs of a slab from sharing cache sets.
            shots = Math.Min(layout.Shots - shot, ((ordered ? OrderedSlabLength : ScatteredSlabLength) / shape.ShotLength) | 1);
            start[along.ArrayAxis] += shot * along.Step;
            count[along.ArrayAxis] = shots * along.Step;
        }

        var parts = source.Element.Parts;
        var length = (int)count.Aggregate((long)parts, (product, n) => product * n);
        if (slab.Length < length)
        {
            slab = new double[length];
        }

        slabShots = 0;
        source.Read(start, count, slab.AsSpan(0, length));
        (firstShot, slabShots) = (shot, shots);

        var strides = source.Strides(count);
        int Stride(Axis axis) => layout[axis] is { } p ? (int)(strides[p.ArrayAxis] * p.Step * parts) : 0;
        (shotStride, timeStride) = (Stride(Axis.Shot), Stride(Axis.Time));
        var perChannel = layout[Axis.Quadrature] is null ? 1 : 2;
        for (var column = 0; column < shape.Columns; column++)
        {
            var (index, part) = layout.Columns[column];
            columnOffsets[column] =
                (index / perChannel * Stride(Axis.Column)) + (index % perChannel * Stride(Axis.Quadrature)) + part;
        }
    }
}
