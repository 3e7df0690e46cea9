using OnlineSme.Records.Selection;
using OnlineSme.Records.Text;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Rows and columns of numbers: a table, or an array with two axes that are longer than 1.</summary>
/// <param name="Cells">The numbers.</param>
/// <param name="RowAxis">The axis that runs down.</param>
/// <param name="ColumnAxis">The axis that runs across.</param>
/// <param name="Table">The text that they came from, if any.</param>
internal sealed record Grid(PickedArray Cells, int RowAxis, int ColumnAxis, TableFile? Table)
{
    public long Rows => Cells.Shape[RowAxis];

    public long Width => Cells.Shape[ColumnAxis];

    public static Grid? Of(PickedArray source, TableFile? table)
    {
        table?.CheckIndex(source.Part);
        return table is not null && source.Part.Axes is [0, 1] ? new(source, 0, 1, table)
            : source.Part.LongAxes is [var down, var across] && !source.Shape.Contains(0) ? new(source, down, across, null)
            : null;
    }

    public Grid TakeRows(Pick rows) => this with { Cells = Cells.Take(RowAxis, rows) };

    public Grid TakeColumns(Pick columns) => this with { Cells = Cells.Take(ColumnAxis, columns) };

    public ArrayLine Row(long row) => Line(RowAxis, row, ColumnAxis);

    public ArrayLine Column(long column) => Line(ColumnAxis, column, RowAxis);

    /// <summary>What the table says of a column.</summary>
    public TableColumn? Heading(long column) => Table?.Columns[(int)Cells.Part.Along(ColumnAxis)[column]];

    /// <summary>Such as <c>line 12</c>.</summary>
    public string RowPlace(long row) => Cells.Part.Along(RowAxis)[row] is var index && Table is not null
        ? $"line {Table.LineOf(index)}"
        : $"row [{index}]";

    /// <summary>A table's columns count from 1, and an array's as an index does.</summary>
    public string ColumnPlace(long column) =>
        Heading(column) is { } heading ? $"column {heading.Number}" : $"column [:,{Cells.Part.Along(ColumnAxis)[column]}]";

    public TimeLabel RowLabel(string subject, string place) => new(subject, column => $"{place}, {ColumnPlace(column)}")
    {
        IndexStep = Cells.Part.Along(ColumnAxis).Step ?? 1,
    };

    public TimeLabel ColumnLabel(long column, bool isNamed) =>
        new(isNamed ? $"column {Wording.Quote(Heading(column)!.Name)}" : ColumnPlace(column), RowPlace)
        {
            IsNamed = isNamed,
            Unit = Heading(column)?.TimeUnit,
            IndexStep = Cells.Part.Along(RowAxis).Step ?? 1,
        };

    private ArrayLine Line(int fixedAxis, long index, int along)
    {
        var corner = new long[Cells.Shape.Count];
        corner[fixedAxis] = index;
        return new ArrayLine(Cells, corner, along);
    }
}
