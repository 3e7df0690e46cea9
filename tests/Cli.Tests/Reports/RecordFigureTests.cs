using System.Globalization;
using System.Xml.Linq;
using OnlineSme.Reports.Figures;
using OxyPlot;
using Model = OnlineSme.Models.Model;

namespace OnlineSme.Cli.Tests;

public sealed class RecordFigureTests
{
    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private static readonly Lazy<Estimate> AnyEstimate = new(() => new Estimator(new PreparedModel(Qubit())).Fit());

    [Fact]
    public void Fit_TwoSettingsOnACarrier_OverlaysThemInLabelledPanelsAndAPlane()
    {
        string[] settings = ["g", "e"];

        var svg = Fit(settings, settings.SelectMany(setting =>
            new[] { Trace(setting, "x.I", 50, [0, 1, 2]), Trace(setting, "x.Q", 50, [0, 3, 1]) }));

        List<XElement> panels = [.. svg.Elements(Svg + "g")];
        Assert.Equal(2 + 2 + 1, panels.Count);
        Assert.Contains("x.Q, envelope at 50 MHz", Texts(panels[2]));
        Assert.Contains("x, envelope at 50 MHz", Texts(panels[4]));
        Assert.All(panels, panel => Assert.Equal(
            [3, 3],
            panel.Descendants(Svg + "ellipse").Select(Style)
                .Where(style => !style.Contains("fill:none", StringComparison.Ordinal))
                .CountBy(style => style).Select(colour => colour.Value)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e-9)]
    public void Plane_OfAPathThreeTimesAsWideAsTall_KeepsItsShape(double unit)
    {
        var svg = Fit([""], [Trace("", "x.I", null, [0, 6 * unit, 6 * unit]), Trace("", "x.Q", null, [0, 0, 2 * unit])]);

        var dots = svg.Elements(Svg + "g").Last().Descendants(Svg + "ellipse").Take(3)
            .Select(dot => (X: (double)dot.Attribute("cx")!, Y: (double)dot.Attribute("cy")!)).ToList();
        Assert.Equal(3, (dots[1].X - dots[0].X) / (dots[1].Y - dots[2].Y), 0.01);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(9000)]
    [InlineData(double.NaN)]
    public void Plane_OfOnePointThatIsFlatOrUndefined_IsDrawnWithoutArrows(double value)
    {
        var svg = Fit([""], [Trace("", "x.I", 5, [value]), Trace("", "x.Q", 5, [value])]);

        Assert.Contains("Q", Texts(svg));
        Assert.Empty(svg.Elements(Svg + "g").Last().Descendants(Svg + "polygon"));
    }

    [Fact]
    public void Arrowheads_OnAPathThatRestsAndTurns_PointOnwards()
    {
        var arrows = PlanePanels.Arrowheads([new(0, 0), new(0, 0), new(10, 0), new(10, -10)], length: 2, most: 2);

        Assert.Equal([new DataPoint(6, 0), new DataPoint(10, -6)], arrows.Select(corners => corners[0]));
    }

    [Fact]
    public void ByChannel_NamesThatLookLikeQuadratures_PairsOnlyWhatBelongsTogether()
    {
        (string Column, double? Carrier)[] columns =
        [
            ("x.I", null), ("x.I", 50), ("x.Q", 50), ("x.Q", null),
            ("y.I", null), ("y.I.I", null), ("y.I.Q", null), ("z.Q", null),
        ];

        var channels = ColumnTraces.ByChannel(columns.Select(column => Trace("", column.Column, column.Carrier, [1, 2])));

        Assert.Equal(
            ["x.I", "x.I x.Q", "x.Q", "y.I", "y.I.I y.I.Q", "z.Q"],
            channels.Select(channel => string.Join(' ', channel.Select(column => column.Name))));
        Assert.All(channels[1], column => Assert.True(column.IsEnvelope));
    }

    [Fact]
    public void Fit_ThreeHundredSettings_ShowsTwelveWithTheWorstInBoundedSpace()
    {
        string[] settings = [.. Enumerable.Range(0, 300).Select(k => string.Create(CultureInfo.InvariantCulture, $"setting{k}"))];

        var svg = Fit(settings, settings.Select(setting =>
            Trace(setting, "x", null, [1, 2]) with { Fit = setting == "setting100" ? [1, 9] : [1.5, 2] }));

        List<string> key = [.. Texts(svg).Intersect(settings)];
        Assert.Equal((12, "setting0", "setting299"), (key.Count, key[0], key[^1]));
        Assert.Contains("setting100", key);
        Assert.Equal(12, svg.Descendants(Svg + "ellipse").Select(Style).Distinct().Count());
        Assert.Equal(2, svg.Elements(Svg + "g").Count());
        Assert.All(svg.Elements(Svg + "text"), text => Assert.InRange((double)text.Attribute("x")!, 0, 500));
    }

    [Fact]
    public void Overlay_WhileASettingHasNoShots_KeepsTheColoursOfTheOthers()
    {
        string[] settings = ["g", "e", "f"];
        MeanTrace[] traces = [.. settings.Select(setting => Trace(setting, "x", null, [1]))];

        Assert.Equal(new Overlay(settings, traces).Key[1..], new Overlay(settings, traces[1..]).Key);
    }

    [Fact]
    public void Expected_CarriersThatDifferBySetting_GivesTheirRange()
    {
        MeanTrace[] traces = [Trace("a", "x.I", 50, [1, 2]), Trace("a", "x.Q", 50, [1, 2]),
            Trace("b", "x.I", 62.5, [1, 2, 3]), Trace("b", "x.Q", 62.5, [1, 2, 3])];

        var svg = XElement.Parse(RecordFigures.Expected(Qubit("a", "b"), [1, 1], traces).ToSvg());

        Assert.Contains("x.I, envelope at 50 to 62.5 MHz; one shot's noise is 1.0 a point", Texts(svg));
        Assert.Equal(3, svg.Elements(Svg + "g").Count());
    }

    private static Model Qubit(params string[] settings) => Model.Parse(
        $"time_unit = 'us'\n{File.ReadAllText(Sme.Qubit)}\n"
        + string.Concat(settings.Where(name => name.Length > 0).Select(name => $"[settings.{name}]\n")));

    private static MeanTrace Trace(string setting, string column, double? carrier, double[] values) =>
        new(setting, column, 100, [.. values.Select((_, j) => j + 0.5)], values, values, [.. values.Select(_ => 1.0)])
        {
            Carrier = carrier,
        };

    private static XElement Fit(string[] settings, IEnumerable<MeanTrace> traces) =>
        XElement.Parse(RecordFigures.Fit(Qubit(settings), AnyEstimate.Value, [.. traces]).ToSvg());

    private static IEnumerable<string> Texts(XElement svg) => svg.Descendants(Svg + "text").Select(text => text.Value);

    private static string Style(XElement mark) => mark.Attribute("style")!.Value;
}
