using OnlineSme.Inference;
using OnlineSme.Numerics;
using static OnlineSme.Reports.Figures.Panel;
using Model = OnlineSme.Models.Model;

namespace OnlineSme.Reports.Figures;

/// <summary>Sheets of mean records: a panel for each column with the settings overlaid, and the plane of each I and Q.</summary>
internal static class RecordFigures
{
    private const int MostPointsInTrace = 1000;
    private const int MostPointsInFigure = 64_000;
    private const double Width = 560;

    /// <summary>The mean of the shots and the fit, above the residuals in standard errors.</summary>
    public static Figure Fit(Model model, Estimate estimate, IReadOnlyList<MeanTrace> traces)
    {
        const double Upper = 240, Lower = 145;
        var overlay = new Overlay(model.Settings, traces);
        Figure figure = Sheet(
            estimate, overlay.IsSingle ? [("mean record", Blue), ("fit", Orange), ("± 2 standard errors", Grey)] : overlay.Key);
        if (!overlay.IsSingle)
        {
            figure.Notes.Add("Colours are settings. Dots are mean records, lines are fits, and bands are ± 2 standard errors.");
        }

        var (channels, mostPoints) = Choose(figure, overlay, traces);
        var panels = new TimePanels(model, overlay, mostPoints);
        var planes = new PlanePanels(model.TimeUnit, overlay, mostPoints, Upper + Lower);
        foreach (var (columns, left, top) in Lay(channels, Upper + Lower))
        {
            foreach (var (k, column) in columns.Index())
            {
                figure.Add(panels.Fit(column), left + (k * Width), top, Width, Upper);
                figure.Add(panels.Residuals(column), left + (k * Width), top + Upper, Width, Lower);
            }

            if (columns is [var i, var q])
            {
                figure.Add(planes.Fit(i, q), 2 * Width, top, planes.Width, Upper + Lower);
            }
        }

        return figure;
    }

    /// <summary>An empty sheet under an estimate's values and verdict.</summary>
    public static Figure Sheet(Estimate estimate, (string, OxyPlot.OxyColor)[] key)
    {
        var figure = new Figure($"Contrast fit to {Numerals.Count(estimate.Shots)} shots", key);
        foreach (var quantities in new[] { estimate.Parameters, estimate.Derived }.Where(list => list.Count > 0))
        {
            figure.Notes.Add(string.Join(", ", quantities.Select(Reading)));
        }

        if (estimate.Warnings.Count > 0)
        {
            figure.Notes.Add(
                $"{(estimate.Usable ? "Warnings" : "Not usable")}: {string.Join(", ", estimate.Warnings.Select(w => w.Code))}");
        }

        return figure;
    }

    /// <summary>What the mean of many shots should look like.</summary>
    public static Figure Expected(Model model, double[] theta, IReadOnlyList<MeanTrace> traces)
    {
        var overlay = new Overlay(model.Settings, traces);
        var figure = new Figure("Expected record", overlay.IsSingle ? [] : overlay.Key);
        figure.Notes.Add(Phrases.Point(model, theta));
        var (channels, mostPoints) = Choose(figure, overlay, traces);
        var panels = new TimePanels(model, overlay, mostPoints);
        double height = HasPlane(channels) ? 360 : 280;
        var planes = new PlanePanels(model.TimeUnit, overlay, mostPoints, height);
        foreach (var (columns, left, top) in Lay(channels, height))
        {
            foreach (var (k, column) in columns.Index())
            {
                figure.Add(panels.Expected(column), left + (k * Width), top, Width, height);
            }

            if (columns is [var i, var q])
            {
                figure.Add(planes.Expected(i, q), 2 * Width, top, planes.Width, height);
            }
        }

        return figure;
    }

    private static string Reading(ParameterEstimate p) =>
        $"{p.Name} = {Numerals.Beside(p.Value, p.StandardError)} ± {Numerals.Significant(p.StandardError, 2)} {p.Unit}".TrimEnd()
        + (p.Nuisance ? " (nuisance)" : "");

    /// <summary>What is drawn, and the points that each trace may have. It adds the notes that explain both.</summary>
    private static (List<ColumnTraces[]> Channels, int MostPoints) Choose(
        Figure figure, Overlay overlay, IReadOnlyList<MeanTrace> traces)
    {
        List<MeanTrace> shown = [.. traces.Where(overlay.Shows)];
        List<ColumnTraces[]> channels = ColumnTraces.ByChannel(shown);
        int mostPoints = Math.Min(MostPointsInTrace, MostPointsInFigure / shown.Count);
        if (overlay.Omission is { } omission)
        {
            figure.Notes.Add(omission);
        }

        if (HasPlane(channels))
        {
            figure.Notes.Add("In the I/Q plane, time runs from the ring along the arrows.");
        }

        if (shown.Any(trace => trace.Times.Length > mostPoints))
        {
            figure.Notes.Add("Of each short stretch of time, only the lowest and the highest sample are drawn"
                + (HasPlane(channels) ? ", and in the plane the average." : "."));
        }

        return (channels, mostPoints);
    }

    private static bool HasPlane(List<ColumnTraces[]> channels) => channels.Any(columns => columns.Length == 2);

    /// <summary>Two columns go in a row, and I and Q always share one.</summary>
    private static IEnumerable<(ColumnTraces[] Columns, double Left, double Top)> Lay(
        List<ColumnTraces[]> channels, double height)
    {
        int cell = 0;
        foreach (ColumnTraces[] columns in channels)
        {
            cell += cell % columns.Length;
            yield return (columns, cell % 2 * Width, cell / 2 * height);
            cell += columns.Length;
        }
    }
}
