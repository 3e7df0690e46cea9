using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Finds the rows of a grid that hold times or indices: the first few, or the last.</summary>
/// <param name="grid">The numbers.</param>
/// <param name="shape">What the model expects.</param>
/// <param name="isEvidence">Whether even steps over so many values are to be believed.</param>
internal sealed class RowMargins(Grid grid, RecordShape shape, Func<long, double, bool> isEvidence)
{
    public List<long> Find()
    {
        var last = grid.Rows - 1;
        if (last == 0)
        {
            return [];
        }

        if (!IsHeading(0))
        {
            return IsSurelyTimes(last) ? [last] : [];
        }

        // An array that is even throughout is a pattern of samples.
        if (IsHeading(last))
        {
            return grid.Table is null ? [] : [0];
        }

        return [0, .. Pick.Range(1, Math.Min(last, ColumnMargins.MaxLeading) - 1).Indices().TakeWhile(IsSurelyTimes)];
    }

    private bool IsHeading(long row)
    {
        if (grid.Width < EvenSteps.ConvincingLength || (grid.Width == EvenSteps.ConvincingLength && grid.Width != shape.Samples))
        {
            return row == 0 && grid.Table is not null && IsColumnNumbers();
        }

        // The corner above an index column may hold anything.
        var corner = grid.Width > EvenSteps.ConvincingLength ? 1 : 0;
        return IsEven(Past(corner, row)) || IsSurelyTimes(row);
    }

    private bool IsSurelyTimes(long row)
    {
        if (grid.Width < shape.Samples || shape.Samples < TimePatterns.SureLength)
        {
            return grid.Table is null && grid.Width == shape.Samples && IsEven(grid.Row(row));
        }

        var line = Past(grid.Width % shape.Samples, row);
        return line.EvenStep(shape.Samples) is not null || line.IsNearlyEven(shape.Samples);
    }

    private bool IsEven(ArrayLine line) => line.EvenStep() is { } step && isEvidence(line.Count, step);

    private ArrayLine Past(long columns, long row) => grid.TakeColumns(Pick.Range(columns, grid.Width - columns)).Row(row);

    // In a narrow table only the column numbers that pandas writes are believed, and only if the rows need it.
    private bool IsColumnNumbers()
    {
        var row = grid.Row(0).Head;
        var labels = double.IsNaN(row[0]) ? row[1..] : row;
        return labels.Length > 0 && labels.Index().All(label => label.Item == label.Index)
            && (grid.Rows % shape.Samples != 0 || double.IsNaN(row[0]));
    }
}
