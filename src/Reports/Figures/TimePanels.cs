using OnlineSme.Models;
using OnlineSme.Numerics;
using OxyPlot;
using OxyPlot.Axes;
using static OnlineSme.Reports.Figures.Panel;
using Model = OnlineSme.Models.Model;

namespace OnlineSme.Reports.Figures;

/// <summary>Panels of one column against time, with the settings overlaid. No trace gets more than mostPoints.</summary>
internal sealed class TimePanels(Model model, Overlay overlay, int mostPoints)
{
    private const double LeftMargin = 84;

    private static readonly OxyColor Shade = OxyColor.FromAColor(70, Grey);

    /// <summary>The mean of the shots and the fit. It has no times of its own, since it stands on the residuals.</summary>
    public PlotModel Fit(ColumnTraces column)
    {
        LinearAxis unlabelled = TimeAxis(column);
        unlabelled.Title = null;
        unlabelled.LabelFormatter = _ => "";
        PlotModel plot = New(column.Title(column.Name, model.TimeUnit), unlabelled, Quantity(column), new(LeftMargin, 6, 16, 6));
        foreach (MeanTrace trace in overlay.IsCrowded ? [] : column.Traces)
        {
            plot.Band(
                Points(trace, j => trace.Fit[j] + (2 * trace.StandardError[j])),
                Points(trace, j => trace.Fit[j] - (2 * trace.StandardError[j])),
                overlay.IsSingle ? Shade : OxyColor.FromAColor(40, overlay.FitColour(trace)));
        }

        foreach (MeanTrace trace in column.Traces)
        {
            plot.Dots(Points(trace, j => trace.Mean[j]), overlay.MeanColour(trace), DotSize(column));
        }

        foreach (MeanTrace trace in column.Traces)
        {
            plot.Line(Points(trace, j => trace.Fit[j]), overlay.FitColour(trace), 1.8);
        }

        return plot;
    }

    public PlotModel Residuals(ColumnTraces column)
    {
        List<DataPoint[]> residuals = [.. column.Traces.Select(trace =>
            Points(trace, j => (trace.Mean[j] - trace.Fit[j]) / trace.StandardError[j]).ToArray())];
        double largest = residuals.SelectMany(points => points).Select(point => Math.Abs(point.Y)).DefaultIfEmpty().Max();
        double range = Math.Max(4, 1.1 * largest);
        LinearAxis time = TimeAxis(column), errors = NewAxis("residual / error", -range, range);
        errors.IntervalLength = 20;
        PlotModel plot = New(null, time, errors, new(LeftMargin, 7, 16, 46));
        DataPoint[] Level(double y) => [new(time.Minimum, y), new(time.Maximum, y)];
        plot.Band(Level(2), Level(-2), Shade);
        foreach (var (trace, points) in column.Traces.Zip(residuals))
        {
            plot.Dots(points, overlay.MeanColour(trace), DotSize(column));
        }

        plot.Line(Level(0), overlay.IsSingle ? Orange : Grey);
        return plot;
    }

    public PlotModel Expected(ColumnTraces column)
    {
        string noise = column.Range(trace => trace.StandardError[0], value => Numerals.Significant(value, 2));
        string title = $"{column.Title(column.Name, model.TimeUnit)}; "
            + $"one shot's noise is {noise} a {(column.IsEnvelope ? "point" : "sample")}";
        PlotModel plot = New(title, TimeAxis(column), Quantity(column), new(LeftMargin, 6, 16, 46));
        foreach (MeanTrace trace in column.Traces)
        {
            bool dotted = trace.Times.Length == 1 || (trace.Times.Length <= 100 && !overlay.IsCrowded);
            plot.Line(Points(trace, j => trace.Mean[j]), overlay.MeanColour(trace), 1.8);
            plot.Dots(dotted ? Points(trace, j => trace.Mean[j]) : [], overlay.MeanColour(trace), 2.2);
        }

        return plot;
    }

    private static double DotSize(ColumnTraces column) => column.Traces.Sum(trace => trace.Times.Length) > 100 ? 1.3 : 2.2;

    // Keeping the extremes keeps every outlier and fast oscillation in sight, which taking every n-th sample would not.
    private IEnumerable<DataPoint> Points(MeanTrace trace, Func<int, double> value)
    {
        var points = trace.Times.Select((time, j) => new DataPoint(time, value(j))).Where(point => double.IsFinite(point.Y));
        return trace.Times.Length <= mostPoints ? points : points.Chunk((2 * trace.Times.Length / mostPoints) + 1)
            .SelectMany(
                stretch => new[] { stretch.MinBy(point => point.Y), stretch.MaxBy(point => point.Y) }.OrderBy(point => point.X));
    }

    private LinearAxis TimeAxis(ColumnTraces column)
    {
        // An envelope's points are further apart than the samples.
        double Half(MeanTrace trace) => (trace.Times is [var first, var second, ..] ? second - first : model.Record.Dt) / 2;
        LinearAxis axis = NewAxis(
            model.TimeUnit.Length == 0 ? "time" : $"time ({model.TimeUnit})",
            column.Traces.Min(trace => trace.Times[0] - Half(trace)),
            column.Traces.Max(trace => trace.Times[^1] + Half(trace)));
        axis.IntervalLength = 70;
        return axis;
    }

    private LinearAxis Quantity(ColumnTraces column) => NewAxis(
        column.IsEnvelope ? "mean envelope" : model.Record.Values == RecordValues.Current ? "mean current" : "mean increment");
}
