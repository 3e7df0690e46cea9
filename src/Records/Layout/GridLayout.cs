using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Finds the shots in a table or a two-dimensional array, past its rows and columns of times and indices.</summary>
internal sealed class GridLayout(Grid grid, RecordShape shape, Axis[]? axes, TimeCheck times, List<string> notes)
{
    // A clock reads far more than any sample: seconds since 1970, or days since 1900.
    private const double ClockToSampleRatio = 1000;

    private const int MaxAdvisedColumns = 64;

    private readonly bool fitsAsItIs = LayoutSearch.Find(grid.Cells.Shape, grid.Cells.Element.IsComplex, shape, axes).Count > 0;

    public PlacedArray Find()
    {
        var rows = new RowMargins(grid, shape, IsEvidence).Find();
        var body = grid.TakeRows(Pick.AllBut(grid.Rows, rows));
        var first = Cut(rows, new ColumnMargins(body, shape, IsEvidence).Find());
        var cut = Alternatives(first).FirstOrDefault(each => each.Layouts.Count > 0) ?? first;
        var check = new GridCheck(cut, shape, times, notes);
        if (cut.Layouts.Count == 0 && axes is null)
        {
            check.ExplainMisfit();
        }

        var advice = cut.Layouts.Count == 0 ? ColumnsAdvice(cut) : null;
        var layout = ShotFinder.Single(cut.Layouts, Subject(cut), cut.Samples.Cells, shape, axes, advice);
        if (axes is null)
        {
            check.RefuseDoubts(layout);
        }

        check.CheckMargins(layout);
        if (grid.Table is not null && (layout.IsFlattened || layout[Axis.Shot]?.ArrayAxis == grid.ColumnAxis))
        {
            notes.Add($"Read the table as {layout.Hint}.");
        }

        return new(cut.Samples.Cells, InOrderOfHeader(cut.Samples, layout));
    }

    // Tables usually have times and indices. Arrays seldom do, and a few small integers may be even by chance.
    private bool IsEvidence(long length, double step) =>
        grid.Table is not null || !fitsAsItIs || length >= TimePatterns.SureLength
        || (length >= EvenSteps.ConvincingLength && step != 1 && times.Agrees(step));

    /// <summary>The cuts to try, the likeliest first.</summary>
    private IEnumerable<GridCut> Alternatives(GridCut cut)
    {
        yield return cut;

        if (Clock(cut) is { } clock)
        {
            yield return Cut(cut.SkippedRows, [.. cut.Margins.Append(clock).OrderBy(margin => margin.Column)]);
        }

        // Steps that prove little may be samples after all, and --axes overrules any.
        if (axes is null && cut.Body.Rows >= EvenSteps.ConvincingLength)
        {
            yield break;
        }

        var yielding = cut.Margins.FindAll(margin => axes is not null || margin.Role == Role.Unknown);
        for (var kept = yielding.Count - 1; kept >= 0; kept--)
        {
            yield return Cut(cut.SkippedRows, [.. cut.Margins.Except(yielding.Skip(kept))]);
        }

        if (axes is not null)
        {
            yield return Cut([], []);
        }
    }

    /// <summary>The first column of samples, if it may instead say when each row was taken.</summary>
    private Margin? Clock(GridCut cut)
    {
        if (cut.Samples.Width < 2 || cut.FirstUnmarked is not { } column || grid.Table?.Chosen is not null)
        {
            return null;
        }

        var line = cut.Body.Column(column);
        var largestSample = cut.Samples.Row(0).Head.Skip(1).Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max();
        var isClock = (line.Count >= TimePatterns.SureLength && line.Rises()) || line.SurelyRises()
            || (largestSample > 0 && line.Values.All(value => value > ClockToSampleRatio * largestSample));
        return isClock ? new Margin(column, Role.Unknown, null, NumbersShots: false) : null;
    }

    private GridCut Cut(List<long> skippedRows, List<Margin> margins)
    {
        var skipped = margins.Select(margin => margin.Column).ToHashSet();
        var columns = grid.Table?.Chosen is { } chosen
            ? Pick.Of([.. chosen.Where(column => !skipped.Contains(column))])
            : Pick.AllBut(grid.Width, skipped);
        var cut = new GridCut(grid, skippedRows, margins, columns);
        if (columns.Count == 0)
        {
            return cut;
        }

        var layouts = ShotFinder.Readings(cut.Samples.Cells, shape, axes);
        if (layouts.Count == 0 && (axes is null or [Axis.Time, Axis.Column] or [Axis.Time])
            && (grid.Table is not null || margins.Count > 0))
        {
            // Long form: a sample per row, one shot after another.
            layouts = ShotFinder.Readings(cut.Samples.Cells, shape, [Axis.Shot, Axis.Time, Axis.Column])
                .FindAll(layout => layout.Columns[^1].Index + 1 == columns.Count);
        }

        return cut with { Layouts = layouts };
    }

    private string Subject(GridCut cut)
    {
        var margins = cut.Margins.Count(margin => grid.Table?.Chosen?.Contains(margin.Column) ?? true);
        return (grid.Table is null
                ? $"{grid.Cells.Part.Subject} ({Wording.Shape(cut.Samples.Cells.Shape)}"
                : $"the table ({Wording.Count(cut.Samples.Rows, "row")} of {Wording.Count(cut.Samples.Width, "number")}")
            + (margins > 0 ? $", after {Wording.Count(margins, "time or index column")}" : "")
            + (cut.SkippedRows.Count > 0 ? $", {(cut.SkippedRows[0] == 0 ? "below" : "above")} a row of times or indices)" : ")");
    }

    private string? ColumnsAdvice(GridCut cut)
    {
        var samples = cut.Samples;
        if (grid.Table is not { Chosen: null } || samples.Width <= shape.Columns)
        {
            return null;
        }

        var empty = Pick.Range(0, Math.Min(samples.Width, MaxAdvisedColumns)).Indices()
            .Where(column => samples.Column(column).Values.All(double.IsNaN))
            .Select(column => $" {Wording.Capital(samples.ColumnPlace(column))} is empty.");
        return empty.FirstOrDefault() + " To read only some columns, give --columns.";
    }

    // A header that names the model's columns in another order, such as "t, Q, I", is followed.
    private ShotLayout InOrderOfHeader(Grid samples, ShotLayout layout)
    {
        if (grid.Table is not { HasHeader: true, Chosen: null } || layout[Axis.Column]?.ArrayAxis != grid.ColumnAxis
            || samples.Width != shape.Columns || shape.ColumnNames.Count != shape.Columns)
        {
            return layout;
        }

        var names = Enumerable.Range(0, shape.Columns).Select(column => samples.Heading(column)!.BareName).ToList();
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
}
