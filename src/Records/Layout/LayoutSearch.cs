namespace OnlineSme.Records.Layout;

/// <summary>Finds the ways in which an array's shape can be read as shots of a model.</summary>
internal static class LayoutSearch
{
    /// <summary>The readings in the given order of axes; or, without one, all that need no axis to be split.</summary>
    public static List<ShotLayout> Find(IReadOnlyList<long> extent, bool complex, RecordShape shape, Axis[]? axes)
    {
        var all = FindAll(extent, complex, shape, axes);
        var plain = all.FindAll(layout => !layout.IsFlattened);
        return axes is null || plain.Count > 0 ? plain : all;
    }

    /// <summary>Every reading, flattened ones too.</summary>
    public static List<ShotLayout> FindAll(IReadOnlyList<long> extent, bool complex, RecordShape shape, Axis[]? axes) =>
    [
        .. (from columns in ColumnChoices(shape, complex)
            from order in axes is null ? AxisOrder.All : [axes]
            let layout = Match([.. extent], order, columns, shape.Samples, positional: axes?.Length == extent.Count)
            where layout is not null
            select layout).DistinctBy(layout => layout.Key),
    ];

    /// <summary>The only reading, or an error that says what to do.</summary>
    public static ShotLayout Single(
        List<ShotLayout> layouts, string subject, IReadOnlyList<long> extent, RecordShape shape, Axis[]? axes)
    {
        if (layouts.Count > 0)
        {
            return layouts.Count == 1
                ? layouts[0]
                : throw new InvalidDataException($"{subject} can be read in more than one way. Choose {Hints(layouts)}.");
        }

        var others = FindAll(extent, complex: false, shape, null);
        var advice = others.Count > 0 ? $"If it is laid out so, give {Hints(others)}."
            : extent.Contains(shape.Samples) ? "Check the model's channels: homodyne gives one column, heterodyne two."
            : $"No axis has length {shape.Samples}; [record] samples counts the samples as delivered, dropped ones too.";
        var how = axes is null ? "" : $", read as {AxisOrder.Format(axes)},";
        throw new InvalidDataException($"{subject}{how} does not fit the model, whose shots have {shape}. {advice}");
    }

    private static string Hints(IEnumerable<ShotLayout> layouts) => string.Join(" or ", layouts.Select(layout => layout.Hint));

    private static IEnumerable<ColumnSource[]> ColumnChoices(RecordShape shape, bool complex)
    {
        var columns = Enumerable.Range(0, shape.Columns);
        yield return [.. columns.Select(column => new ColumnSource(column))];

        var isQ = shape.ColumnNames.Select((name, i) => i > 0 && name.EndsWith(".Q", StringComparison.Ordinal)).ToArray();
        if (complex && isQ.Contains(true))
        {
            yield return [.. columns.Select(c => new ColumnSource(isQ.Take(c + 1).Count(q => !q) - 1, isQ[c] ? 1 : 0))];
        }
        else if (complex && shape.Columns % 2 == 0)
        {
            yield return [.. columns.Select(column => new ColumnSource(column / 2, column % 2))];
        }
    }

    private static ShotLayout? Match(long[] extent, Axis[] order, ColumnSource[] columns, int samples, bool positional)
    {
        // An array without shots must have the shape of one shot otherwise.
        var lengths = Array.ConvertAll(extent, length => Math.Max(1, length));
        var width = columns[^1].Index + 1;
        var total = lengths.Aggregate(1L, (product, length) => product * length);
        var shots = total / ((long)width * samples);
        var empty = extent.Contains(0);
        if (shots == 0 || (empty && shots > 1))
        {
            return null;
        }

        var split = order.Contains(Axis.Quadrature);
        List<(Axis Axis, long Length)> wanted = [.. order.Select(axis => (axis, axis switch
        {
            Axis.Shot => shots,
            Axis.Time => samples,
            Axis.Column => split ? width / 2 : width,
            _ => 2,
        }))];
        if (wanted.Aggregate(1L, (product, axis) => product * axis.Length) != total || total % ((long)width * samples) != 0
            || (!order.Contains(Axis.Shot) && shots > 1) || (!order.Contains(Axis.Time) && samples > 1))
        {
            return null;
        }

        var placements = Place(lengths, wanted);
        if (placements is null && !split && width > 2 && width % 2 == 0 && Array.IndexOf(order, Axis.Column) is var at and >= 0)
        {
            placements = Place(lengths, [.. wanted[..at], (Axis.Column, width / 2), (Axis.Quadrature, 2), .. wanted[(at + 1)..]]);
        }

        // Where every axis is named, a name may not slide onto its neighbour: (1, 2, T) as shot,column,time is one shot.
        if (placements is null || (positional && lengths.Contains(1) && order.Contains(Axis.Shot)
            && placements.Length == lengths.Count(length => length > 1) && lengths[Array.IndexOf(order, Axis.Shot)] != shots))
        {
            return null;
        }

        return new ShotLayout(order, empty ? 0 : shots, placements, columns, extent);
    }

    // Each axis of the array takes the next of ours, or the next few whose lengths multiply to its own.
    private static Placement[]? Place(long[] lengths, List<(Axis Axis, long Length)> wanted)
    {
        var placements = new List<Placement>();
        var (arrayAxis, left) = (-1, 1L);
        foreach (var (axis, length) in wanted.Where(axis => axis.Length > 1))
        {
            // Shots are read in slabs, so they must be the slowest within their axis.
            if (axis == Axis.Shot && left > 1)
            {
                return null;
            }

            while (left == 1)
            {
                left = lengths[++arrayAxis];
            }

            if (left % length != 0)
            {
                return null;
            }

            left /= length;
            placements.Add(new Placement(axis, length, arrayAxis, left));
        }

        return [.. placements];
    }
}
