using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.Reports.Studies;
using OxyPlot;
using OxyPlot.Axes;
using static OnlineSme.Reports.Figures.Panel;

namespace OnlineSme.Reports.Figures;

/// <summary>The distributions of a study's standardised (Z) and Studentised (T) errors, with one panel for each design.</summary>
internal sealed class ErrorFigures(IReadOnlyList<Design> designs)
{
    public const int MostPoints = 400;

    private const int Bins = 18;
    private const double HistogramRange = 3, QuantileRange = 4, ScatterRange = 6;

    // The radius that holds 95% of a standard normal in the plane.
    private static readonly double Radius = Math.Sqrt(ChiSquared.InvCDF(2, 0.95));
    private static readonly OxyThickness Margins = new(52, 6, 12, 44);

    public Figure Histograms(int a) => Grid($"Errors of {Name(a)}", "standard normal", 170, (design, z, t) =>
    {
        (double[] standardised, double[] studentised) = (z.Marginal(a), t.Marginal(a));
        PlotModel plot =
            Begin(design, NewAxis("scaled error", -HistogramRange, HistogramRange, 1), NewAxis("density", 0, 0.7, 0.2));
        plot.Band(Histogram(standardised), [new(-HistogramRange, 0), new(HistogramRange, 0)], OxyColor.FromAColor(110, Blue));
        plot.Line(Histogram(studentised), Orange);
        plot.Line(Steps(120).Select(u => HistogramRange * ((2 * u) - 1)).Select(x => new DataPoint(x, Normal.PDF(0, 1, x))), Ink);
        MarkMean(plot, standardised, Blue, LineStyle.Dot);
        MarkMean(plot, studentised, Orange, LineStyle.Dash);
        CountOutside(plot, design, standardised, studentised, x => Math.Abs(x) > HistogramRange);
        return plot;
    });

    public Figure NormalQuantiles(int a) => Quantiles(
        $"Quantiles of the errors of {Name(a)}", "normal", -QuantileRange, QuantileRange,
        p => Normal.InvCDF(0, 1, p), errors => errors.Marginal(a));

    public Figure ChiSquareQuantiles()
    {
        int dof = designs[0].Truth.Length;
        double end = 5 * Math.Ceiling(ChiSquared.InvCDF(dof, 0.9999) / 5);
        return Quantiles(
            "Quantiles of the squared joint error", "chi-square", 0, end,
            p => ChiSquared.InvCDF(dof, p), errors => errors.SquaredDistances());
    }

    public Figure Scatter(int a, int b) => Grid($"Errors of {Name(a)} and {Name(b)}", "95% of a normal", 216, (design, z, t) =>
    {
        static bool Outside((double X, double Y) point) => Math.Max(Math.Abs(point.X), Math.Abs(point.Y)) > ScatterRange;
        static IEnumerable<DataPoint> Shown((double X, double Y)[] points) =>
            points.Take(MostPoints).Where(point => !Outside(point)).Select(point => new DataPoint(point.X, point.Y));

        var (standardised, studentised) = (z.Pair(a, b), t.Pair(a, b));
        LinearAxis Whitened(int parameter) => NewAxis($"{Name(parameter)}, whitened", -ScatterRange, ScatterRange, 3);
        PlotModel plot = Begin(design, Whitened(a), Whitened(b));
        plot.Dots(Shown(standardised), OxyColor.FromAColor(150, Blue), 1.2);
        plot.Dots(Shown(studentised), OxyColor.FromAColor(130, Orange), 1.7, open: true);
        plot.Line(Ellipse(0, 0, 1, 0, 1), Ink);
        plot.Line(Ellipse(standardised), Blue, 1.5, LineStyle.Dot);
        plot.Line(Ellipse(studentised), Orange, 1.5, LineStyle.Dash);
        CountOutside(plot, design, standardised, studentised, Outside);
        return plot;
    });

    /// <summary>The outline of a density histogram. Values beyond the range count in its normalisation.</summary>
    internal static IEnumerable<DataPoint> Histogram(double[] values)
    {
        const double Width = 2 * HistogramRange / Bins;
        var heights = new double[Bins];
        foreach (double value in values.Where(value => Math.Abs(value) <= HistogramRange))
        {
            heights[Math.Min(Bins - 1, (int)((value + HistogramRange) / Width))] += 1 / (Width * values.Length);
        }

        return heights.SelectMany((height, bin) =>
            new DataPoint[] { new((bin * Width) - HistogramRange, height), new(((bin + 1) * Width) - HistogramRange, height) });
    }

