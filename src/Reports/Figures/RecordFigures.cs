using OnlineSme.Inference;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OxyPlot;
using OxyPlot.Axes;
using static OnlineSme.Reports.Figures.Panel;
using Model = OnlineSme.Models.Model;

namespace OnlineSme.Reports.Figures;

/// <summary>Mean records against time, with one panel for each setting and column.</summary>
internal static class RecordFigures
{
    private const int MostTraces = 64;
    private const int MostPoints = 1000;
    private const double Width = 560, LeftMargin = 84;

    /// <summary>The mean of the shots and the fit, above the residuals in standard errors.</summary>
    public static Figure Fit(Model model, Estimate estimate, IReadOnlyList<MeanTrace> traces)
    {
        const double Upper = 240, Lower = 145;
        var figure = new Figure($"Contrast fit to {Numerals.Count(estimate.Shots)} shots",
            ("mean record", Blue), ("fit", Orange), ("± 2 standard errors", Grey));
        figure.Notes.Add(string.Join(", ", estimate.Parameters.Select(p =>
            $"{p.Name} = {Numerals.Beside(p.Value, p.StandardError)} ± "
            + $"{Numerals.Significant(p.StandardError, 2)} {p.Unit}".TrimEnd())));
        if (estimate.Warnings.Count > 0)
        {
            figure.Notes.Add(
                $"{(estimate.Usable ? "Warnings" : "Not usable")}: {string.Join(", ", estimate.Warnings.Select(w => w.Code))}");
        }

        foreach (var (trace, left, top) in Lay(figure, traces, Upper + Lower))
        {
            double size = trace.Times.Length > 100 ? 1.3 : 2.2;
            LinearAxis unlabelled = TimeAxis(model, trace);
            (unlabelled.Title, unlabelled.LabelFormatter) = (null, _ => "");
            PlotModel record = New(Title(trace), unlabelled, NewAxis(Quantity(model)), new(LeftMargin, 6, 16, 6));
            record.Band(
                Points(trace, j => trace.Fit[j] + (2 * trace.StandardError[j])),
                Points(trace, j => trace.Fit[j] - (2 * trace.StandardError[j])),
                OxyColor.FromAColor(70, Grey));
            record.Dots(Points(trace, j => trace.Mean[j]), Blue, size);
            record.Line(Points(trace, j => trace.Fit[j]), Orange, 1.8);
            figure.Add(record, left, top, Width, Upper);
            figure.Add(Residuals(model, trace, size), left, top + Upper, Width, Lower);
        }

        return figure;
    }

    /// <summary>What the mean of many shots should look like.</summary>
    public static Figure Expected(Model model, double[] theta, IReadOnlyList<MeanTrace> traces)
    {
        const double Height = 280;
        var figure = new Figure("Expected record");
        figure.Notes.Add(Phrases.Point(model, theta));
        foreach (var (trace, left, top) in Lay(figure, traces, Height))
        {
            string title = $"{Title(trace)}; one shot's noise is {Numerals.Significant(trace.StandardError[0], 2)} a sample";
            PlotModel plot = New(title, TimeAxis(model, trace), NewAxis(Quantity(model)), new(LeftMargin, 6, 16, 46));
            plot.Line(Points(trace, j => trace.Mean[j]), Blue, 1.8);
            plot.Dots(trace.Times.Length <= 100 ? Points(trace, j => trace.Mean[j]) : [], Blue, 2.2);
            figure.Add(plot, left, top, Width, Height);
        }

        return figure;
    }

    private static PlotModel Residuals(Model model, MeanTrace trace, double size)
    {
        List<DataPoint> points = [.. Points(trace, j => (trace.Mean[j] - trace.Fit[j]) / trace.StandardError[j])];
        double range = Math.Max(4, 1.1 * points.Select(point => Math.Abs(point.Y)).DefaultIfEmpty().Max());
        LinearAxis time = TimeAxis(model, trace), errors = NewAxis("residual / error", -range, range);
        errors.IntervalLength = 20;
        PlotModel plot = New(null, time, errors, new(LeftMargin, 7, 16, 46));
        DataPoint[] Level(double y) => [new(time.Minimum, y), new(time.Maximum, y)];
        plot.Band(Level(2), Level(-2), OxyColor.FromAColor(70, Grey));
        plot.Dots(points, Blue, size);
        plot.Line(Level(0), Orange);
        return plot;
    }

    private static IEnumerable<(MeanTrace Trace, double Left, double Top)> Lay(
        Figure figure, IReadOnlyList<MeanTrace> traces, double height)
    {
        if (traces.Count > MostTraces)
        {
            figure.Notes.Add($"Only the first {MostTraces} of {Numerals.Count(traces.Count)} records are shown.");
        }

        if (traces[0].Times.Length > MostPoints)
        {
            figure.Notes.Add("Of each short stretch of time, only the lowest and the highest sample are drawn.");
        }

        return traces.Take(MostTraces).Select((trace, index) => (trace, index % 2 * Width, index / 2 * height));
    }

    // Keeping the extremes keeps every outlier and fast oscillation in sight, which taking every n-th sample would not.
    private static IEnumerable<DataPoint> Points(MeanTrace trace, Func<int, double> value)
    {
        var points = trace.Times.Select((time, j) => new DataPoint(time, value(j))).Where(point => double.IsFinite(point.Y));
        return trace.Times.Length <= MostPoints ? points : points.Chunk((2 * trace.Times.Length / MostPoints) + 1)
            .SelectMany(
                stretch => new[] { stretch.MinBy(point => point.Y), stretch.MaxBy(point => point.Y) }.OrderBy(point => point.X));
    }

    private static LinearAxis TimeAxis(Model model, MeanTrace trace)
    {
        LinearAxis axis = NewAxis(
            model.TimeUnit.Length == 0 ? "time" : $"time ({model.TimeUnit})",
            trace.Times[0] - (model.Record.Dt / 2),
            trace.Times[^1] + (model.Record.Dt / 2));
        axis.IntervalLength = 70;
        return axis;
    }

    private static string Title(MeanTrace trace) =>
        trace.Setting.Length == 0 ? trace.Column : $"{trace.Column}, setting {trace.Setting}";

    private static string Quantity(Model model) =>
        model.Record.Values == RecordValues.Current ? "mean current" : "mean increment";
}
