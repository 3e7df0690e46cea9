namespace OnlineSme.Reports.Documents;

/// <summary>A table of plain text, for a terminal or a report.</summary>
internal sealed record Table(string Title, int Rows)
{
    public List<TableColumn> Columns { get; } = [];

    /// <summary>Adds a column of words.</summary>
    public Table Left(string title, IEnumerable<string> cells) => Add(new(title, [.. cells], IsNumeric: false));

    /// <summary>Adds a column of numbers.</summary>
    public Table Right(string title, IEnumerable<string> cells) => Add(new(title, [.. cells], IsNumeric: true));

    private Table Add(TableColumn column)
    {
        if (column.Cells.Any(cell => cell.Length > 0))
        {
            Columns.Add(column);
        }

        return this;
    }
}

internal sealed record TableColumn(string Title, string[] Cells, bool IsNumeric);
