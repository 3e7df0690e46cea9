using System.Text.RegularExpressions;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Text;

namespace OnlineSme.Records.Layout;

/// <summary>Finds the shots in a table, past its time and index columns and its row of times.</summary>
internal sealed partial class TableLayout(TableFile table, ArraySource cells, RecordShape shape, List<string> notes)
{
    private const int MaxLeadingColumns = 3;

    // Noise rises so many times in a row once in 500 million.
    private const int MinRisingLength = 12;

    // 1 if the last column holds the times.
    private int right;

    private long Rows => cells.Shape[0];

    private long Width => cells.Shape[1] - right;

    public ShotLayout Find(Axis[]? axes)
    {
        var rowStep = HeaderRowStep();
        var top = rowStep is null ? 0 : 1;
        var leading = LeadingColumns(top);
        SkipTrailingTimes(top, leading.Count, axes);

        // Steps that prove little may be samples after all, and --axes overrules any.
        var layouts = Readings(top, leading.Count, axes);
        var mayYield = axes is not null || Rows - top < EvenSteps.ConvincingLength;
        for (var left = leading.Count - 1; left >= 0 && layouts.Count == 0 && mayYield; left--)
        {
            layouts = Readings(top, left, axes);
        }

        if (layouts.Count == 0 && axes is not null)
        {
            layouts = Readings(0, 0, axes);
        }

        long[] extent = [Rows - top, Width - leading.Count];
        var subject = $"the table ({Wording.Count(extent[0], "row")} of {Wording.Count(extent[1], "number")}"
            + (leading.Count > 0 ? $", after {Wording.Count(leading.Count, "time or index column")}" : "")
            + (top > 0 ? ", below a row of times or indices)" : ")");
        if (axes is null && leading.Count == 0 && layouts.TrueForAll(l => l[Axis.Shot]?.ArrayAxis == 1)
            && (layouts.Count > 0 || extent[0] % shape.Samples == 0 || IsNamed(0, TimeName())))
        {
            RefuseUnevenTimes(top);
        }

        var layout = LayoutSearch.Single(layouts, subject, extent, shape, axes);
        if (axes is null && Doubt(layout, leading) is { } doubt)
        {
            throw new InvalidDataException($"{doubt} To read the table as it is, give {layout.Hint}.");
        }

        var timeAxis = layout[Axis.Time]?.ArrayAxis;
        if (layout.Origin[0] > 0)
        {
            notes.Add("Skipped the first row of numbers as times or indices.");
            CheckStep(timeAxis == 1 ? rowStep : null, "row", named: false, axes);
        }

        for (var column = 0; column < layout.Origin[1]; column++)
        {
            notes.Add($"Skipped column {column + 1} as times or indices.");
            CheckStep(timeAxis == 0 ? leading[column] : null, "column", IsNamed(column, TimeName()), axes);
        }

        if (layout.IsFlattened || layout[Axis.Shot]?.ArrayAxis == 1)
        {
            notes.Add($"Read the table as {layout.Hint}.");
        }

        return InOrderOfHeader(layout);
    }

    private static bool Rises(IEnumerable<double> values) =>
        values.Zip(values.Skip(1)).All(pair => pair.Second >= pair.First) && values.First() < values.Last();

    /// <summary>Why a reading that fits may still be wrong, or null.</summary>
    private string? Doubt(ShotLayout layout, List<double?> leading)
    {
        if (table.CommaMayBeDecimal && shape.Columns == 1 && layout.Origin[1] == 0)
        {
            return "each line has one comma, which may be a decimal comma or separate two integers. Save it with decimal points.";
        }

        if (layout.Origin[0] == 0 && layout[Axis.Time]?.ArrayAxis == 1 && Rows > 1 && shape.Samples >= MinRisingLength
            && Rises(Row(0)[^shape.Samples..]) && !Rises(Row(1)[^shape.Samples..]))
        {
            return "the first row looks like times, but its steps are not even. Correct or remove it.";
        }

        var second = layout.Origin[0] + shape.Samples;
        return layout.IsFlattened && layout.Shots > 1 && !leading.Contains(null)
            && leading.Index().Any(c => c.Item != 1 && Cell(second, c.Index) > Cell(second - 1, c.Index))
            ? $"the times run on past the model's {shape.Samples} samples, so this may be one longer shot."
            : null;
    }

    private List<ShotLayout> Readings(int top, int left, Axis[]? axes)
    {
        long[] extent = [Rows - top, Width - left];
        var layouts = LayoutSearch.Find(extent, complex: false, shape, axes);
        if (layouts.Count == 0 && extent[1] == shape.Columns && (axes is null or [Axis.Time, Axis.Column] or [Axis.Time]))
        {
            // Long form: a sample per row, one shot after another.
            layouts = LayoutSearch.Find(extent, complex: false, shape, [Axis.Shot, Axis.Time, Axis.Column]);
        }

        return layouts.ConvertAll(layout => layout with { Origin = [top, left] });
    }

    // The corner above an index column may hold anything.
    private double? HeaderRowStep()
    {
        if (Rows < 2)
        {
            return null;
        }

        var row = Row(0);
        if (Width > EvenSteps.ConvincingLength)
        {
            return EvenSteps.Of(row[1..]);
        }

        if (Width == shape.Samples && Width == EvenSteps.ConvincingLength)
        {
            return EvenSteps.Of(row);
        }

        // In a narrow table only the column numbers that pandas writes are believed, and only if the rows need it.
        var labels = double.IsNaN(row[0]) ? row[1..] : row;
        return labels.Length > 0 && labels.Index().All(label => label.Item == label.Index)
            && (Rows % shape.Samples != 0 || double.IsNaN(row[0])) ? 1 : null;
    }