    private static IEnumerable<double> Steps(int count) => Enumerable.Range(0, count + 1).Select(step => (double)step / count);

    private static PlotModel Begin(Design design, LinearAxis x, LinearAxis y) =>
        New($"N = {Numerals.Count(design.Shots)}, dt = {Numerals.Plain(design.Dt)}", x, y, Margins);

    private static void MarkMean(PlotModel plot, double[] values, OxyColor colour, LineStyle style)
    {
        if (values.Mean() is >= -HistogramRange and <= HistogramRange and var mean)
        {
            plot.Line([new(mean, 0), new(mean, 0.55)], colour, 1.2, style);
        }
    }

    private static void CountOutside<T>(PlotModel plot, Design design, T[] z, T[] t, Func<T, bool> outside) => plot.Corner(
        $"out {Numerals.Count(z.Count(outside))} / {Numerals.Count(t.Count(outside))}"
        + (design.Undefined > 0 ? $", undefined {Numerals.Count(design.Undefined)}" : ""));

    private static IEnumerable<DataPoint> Ellipse((double X, double Y)[] points)
    {
        double[] x = Array.ConvertAll(points, point => point.X), y = Array.ConvertAll(points, point => point.Y);

        // A few wild fits can make it so large that drawing its dashes would never end, and none of it would show.
        return points.Length < 3 || !(x.Variance() > 0 && x.Variance() + y.Variance() < 1e4)
            ? []
            : Ellipse(x.Mean(), y.Mean(), x.Variance(), x.Covariance(y), y.Variance());
    }

    // The circle, mapped by the Cholesky factor of the covariance.
    private static IEnumerable<DataPoint> Ellipse(double x, double y, double xx, double xy, double yy)
    {
        double first = Math.Sqrt(xx), mixed = xy / first, second = Math.Sqrt(Math.Max(0, yy - (mixed * mixed)));
        return Steps(96).Select(turn => double.SinCosPi(2 * turn)).Select(u =>
            new DataPoint(x + (Radius * first * u.CosPi), y + (Radius * ((mixed * u.CosPi) + (second * u.SinPi)))));
    }

    // Order statistics crowd in the middle, so only those some way apart on the normal scale are drawn; the tails stay whole.
    private static IEnumerable<DataPoint> QuantilePoints(double[] values, Func<double, double> quantile)
    {
        double last = double.NegativeInfinity;
        foreach (var (rank, value) in values.Order().Index())
        {
            double share = (rank + 0.5) / values.Length, place = Normal.InvCDF(0, 1, share);
            if (place - last > 0.07)
            {
                last = place;
                yield return new(quantile(share), value);
            }
        }
    }

    private Figure Quantiles(
        string title, string law, double from, double to, Func<double, double> quantile, Func<ScaledErrors, double[]> select) =>
        Grid(title, "identity", 216, (design, z, t) =>
        {
            bool Outside(double value) => value < from || value > to;

            (double[] standardised, double[] studentised) = (select(z), select(t));
            PlotModel plot = Begin(design, NewAxis($"{law} quantile", from, to), NewAxis("sample quantile", from, to));
            plot.Line([new(from, from), new(to, to)], Ink, 1);
            plot.Dots(QuantilePoints(standardised, quantile).Where(point => !Outside(point.Y)), Blue, 1.4);
            plot.Dots(QuantilePoints(studentised, quantile).Where(point => !Outside(point.Y)), Orange, 2.2, open: true);
            CountOutside(plot, design, standardised, studentised, Outside);
            return plot;
        });

    private string Name(int a) => designs[0].Model.Parameters[a].Name;

    /// <summary>Rows are numbers of shots and columns are bin widths; with one bin width, panels run three to a row.</summary>
    private Figure Grid(
        string title, string reference, double areaHeight, Func<Design, ScaledErrors, ScaledErrors, PlotModel> draw)
    {
        const double Width = 280, TitleHeight = 22;
        var figure = new Figure(title, ("standardised, Z", Blue), ("Studentised, T", Orange), (reference, Ink));
        int columns = designs.DistinctBy(design => design.Dt).Count() is > 1 and var widths ? widths : 3;
        double height = TitleHeight + Margins.Top + areaHeight + Margins.Bottom;
        foreach (var (index, design) in designs.OrderBy(design => design.Shots).Index())
        {
            PlotModel plot = draw(design, ScaledErrors.Standardised(design), ScaledErrors.Studentised(design));
            figure.Add(plot, index % columns * Width, index / columns * height, Width, height);
        }

        return figure;
    }
}
