using System.Xml;
using System.Xml.Linq;
using OxyPlot;
using static System.FormattableString;

namespace OnlineSme.Reports.Figures;

/// <summary>Panels on one sheet, under a title and a shared key. Sizes are in pixels. Text stays text in the SVG.</summary>
internal sealed class Figure(string title, params (string Label, OxyColor Colour)[] key)
{
    private const double Margin = 12;
    private const double LineHeight = 18;
    private const double LetterWidth = 6.6;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly List<(PlotModel Plot, OxyRect Place)> _panels = [];

    /// <summary>Lines of small print under the title.</summary>
    public List<string> Notes { get; } = [];

    /// <summary>Replaces what XML cannot hold.</summary>
    public static string Printable(string text) => string.Concat(text.EnumerateRunes().Select(rune =>
        !rune.IsBmp || (XmlConvert.IsXmlChar((char)rune.Value) && !char.IsControl((char)rune.Value))
            ? rune.ToString()
            : "\ufffd"));

    public void Add(PlotModel plot, double left, double top, double width, double height) =>
        _panels.Add((plot, new(left, top, width, height)));

    /// <param name="id">Starts every id in it, since figures in one page share their ids.</param>
    public string ToSvg(string id = "f")
    {
        double width = Math.Max(_panels.Max(panel => panel.Place.Right), 480);
        List<string> notes = [.. Notes.SelectMany(note => Wrap(note, (int)((width - (2 * Margin)) / LetterWidth)))];
        List<(double X, int Line)> places = [.. KeyPlaces(width)];
        double top = LineHeight * (2.6 + notes.Count + places.LastOrDefault().Line);
        double height = top + _panels.Max(panel => panel.Place.Bottom);
        var sheet = new XElement(
            Svg + "svg",
            Attributes(("width", width), ("height", height), ("viewBox", Invariant($"0 0 {width} {height}")), ("role", "img")),
            Attributes(("font-family", Panel.Font), ("font-size", 12)),
            new XElement(Svg + "title", Printable(title)),
            new XElement(Svg + "rect", Attributes(("width", width), ("height", height), ("fill", "white"))),
            Text(title, Margin, LineHeight, ("font-size", 14), ("font-weight", "bold")),
            notes.Select((note, line) => Text(note, Margin, LineHeight * (2 + line), ("fill", "#555"))),
            Key(places, LineHeight * (2 + notes.Count)),
            _panels.Select((panel, index) => Draw(panel.Plot, panel.Place.Offset(0, top), Invariant($"{id}p{index}"))));
        return sheet.ToString(SaveOptions.DisableFormatting);
    }

    private static XElement Draw(PlotModel plot, OxyRect place, string id)
    {
        var drawing =
            XElement.Parse(SvgExporter.ExportToString(plot, place.Width, place.Height, isDocument: false).TrimStart('\ufeff'));

        // OxyPlot would otherwise print its failure into the picture.
        if (plot.GetLastPlotException() is { } failure)
        {
            throw new InvalidOperationException("A panel could not be drawn.", failure);
        }

        foreach (XAttribute attribute in drawing.Descendants().Attributes())
        {
            attribute.Value = attribute.Value.Replace("clipPath", id + "c", StringComparison.Ordinal);
        }

        return new(Svg + "g", Attributes(("transform", Invariant($"translate({place.Left} {place.Top})"))), drawing.Elements());
    }

    private static IEnumerable<string> Wrap(string text, int letters)
    {
        while (text.Length > letters && text.LastIndexOf(' ', letters) is > 0 and var space)
        {
            yield return text[..space];
            text = text[(space + 1)..];
        }

        yield return text;
    }

    private static XElement Text(string text, double x, double y, params (string, object)[] style) =>
        new(Svg + "text", Attributes([("x", x), ("y", y), .. style]), Printable(text));

    private static IEnumerable<XAttribute> Attributes(params (string Name, object Value)[] pairs) =>
        pairs.Select(pair => new XAttribute(pair.Name, pair.Value));

    private IEnumerable<(double X, int Line)> KeyPlaces(double width)
    {
        double x = Margin;
        int line = 0;
        foreach (var (label, _) in key)
        {
            double length = Math.Round(36 + (LetterWidth * label.Length));
            if (x > Margin && x + length > width)
            {
                x = Margin;
                line++;
            }

            yield return (x, line);
            x += length;
        }
    }

    private IEnumerable<XElement> Key(List<(double X, int Line)> places, double top)
    {
        foreach (var ((label, colour), (x, line)) in key.Zip(places))
        {
            double y = top + (LineHeight * line);
            string fill = Invariant($"rgb({colour.R},{colour.G},{colour.B})");
            yield return new(Svg + "rect", Attributes(("x", x), ("y", y - 7), ("width", 16), ("height", 5), ("fill", fill)));
            yield return Text(label, x + 21, y);
        }
    }
}
