using System.Globalization;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace OnlineSme.Reports.Figures;

/// <summary>The look that all panels share, and the marks that go on them.</summary>
internal static class Panel
{
    public const string Font = "Helvetica, Arial, sans-serif";

    /// <summary>What a title takes of a panel's height, in pixels.</summary>
    public const double TitleHeight = 17;

    private const double Auto = double.NaN;

    // From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
    public static readonly OxyColor Blue = OxyColor.FromRgb(0, 114, 178);
    public static readonly OxyColor Orange = OxyColor.FromRgb(213, 94, 0);
    public static readonly OxyColor Ink = OxyColor.FromRgb(34, 34, 34);
    public static readonly OxyColor Grey = OxyColor.FromRgb(160, 160, 160);

    /// <summary>A panel with fixed margins, so that those of a grid line up.</summary>
    public static PlotModel New(string? title, LinearAxis x, LinearAxis y, OxyThickness margins)
    {
        (x.Position, y.Position) = (AxisPosition.Bottom, AxisPosition.Left);
        (x.AxisTitleDistance, y.AxisTitleDistance) = (8, 16);
        return new()
        {
            Title = title is null ? null : Figure.Printable(title),
            TitleFontSize = 12,
            TitleFontWeight = FontWeights.Normal,
            TitlePadding = 3,
            DefaultFont = Font,
            DefaultFontSize = 11,
            TextColor = Ink,
            Culture = CultureInfo.InvariantCulture,
            Padding = new(0, title is null ? 0 : 4, 0, 0),
            PlotMargins = margins,
            PlotAreaBorderColor = Ink,
            Axes = { x, y },
        };
    }

    /// <summary>An axis, whose ends and step follow the data unless they are given.</summary>
    public static LinearAxis NewAxis(string? title, double from = Auto, double to = Auto, double step = Auto) => new()
    {
        Title = title is null ? null : Figure.Printable(title),
        TitleFontSize = 12,
        ClipTitle = false,
        Minimum = from,
        Maximum = to,
        MajorStep = step,
        MinimumPadding = 0.06,
        MaximumPadding = 0.06,
        IntervalLength = 45,
        MajorTickSize = 4,
        MinorTickSize = 0,
        AxisTickToLabelDistance = 3,
        StringFormat = "g6",
    };

    public static void Line(
        this PlotModel plot, IEnumerable<DataPoint> points, OxyColor colour, double thickness = 1.2,
        LineStyle style = LineStyle.Solid)
    {
        var line = new LineSeries
        {
            Color = colour,
            StrokeThickness = thickness,
            LineStyle = style,
            EdgeRenderingMode = EdgeRenderingMode.PreferGeometricAccuracy,
        };
        line.Points.AddRange(points);
        plot.Series.Add(line);
    }

    public static void Dots(this PlotModel plot, IEnumerable<DataPoint> points, OxyColor colour, double size, bool open = false)
    {
        var dots = new ScatterSeries
        {
            MarkerType = MarkerType.Circle,
            MarkerSize = size,
            MarkerFill = open ? OxyColors.Transparent : colour,
            MarkerStroke = open ? colour : OxyColors.Undefined,
            MarkerStrokeThickness = open ? 0.7 : 0,
        };
        dots.Points.AddRange(points.Select(point => new ScatterPoint(point.X, point.Y)));
        plot.Series.Add(dots);
    }

    /// <summary>Circles a point so that it stands out among dots.</summary>
    public static void Ring(this PlotModel plot, DataPoint point, OxyColor colour) => plot.Annotations.Add(new PointAnnotation
    {
        X = point.X,
        Y = point.Y,
        Size = 5,
        Fill = OxyColors.Transparent,
        Stroke = colour,
        StrokeThickness = 1.5,
    });

    /// <summary>Shades the area between two curves.</summary>
    public static void Band(this PlotModel plot, IEnumerable<DataPoint> upper, IEnumerable<DataPoint> lower, OxyColor fill)
    {
        var band =
            new AreaSeries { Fill = fill, StrokeThickness = 0, Color = OxyColors.Transparent, Color2 = OxyColors.Transparent };
        band.Points.AddRange(upper);
        band.Points2.AddRange(lower);
        plot.Series.Add(band);
    }

    /// <summary>Small print in the top left corner of a panel whose axes have fixed ends.</summary>
    public static void Corner(this PlotModel plot, string text) => plot.Annotations.Add(new TextAnnotation
    {
        Text = text,
        TextPosition = new(plot.Axes[0].Minimum, plot.Axes[1].Maximum),
        Offset = new(5, 4),
        Padding = new(0),
        FontSize = 10,
        StrokeThickness = 0,
        TextHorizontalAlignment = HorizontalAlignment.Left,
        TextVerticalAlignment = VerticalAlignment.Top,
    });
}
