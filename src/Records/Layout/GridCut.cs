using OnlineSme.Records.Selection;

namespace OnlineSme.Records.Layout;

/// <summary>One way to part a grid into samples and the rest.</summary>
/// <param name="Grid">All the numbers.</param>
/// <param name="SkippedRows">The rows of times or indices.</param>
/// <param name="Margins">The columns of times, indices or shot numbers.</param>
/// <param name="Columns">The columns of samples.</param>
internal sealed record GridCut(Grid Grid, List<long> SkippedRows, List<Margin> Margins, Pick Columns)
{
    /// <summary>The readings of the samples.</summary>
    public List<ShotLayout> Layouts { get; init; } = [];

    /// <summary>All columns of the rows that hold samples.</summary>
    public Grid Body => Grid.TakeRows(Pick.AllBut(Grid.Rows, SkippedRows));

    public Grid Samples => Body.TakeColumns(Columns);

    /// <summary>The first column that is no margin.</summary>
    public long? FirstUnmarked => Pick.Range(0, Grid.Width).Indices().Cast<long?>()
        .FirstOrDefault(column => !Margins.Exists(margin => margin.Column == column));
}
