using OnlineSme.Numerics;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using static OnlineSme.Reports.Figures.Panel;
using Model = OnlineSme.Models.Model;

namespace OnlineSme.Reports.Figures;

/// <summary>A sweep's means, fit, residuals and shots: as curves against its main control, or as maps against two.</summary>
internal static class SweepFigures
{
    private const int MostBins = 200, MostMapBins = 64, MostMaps = 4;
    private const double Width = 560, MapWidth = 380, MapHeight = 300;

    // Okabe and Ito's palette.
    private static readonly OxyColor[] Colours =
    [
        Blue, Orange, OxyColor.FromRgb(0, 158, 115), OxyColor.FromRgb(204, 121, 167), OxyColor.FromRgb(230, 159, 0),
        OxyColor.FromRgb(86, 180, 233), Ink, Grey,
    ];

    public static Figure Fit(Model model, Estimate estimate, IReadOnlyList<SweepTrace> traces)
    {
        // The controls by how many values they take.
        int[] axes = [.. Enumerable.Range(0, model.Controls.Count)
            .OrderByDescending(c => traces.SelectMany(trace => trace.Controls[c]).Distinct().Count())];
        List<Slice> curves = Slices(model, traces, [.. axes.Skip(1)]);
        bool asMaps = axes.Length > 1 && curves.DistinctBy(curve => curve.Label).Count() > Colours.Length;
        List<Slice> slices = asMaps ? Slices(model, traces, axes[2..]) : curves;
        string[] labels = [.. slices.Select(slice => slice.Label).Distinct()];
        string[] shown = [.. labels.Take(asMaps ? MostMaps : Colours.Length)];
        Figure figure = RecordFigures.Sheet(estimate, asMaps || labels.Length == 1 ? [] : [.. shown.Zip(Colours)]);
        if (shown.Length < labels.Length)
        {
            figure.Notes.Add($"Only the first {shown.Length} of {Numerals.Count(labels.Length)} parts of the sweep are drawn.");
        }

        slices.RemoveAll(slice => !shown.Contains(slice.Label));
        if (asMaps)
        {
            slices.Index().ToList().ForEach(each => AddMaps(figure, model, each.Item, axes, each.Index * MapHeight));
            return figure;
        }

        figure.Notes.Add("Dots are means, with ± 2 standard errors, and lines are the fit. Close points are taken together.");
        foreach (var (k, column) in slices.GroupBy(slice => slice.Trace.Column).Index())
        {
            AddCurves(figure, model, [.. column], axes is [var main, ..] ? main : null, shown, k * Width);
        }

        return figure;
    }

    private static List<Slice> Slices(Model model, IReadOnlyList<SweepTrace> traces, int[] held) =>
    [
        .. from trace in traces
           from points in Enumerable.Range(0, trace.Mean.Length).GroupBy(j => string.Join(", ", held
               .Select(c => $"{model.Controls[c].Name} = {Numerals.Short(trace.Controls[c][j], 4)}")
               .Prepend(trace.Setting).Where(part => part.Length > 0)))
           select new Slice(points.Key, trace, [.. points]),
    ];

    private static string Title(Model model, int? c) =>
        c is not int own ? "" : model.Controls[own].Name + (model.Controls[own].Unit is [_, ..] unit ? $" ({unit})" : "");

    private static void AddCurves(Figure figure, Model model, Slice[] slices, int? axis, string[] labels, double left)
    {
        const double Upper = 250, Middle = 120, Lower = 140;
        double[] all = [.. slices.SelectMany(slice => slice.Points.Select(j => slice.At(axis, j)))];
        double pad = all.Max() > all.Min() ? 0.03 * (all.Max() - all.Min()) : 1;
        PlotModel Make(string? title, string y, bool last, double from = double.NaN) => New(
            title, NewAxis(last ? Title(model, axis) : null, all.Min() - pad, all.Max() + pad), NewAxis(y, from),
            new(78, 4, 14, last ? 42 : 20));
        PlotModel means = Make(slices[0].Trace.Column, "mean result", false), misses = Make(null, "residual / error", false);
        PlotModel shots = Make(null, "shots", true, 0);
        misses.Line([new(all.Min() - pad, 0), new(all.Max() + pad, 0)], Grey);
        foreach (Slice slice in slices)
        {
            OxyColor colour = Colours[Array.IndexOf(labels, slice.Label)];
            Cell[] cells = [.. slice.Cells(axis, null, MostBins).OrderBy(cell => cell.X)];
            DataPoint gap = DataPoint.Undefined;
            means.Line(
                cells.SelectMany(
                    cell => new[] { new(cell.X, cell.Mean - (2 * cell.Error)), new(cell.X, cell.Mean + (2 * cell.Error)), gap }),
                OxyColor.FromAColor(70, colour));
            means.Dots(cells.Select(cell => new DataPoint(cell.X, cell.Mean)), colour, 2);
            means.Line(cells.Select(cell => new DataPoint(cell.X, cell.Fit)), labels.Length == 1 ? Orange : colour);
            misses.Dots(cells.Select(cell => new DataPoint(cell.X, cell.Residual)), colour, 2);
            shots.Line(cells.SelectMany(cell => new[] { new(cell.X, 0), new(cell.X, cell.Shots), gap }), colour);
        }

        figure.Add(means, left, 0, Width, Upper);
        figure.Add(misses, left, Upper, Width, Middle);
        figure.Add(shots, left, Upper + Middle, Width, Lower);
    }

