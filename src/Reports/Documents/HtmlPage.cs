using System.Net;
using System.Text;
using OnlineSme.Reports.Figures;

namespace OnlineSme.Reports.Documents;

/// <summary>One HTML file that needs no other, and no script. All text is escaped.</summary>
internal sealed class HtmlPage(string title)
{
    private const string Style = """
        body { font: 15px/1.5 Helvetica, Arial, sans-serif; color: #222; background: #fff }
        body { max-width: 60em; margin: 2em auto; padding: 0 1em }
        h1 { font-size: 1.6em } h2 { font-size: 1.25em; margin-top: 2em }
        table { border-collapse: collapse; margin: 1.5em 0; font-variant-numeric: tabular-nums; break-inside: avoid }
        caption { text-align: left; font-weight: bold; padding-bottom: .3em }
        th, td { padding: .15em .9em; text-align: left } .n { text-align: right; word-spacing: .4em; white-space: nowrap }
        thead { border-top: 2px solid; border-bottom: 1px solid } tbody { border-bottom: 2px solid }
        figure { margin: 2em 0; break-inside: avoid } figure > svg { max-width: 100%; height: auto }
        figcaption { color: #555; font-size: .9em } pre { background: #f5f5f5; padding: 1em; overflow-x: auto }
        """;

    private readonly StringBuilder _body = new();
    private int _figures;

    public void Heading(string text) => _body.Append(Element("h2", text)).Append('\n');

    public void Paragraph(string text) => _body.Append(Element("p", text)).Append('\n');

    public void Code(string text) => _body.Append(Element("pre", text)).Append('\n');

    public void Add(Table table)
    {
        static string Cell(string tag, TableColumn column, string text) =>
            Element(tag, text, column.IsNumeric ? " class=\"n\"" : "");

        _body.Append("<table>").Append(Element("caption", table.Title)).Append("\n<thead><tr>")
            .AppendJoin("", table.Columns.Select(column => Cell("th", column, column.Title))).Append("</tr></thead>\n<tbody>\n");
        for (int row = 0; row < table.Rows; row++)
        {
            _body.Append("<tr>")
                .AppendJoin("", table.Columns.Select(column => Cell("td", column, column.Cells[row]))).Append("</tr>\n");
        }

        _body.Append("</tbody></table>\n");
    }

    public void Add(Figure figure, string caption) => _body
        .Append("<figure>").Append(figure.ToSvg(FormattableString.Invariant($"f{++_figures}")))
        .Append(Element("figcaption", FormattableString.Invariant($"Figure {_figures}. {caption}"))).Append("</figure>\n");

    public override string ToString() => $"""
        <!DOCTYPE html>
        <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
        {Element("title", title)}
        <style>
        {Style}
        </style></head><body>
        {Element("h1", title)}
        {_body}</body></html>

        """;

    private static string Element(string tag, string text, string attributes = "") =>
        $"<{tag}{attributes}>{WebUtility.HtmlEncode(text)}</{tag}>";
}
