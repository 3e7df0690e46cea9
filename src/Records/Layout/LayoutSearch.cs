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

    /// <summary>The readings in which all axes but those of time and of the columns hold shots, and there are several.</summary>
    public static List<ShotLayout> WithSeveralShotAxes(IReadOnlyList<long> extent, bool complex, RecordShape shape)
    {
        var axes = Enumerable.Range(0, extent.Count).Where(axis => extent[axis] > 1).ToList();
        var orders =
            from time in axes.Where(axis => extent[axis] == shape.Samples).DefaultIfEmpty(-1)
            from column in axes.Where(axis => axis != time && shape.Columns % extent[axis] == 0).Prepend(-1)
            select axes.Select(axis => axis == time ? Axis.Time : axis == column ? Axis.Column : Axis.Shot).ToArray();
        return
        [
            .. orders.Where(order => order.Count(axis => axis == Axis.Shot) > 1)
                .SelectMany(order => Find(extent, complex, shape, order))
                .Where(layout => !layout.IsFlattened),
        ];
    }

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
        var shotAxes = order.Count(axis => axis == Axis.Shot);
        List<(Axis Axis, long? Length)> wanted = [.. order.Select((axis, at) => (axis, axis switch
        {
            Axis.Shot => shotAxes == 1 ? shots : positional ? lengths[at] : (long?)null,
            Axis.Time => samples,
            Axis.Column => split ? width / 2 : width,
            _ => 2,
        }))];
        var shotLength = wanted.Where(each => each.Axis != Axis.Shot)
            .Aggregate(1L, (product, each) => product * each.Length!.Value);
        if (shotLength != (long)width * samples || total % shotLength != 0 || (shotAxes == 0 && shots > 1)
            || (!order.Contains(Axis.Time) && samples > 1))
        {
            return null;
        }

        var placements = Place(lengths, wanted);
        if (placements is null && !split && width > 2 && width % 2 == 0 && Array.IndexOf(order, Axis.Column) is var at and >= 0)
        {
            placements = Place(lengths, [.. wanted[..at], (Axis.Column, width / 2), (Axis.Quadrature, 2), .. wanted[(at + 1)..]]);
        }

        // Where every axis is named, a name may not slide onto its neighbour: (1, 2, T) as shot,column,time is one shot.
        if (placements is null || (positional && lengths.Contains(1) && shotAxes == 1
            && placements.Length == lengths.Count(length => length > 1) && lengths[Array.IndexOf(order, Axis.Shot)] != shots))
        {
            return null;
        }

        return new ShotLayout(order, empty ? 0 : shots, placements, columns);
    }

    // Each axis of the array takes the next of ours, or the next few whose lengths multiply to its own. One of ours
    // without a length takes a whole axis.
    private static Placement[]? Place(long[] lengths, List<(Axis Axis, long? Length)> wanted)
    {
        var placements = new List<Placement>();
        var arrayAxis = -1;
        var left = 1L;
        foreach (var (axis, given) in wanted.Where(axis => axis.Length != 1))
        {
            // Shots are read in slabs, so they must be the slowest within their axis.
            if (axis == Axis.Shot && left > 1)
            {
                return null;
            }

            while (left == 1 && arrayAxis + 1 < lengths.Length)
            {
                left = lengths[++arrayAxis];
            }

            var length = given ?? left;
            if (left == 1 || left % length != 0)
            {
                return null;
            }

            left /= length;
            placements.Add(new Placement(axis, length, arrayAxis, left));
        }

        return left == 1 && lengths.Skip(arrayAxis + 1).All(length => length == 1) ? [.. placements] : null;
    }
}
