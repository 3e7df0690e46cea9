using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>A column that holds no samples.</summary>
/// <param name="Column">Its index in the grid.</param>
/// <param name="Role">What its name says.</param>
/// <param name="Step">From one sample to the next, if that is even.</param>
/// <param name="NumbersShots">Whether it stays the same within each shot.</param>
internal sealed record Margin(long Column, Role Role, double? Step, bool NumbersShots)
{
    public bool IsRegular => Step is not null || NumbersShots;
}

/// <summary>Finds the columns of a grid that hold times, indices or shot numbers, by their names and their values.</summary>
/// <param name="grid">The numbers, without any row of times.</param>
/// <param name="shape">What the model expects.</param>
/// <param name="isEvidence">Whether even steps over so many values are to be believed.</param>
internal sealed class ColumnMargins(Grid grid, RecordShape shape, Func<long, double, bool> isEvidence)
{
    public const int MaxLeading = 3;

    // Of a wider grid, only the edges and the named columns are looked at.
    private const int MaxSearchedWidth = 4096;
    private const int SearchedRows = 16;

    public List<Margin> Find()
    {
        var margins = Named();
        for (var column = 0; column < Math.Min(MaxLeading, grid.Width) && margins.Count < grid.Width - 1; column++)
        {
            if (!margins.ContainsKey(column))
            {
                if (Unnamed(column, isLeading: true) is not { } margin)
                {
                    break;
                }

                margins[column] = margin;
            }
        }

        // What is even nearly throughout is a pattern of samples.
        var others = Suspects().Where(column => !margins.ContainsKey(column)).ToList();
        var found = others.Select(column => Unnamed(column, isLeading: false)).OfType<Margin>().ToList();
        var samples = Math.Min(grid.Width, MaxSearchedWidth) - margins.Count - found.Count;
        if (samples > 0 && (found.Count <= MaxLeading || found.Count <= samples))
        {
            return [.. margins.Values.Concat(found).OrderBy(margin => margin.Column)];
        }

        return grid.Table is null && IsPattern() ? [] : [.. margins.Values];
    }

    private bool IsPattern() => grid.Column(grid.Width - 1).EvenStep(shape.Samples) is not null;

    private SortedDictionary<long, Margin> Named()
    {
        var margins = new SortedDictionary<long, Margin>();
        if (grid.Table is not { HasHeader: true })
        {
            return margins;
        }

        var roles = Pick.Range(0, grid.Width).Indices().ToLookup(column => TimeNames.RoleOf(grid.Heading(column)!.Name));

        // t_0, t_1 and so on name the samples of a row. And of two such names, one may be a temperature.
        var times = roles[Role.Time].Count() > MaxLeading ? [] : roles[Role.Time].ToList();
        times.RemoveAll(column => roles[Role.Time].Count() > 1 && !grid.Column(column).MostlyRises());
        var counters = roles[Role.Shot].Concat(roles[Role.Index])
            .Where(column => grid.Column(column).Head.All(value => double.IsInteger(value) || double.IsNaN(value)));
        var clocks = roles[Role.Clock].Where(column => grid.Column(column) is var line
            && (line.MostlyRises() || line.Head.SequenceEqual(line.Head.Order())));
        foreach (var column in times.Concat(clocks).Concat(counters).Take((int)grid.Width - 1))
        {
            margins[column] = Describe(column, TimeNames.RoleOf(grid.Heading(column)!.Name));
        }

        return margins;
    }

    private Margin? Unnamed(long column, bool isLeading)
    {
        var margin = Describe(column, Role.Unknown);
        var isMargin = margin.Step is { } step
            ? isEvidence(grid.Rows, step)
            : (isLeading && margin.NumbersShots) || grid.Column(column).IsNearlyEven(shape.Samples);
        return isMargin ? margin : null;
    }

    private Margin Describe(long column, Role role)
    {
        var line = grid.Column(column);
        return new(column, role, line.EvenStep(shape.Samples), line.NumbersShots(shape.Samples));
    }

    /// <summary>The columns whose first rows rise, found with one read.</summary>
    private IEnumerable<long> Suspects()
    {
        if (grid.Rows < TimePatterns.SureLength)
        {
            var isShortShot = grid.Table is null && grid.Rows == shape.Samples && grid.Rows >= EvenSteps.ConvincingLength;
            return isShortShot ? [grid.Width - 1] : [];
        }

        if (grid.Width > MaxSearchedWidth)
        {
            return [grid.Width - 1];
        }

        var rows = (int)Math.Min(SearchedRows, grid.Rows);
        var top = grid.TakeRows(Pick.Range(0, rows)).Cells;
        var values = new double[rows * grid.Width * top.Element.Parts];
        top.Read(new long[top.Shape.Count], [.. top.Shape], values);
        var strides = Array.ConvertAll(top.Strides(top.Shape), stride => stride * top.Element.Parts);
        return Pick.Range(0, grid.Width).Indices().Where(column =>
            3 * Enumerable.Range(1, rows - 1).Count(row => Value(row, column) > Value(row - 1, column)) >= 2 * (rows - 1));

        double Value(int row, long column) => values[(row * strides[grid.RowAxis]) + (column * strides[grid.ColumnAxis])];
    }
}