    private static void AddMaps(Figure figure, Model model, Slice slice, int[] axes, double top)
    {
        const double MostResidual = 4;
        Cell[] cells = [.. slice.Cells(axes[0], axes[1], MostMapBins)];
        double low = cells.Min(cell => Math.Min(cell.Mean, cell.Fit)), high = cells.Max(cell => Math.Max(cell.Mean, cell.Fit));
        double across = slice.Spacing(axes[0], MostMapBins) / 2, up = slice.Spacing(axes[1], MostMapBins) / 2;
        OxyPalette level = OxyPalettes.Viridis(48), signed = OxyPalette.Interpolate(33, Blue, OxyColors.White, Orange);
        (string Name, Func<Cell, double> Value, double From, double To, OxyPalette Palette)[] maps =
        [
            ("mean", cell => cell.Mean, low, high, level), ("fit", cell => cell.Fit, low, high, level),
            ("residual / error", cell => Math.Clamp(cell.Residual, -MostResidual, MostResidual),
                -MostResidual, MostResidual, signed),
            ("shots", cell => cell.Shots, 0, cells.Max(cell => cell.Shots), level),
        ];
        foreach (var (i, (name, value, from, to, palette)) in maps.Index())
        {
            PlotModel plot = New(
                string.Join(", ", new[] { slice.Label, slice.Trace.Column, name }.Where(part => part.Length > 0)),
                NewAxis(Title(model, axes[0]), cells.Min(cell => cell.X) - across, cells.Max(cell => cell.X) + across),
                NewAxis(Title(model, axes[1]), cells.Min(cell => cell.Y) - up, cells.Max(cell => cell.Y) + up),
                new(62, 4, 72, 42));
            plot.Axes.Add(new LinearColorAxis
            {
                Position = AxisPosition.Right,
                Palette = palette,
                Minimum = from,
                Maximum = to > from ? to : from + 1,
                StringFormat = "g4",
            });
            plot.Series.Add(new RectangleSeries
            {
                ItemsSource = Array.ConvertAll(
                    cells, cell => new RectangleItem(cell.X - across, cell.X + across, cell.Y - up, cell.Y + up, value(cell))),
            });
            figure.Add(plot, i * MapWidth, top, MapWidth, MapHeight);
        }
    }

    /// <summary>Neighbouring points, weighted by their shots.</summary>
    private sealed record Cell(double X, double Y, double Shots, double Mean, double Fit, double Error)
    {
        public double Residual => Error > 0 ? (Mean - Fit) / Error : 0;
    }

    /// <summary>The points of a trace at which the other controls have one value.</summary>
    private sealed record Slice(string Label, SweepTrace Trace, int[] Points)
    {
        public double At(int? control, int point) => control is int c ? Trace.Controls[c][point] : 0;

        /// <summary>The least gap between a control's values, or that of so many bins if that is wider.</summary>
        public double Spacing(int? control, int bins)
        {
            double[] values = [.. Points.Select(j => At(control, j)).Distinct().Order()];
            return values.Length < 2
                ? 1
                : Math.Max(values.Zip(values[1..], (a, b) => b - a).Min(), (values[^1] - values[0]) / bins);
        }

        public IEnumerable<Cell> Cells(int? x, int? y, int bins)
        {
            Func<int, double> Snap(int? control)
            {
                double first = Points.Min(j => At(control, j)), step = Spacing(control, bins);
                return j => first + (step * Math.Round((At(control, j) - first) / step));
            }

            var (across, up) = (Snap(x), Snap(y));
            return Points.GroupBy(j => (X: across(j), Y: up(j))).Select(near =>
            {
                double shots = near.Sum(j => Trace.Shots[j]);
                double Average(Func<int, double> value) => near.Sum(j => Trace.Shots[j] * value(j)) / shots;
                double error = Math.Sqrt(near.Sum(j => Math.Pow(Trace.Shots[j] * Trace.StandardError[j], 2))) / shots;
                return new Cell(
                    y is null ? Average(j => At(x, j)) : near.Key.X, near.Key.Y, shots, Average(j => Trace.Mean[j]),
                    Average(j => Trace.Fit[j]), error);
            });
        }
    }
}
