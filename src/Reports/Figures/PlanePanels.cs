using OxyPlot;
using OxyPlot.Annotations;
using static OnlineSme.Reports.Figures.Panel;

namespace OnlineSme.Reports.Figures;

/// <summary>Square panels of Q against I, on equal scales, with the settings overlaid. Sizes are in pixels.</summary>
internal sealed class PlanePanels(string timeUnit, Overlay overlay, int mostPoints, double height)
{
    private const double ArrowLength = 11;

    private static readonly OxyThickness Margins = new(76, 6, 16, 46);

    public double Width => Side + Margins.Left + Margins.Right;

    private double Side => height - TitleHeight - Margins.Top - Margins.Bottom;

    public PlotModel Fit(ColumnTraces i, ColumnTraces q)
    {
        List<DataPoint[]> means = Paths(i, q, trace => trace.Mean), fits = Paths(i, q, trace => trace.Fit);
        PlotModel plot = Square(i, [.. means.Concat(fits).SelectMany(path => path)]);
        foreach (var (trace, mean) in i.Traces.Zip(means))
        {
            // Faint, since they gather where the fit settles and would hide it.
            plot.Dots(mean, OxyColor.FromAColor(150, overlay.MeanColour(trace)), means.Sum(m => m.Length) > 100 ? 1.3 : 2.2);
        }

        foreach (var (trace, fit) in i.Traces.Zip(fits))
        {
            Trail(plot, fit, overlay.FitColour(trace));
        }

        return plot;
    }

    public PlotModel Expected(ColumnTraces i, ColumnTraces q)
    {
        List<DataPoint[]> means = Paths(i, q, trace => trace.Mean);
        PlotModel plot = Square(i, [.. means.SelectMany(path => path)]);
        foreach (var (trace, mean) in i.Traces.Zip(means))
        {
            Trail(plot, mean, overlay.MeanColour(trace));
        }

        return plot;
    }

    /// <summary>Triangles of that length, tip first, that point along a path, evenly spaced. A short path gets fewer.</summary>
    public static IEnumerable<DataPoint[]> Arrowheads(DataPoint[] path, double length, int most)
    {
        DataVector[] steps = [.. path.Zip(path.Skip(1), (from, to) => to - from)];
        double total = steps.Sum(step => step.Length), covered = 0;
        int count = (int)Math.Min(most, total / (3 * length)), drawn = 0;
        foreach (var (from, step) in path.Zip(steps))
        {
            for (; drawn < count && (drawn + 0.5) * total / count < covered + step.Length; drawn++)
            {
                DataVector along = step * (1 / step.Length), across = new(-along.Y, along.X);
                DataPoint middle = from + (along * (((drawn + 0.5) * total / count) - covered));
                DataPoint tip = middle + (along * (length / 2)), back = middle - (along * (length / 2));
                yield return [tip, back + (across * (0.4 * length)), back - (across * (0.4 * length))];
            }

            covered += step.Length;
        }
    }

    // I and Q have their extremes at different times, so a long trace is averaged here.
    private List<DataPoint[]> Paths(ColumnTraces i, ColumnTraces q, Func<MeanTrace, double[]> values)
    {
        IEnumerable<double> Averaged(MeanTrace trace) =>
            values(trace).Chunk((trace.Times.Length + mostPoints - 1) / mostPoints).Select(Enumerable.Average);
        return [.. i.Traces.Zip(q.Traces, (across, up) => Averaged(across).Zip(Averaged(up), (x, y) => new DataPoint(x, y))
            .Where(point => double.IsFinite(point.X) && double.IsFinite(point.Y)).ToArray())];
    }

    private PlotModel Square(ColumnTraces i, DataPoint[] points)
    {
        var (x, width) = Extent(points.Select(point => point.X));
        var (y, tallness) = Extent(points.Select(point => point.Y));
        double size = Math.Max(Math.Abs(x), Math.Abs(y)), span = Math.Max(width, tallness);
        double reach = span > 1e-5 * size ? 0.56 * span : size > 0 ? size / 10 : 1;
        PlotModel plot = New(
            i.Title(i.Name[..^2], timeUnit), NewAxis("I", x - reach, x + reach), NewAxis("Q", y - reach, y + reach), Margins);
        foreach (var axis in plot.Axes)
        {
            axis.IntervalLength = 50;
            axis.ExtraGridlines = [0];
            axis.ExtraGridlineColor = OxyColor.FromAColor(110, Grey);
        }

        return plot;
    }

    private static (double Middle, double Span) Extent(IEnumerable<double> values)
    {
        double[] all = [.. values.DefaultIfEmpty()];
        return ((all.Min() + all.Max()) / 2, all.Max() - all.Min());
    }

    /// <summary>A line with a ring at its start and arrows along it.</summary>
    private void Trail(PlotModel plot, DataPoint[] path, OxyColor colour)
    {
        double pixel = (plot.Axes[0].Maximum - plot.Axes[0].Minimum) / Side;
        plot.Line(path, colour, 1.8);
        if (path is [var start, ..])
        {
            plot.Ring(start, colour);
        }

        // An odd number would put one where a path that goes out and back turns round.
        foreach (DataPoint[] corners in Arrowheads(path, ArrowLength * pixel, overlay.IsCrowded ? 2 : 4))
        {
            var arrow = new PolygonAnnotation { Fill = colour, Stroke = OxyColors.White, StrokeThickness = 0.5 };
            arrow.Points.AddRange(corners);
            plot.Annotations.Add(arrow);
        }
    }
}
