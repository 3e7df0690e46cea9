using Spectre.Console;
using Spectre.Console.Rendering;

namespace OnlineSme.Cli.Views;

/// <summary>
/// A table of plain text: boxed on a screen, and in aligned columns in a pipe. Columns with nothing in them are left out.
/// </summary>
internal sealed class TextTable(int rows)
{
    private readonly List<(string[] Cells, bool Right, bool Bold)> columns = [];

    /// <summary>Adds a column of words.</summary>
    public TextTable Left(string title, IEnumerable<string> cells) => Add(title, cells, right: false, bold: false);

    /// <summary>Adds a column of numbers.</summary>
    public TextTable Right(string title, IEnumerable<string> cells, bool bold = false) => Add(title, cells, right: true, bold);

    public void Print(Terminal terminal)
    {
        if (terminal.OutIsScreen)
        {
            terminal.OutScreen().Write(Boxed());
        }
        else
        {
            terminal.Out.WriteLine(Plain());
        }
    }

    public string Plain()
    {
        var widths = columns.ConvertAll(column => column.Cells.Max(cell => cell.Length));
        return string.Join(Environment.NewLine, Enumerable.Range(0, rows + 1).Select(row => string.Join(
            "  ",
            columns.Zip(
                widths, (column, width) => column.Right ? column.Cells[row].PadLeft(width) : column.Cells[row].PadRight(width)))
            .TrimEnd()));
    }

    public IRenderable Boxed()
    {
        var table = new Table().Border(TableBorder.Rounded).BorderColor(Color.Grey);
        foreach (var (cells, right, _) in columns)
        {
            // On a narrow screen, names and numbers are the last to be broken.
            var whole = right || table.Columns.Count == 0;
            table.AddColumn(
                new TableColumn(new Text(cells[0])) { Alignment = right ? Justify.Right : Justify.Left, NoWrap = whole });
        }

        for (var row = 1; row <= rows; row++)
        {
            table.AddRow(columns.Select(
                column => new Text(column.Cells[row], new Style(decoration: column.Bold ? Decoration.Bold : Decoration.None))));
        }

        return table;
    }

    private TextTable Add(string title, IEnumerable<string> cells, bool right, bool bold)
    {
        string[] all = [.. cells.Prepend(title).Select(SafeText.Line)];
        if (all.Skip(1).Any(cell => cell.Length > 0))
        {
            columns.Add((all, right, bold));
        }

        return this;
    }
}