    /// <summary>For each leading time or index column, its step from sample to sample; null for shot numbers.</summary>
    private List<double?> LeadingColumns(int top)
    {
        var steps = new List<double?>();
        while (steps.Count < Math.Min(MaxLeadingColumns, Width - 1) && IsRegular(top, steps.Count, out var step))
        {
            steps.Add(step);
        }

        return steps;
    }

    private bool IsRegular(int top, int column, out double? step)
    {
        var (count, period) = (Rows - top, shape.Samples);
        step = EvenSteps.Of(Column(column, top), count, Cell(top, column), Cell(Rows - 1, column));
        if (step is not null || count % period != 0 || period < 3 || (count == period && !IsNamed(column, IndexName())))
        {
            return step is not null;
        }

        // In long form the times start again with each shot, and a shot's number stays the same and then grows.
        var (times, numbers, previous) = (true, true, double.NegativeInfinity);
        foreach (var shot in Column(column, top).Chunk(period))
        {
            var own = EvenSteps.Of(shot);
            step ??= own;
            times &= Math.Abs((own / step) - 1 ?? 1) < 0.05;
            numbers &= shot[0] > previous && Array.TrueForAll(shot, value => value == shot[0]);
            previous = shot[0];
            if (!times && !numbers)
            {
                return false;
            }
        }

        return true;
    }

    // Times anywhere but at the start would otherwise pass for samples.
    private void SkipTrailingTimes(int top, int leading, Axis[]? axes)
    {
        var last = (int)Width - 1;
        if (last > leading && (Rows - top >= 8 || IsNamed(last, TimeName())) && Rows - top >= shape.Samples
            && IsRegular(top, last, out var step) && step is not null)
        {
            notes.Add($"Skipped column {last + 1} as times or indices.");
            CheckStep(step, "column", IsNamed(last, TimeName()), axes);
            right = 1;
        }

        var inner = Enumerable.Range(leading, (int)Width - leading).FirstOrDefault(c => c > 0 && IsNamed(c, TimeName()), -1);
        if (inner > 0 && Rows - top >= shape.Samples && axes is null && table.Header.Count(name => TimeName().IsMatch(name)) == 1)
        {
            throw new InvalidDataException($"column {inner + 1} is named as times. Make it the first column, with even steps.");
        }
    }

    // Times with a gap would otherwise pass for one more shot.
    private void RefuseUnevenTimes(int top)
    {
        var rising = Rows - top >= MinRisingLength && Rises(Column(0, top));
        if (Width > 1 && (rising || IsNamed(0, TimeName())))
        {
            throw new InvalidDataException(
                "the first column looks like times, but its steps are not even. Rows or times may be missing, out of order "
                + "or rounded too far. Correct or remove the column; if it holds samples, say so with --axes.");
        }
    }

    private void CheckStep(double? step, string what, bool named, Axis[]? axes)
    {
        if (step is not { } found || shape.Dt is not { } dt || (found == 1 && !named))
        {
            return;
        }

        // The file may count in ns where the model counts in us.
        var thousands = Math.Log10(found / dt) / 3;
        if (Math.Abs((found / dt / Math.Pow(1000, Math.Round(thousands))) - 1) <= 0.002 + (0.2 / Math.Max(20, shape.Samples)))
        {
            return;
        }

        var message = $"time {what} steps by {Wording.Number(found)}, but the model's dt is {Wording.Number(dt)}.";
        notes.Add(axes is not null || found == 1
            ? $"The {message} The model's is used."
            : throw new InvalidDataException(
                $"the {message} Correct dt; or, if only the unit differs, give --axes to read it anyway."));
    }

    // A header that names the model's columns in another order, such as "t, Q, I", is followed.
    private ShotLayout InOrderOfHeader(ShotLayout layout)
    {
        var names = table.Header.SkipLast(right).Skip((int)layout.Origin[1]).Select(name => Unit().Replace(name, "")).ToList();
        if (layout[Axis.Column]?.ArrayAxis != 1 || names.Count != shape.Columns || shape.ColumnNames.Count != shape.Columns)
        {
            return layout;
        }

        var order = shape.ColumnNames.Select(column => names.FindIndex(name =>
            column.Equals(name.Replace('_', '.'), StringComparison.OrdinalIgnoreCase)
            || column.Equals(name, StringComparison.OrdinalIgnoreCase)
            || column.EndsWith("." + name, StringComparison.OrdinalIgnoreCase))).ToArray();
        if (order.Contains(-1) || order.Distinct().Count() < order.Length || order.SequenceEqual(order.Order()))
        {
            return layout;
        }

        notes.Add("Took the columns by their names in the header, whose order differs from the model's.");
        return layout with { Columns = Array.ConvertAll(order, index => new ColumnSource(index)) };
    }

    private bool IsNamed(int column, Regex name) => column < table.Header.Count && name.IsMatch(table.Header[column]);

    private double Cell(long row, int column)
    {
        Span<double> value = [0];
        cells.Read([row, column], [1, 1], value);
        return value[0];
    }

    private double[] Row(long row)
    {
        var values = new double[Width];
        cells.Read([row, 0], [1, Width], values);
        return values;
    }

    private IEnumerable<double> Column(int column, long top)
    {
        for (var row = top; row < Rows; row += 1024)
        {
            var block = new double[Math.Min(1024, Rows - row)];
            cells.Read([row, column], [block.Length, 1], block);
            foreach (var value in block)
            {
                yield return value;
            }
        }
    }

    [GeneratedRegex(@"^(t|times?)($|[ _(\[/])", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex TimeName();

    [GeneratedRegex("^(shot|index|trajectory|rep)$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex IndexName();

    [GeneratedRegex(@"\s*[(\[].*")]
    private static partial Regex Unit();
}
