using System.Text.Json.Nodes;
using OnlineSme.Reports.Documents;

namespace OnlineSme.Cli.Views;

/// <summary>What the output of <c>study</c> and <c>check</c> has in common.</summary>
internal static class ReportView
{
    private const int Width = 80;

    /// <summary>Prints a blank line, the title and the table.</summary>
    public static void PrintTable(this Terminal terminal, Table table)
    {
        terminal.Print("");
        terminal.PrintParagraph(table.Title);
        table.Columns
            .Aggregate(
                new TextTable(table.Rows),
                (text, column) =>
                    column.IsNumeric ? text.Right(column.Title, column.Cells) : text.Left(column.Title, column.Cells))
            .Print(terminal);
    }

    /// <summary>Breaks lines between words on a screen. A pipe gets one line, which is easier to search.</summary>
    public static void PrintParagraph(this Terminal terminal, string text)
    {
        while (terminal.OutIsScreen && text.Length > Width && text.LastIndexOf(' ', Width) is > 0 and var space)
        {
            terminal.Print(text[..space]);
            text = text[(space + 1)..];
        }

        terminal.Print(text);
    }

    public static JsonNode? Number(double? value) => value is { } number && double.IsFinite(number) ? number : null;

    public static JsonArray Numbers(IEnumerable<double?> values) => JsonLine.Array(values, Number);

    public static JsonArray Numbers(IEnumerable<double> values) => JsonLine.Array(values, value => Number(value));

    public static JsonArray? Matrix(double[][]? rows) => rows is null ? null : JsonLine.Array(rows, Numbers);
}
