using OnlineSme.Dynamics;

namespace OnlineSme.Sweeps;

/// <summary>The points that may be suggested, or planned with: a grid over the settings and the controls.</summary>
internal static class SweepGrid
{
    private const int MostPoints = 4096;

    // The values of a control without a step: for a lone one, and beside others.
    private const int Lone = 201, Several = 41;

    /// <summary>The grid, in an order in which any first few are spread evenly over it.</summary>
    public static PointTable Of(Model model) => Of(model.Settings.Count, Staggered(model.Controls), MostPoints);

    /// <summary>Every combination of some values, or where those are null of the grid's, in the same kind of order.</summary>
    /// <exception cref="ArgumentException">A value is not allowed, or there are too many points.</exception>
    public static List<double[]> Even(Model model, double[]?[] values)
    {
        Control[] controls = [.. model.Controls.Zip(values, (control, own) => own is null ? control : control with
        {
            Values = [.. own.Select(value => control.Admit(value) is var admitted && !double.IsNaN(admitted)
                ? admitted
                : throw new ArgumentException($"Cannot sweep: {control.Refusal(value)}.")).Distinct().Order()],
        })];
        if (values.Aggregate((double)model.Settings.Count, (product, own) => product * (own?.Length ?? 2)) > ModelLimits.Points)
        {
            throw new ArgumentException(Invariant($"A sweep may have at most {ModelLimits.Points:N0} points."));
        }

        PointTable grid =
            Of(model.Settings.Count, controls, values.Any(own => own is not null) ? ModelLimits.Points : MostPoints);
        return [.. Enumerable.Range(0, grid.Count).Select(j => grid[j])];
    }

    // Even steps would give a frequency aliases that no suggestion can tell apart. A map keeps them, for its even cells.
    private static IReadOnlyList<Control> Staggered(IReadOnlyList<Control> controls)
    {
        const double Golden = 0.6180339887498949;
        double Share(int i) => (i + (i is 0 or Lone - 1 ? 0 : Math.Round(0.9 * ((Golden * i * i % 1) - 0.5), 2))) / (Lone - 1);
        return controls.Where(control => control.Values.Count == 0).ToArray() is [{ Step: null } lone]
            ? [.. controls.Select(control => control != lone ? control : lone with
            {
                Values = [.. Enumerable.Range(0, Lone).Select(i => ValueOf(lone, Lone, Share(i)))],
            })]
            : controls;
    }

    private static PointTable Of(int settings, IReadOnlyList<Control> controls, int most)
    {
        int free = controls.Count(control => control.Values.Count == 0);
        long[] wanted = [settings, .. controls.Select(control => Size(control, free > 1 ? Several : Lone))];
        long[] sizes = [.. wanted];
        while (sizes.Aggregate(1.0, (product, size) => product * size) > most && sizes[1..].DefaultIfEmpty().Max() > 2)
        {
            int longest = Array.IndexOf(sizes, sizes[1..].Max(), 1);
            sizes[longest] = Math.Min(sizes[longest] - 1, (long)(0.95 * sizes[longest]));
        }

        double Value(int axis, long i) => axis == 0 ? i
            : ValueOf(controls[axis - 1], wanted[axis], sizes[axis] > 1 ? (double)i / (sizes[axis] - 1) : 0);

        // A low-discrepancy sequence picks the first points, and the rest follow as they lie.
        var cube = new ParameterBox([.. sizes.Select(_ => new Parameter("", 0, 1, 0, "", Periodic: true))]);
        var points = new PointTable();
        long count = Math.Min(ModelLimits.Points, sizes.Aggregate(1L, (product, size) => product * size));
        var x = new double[sizes.Length];
        for (int i = 0; i < 4 * count && points.Count < count; i++)
        {
            cube.Sample(i, x);
            points.Add([.. x.Select((u, axis) => Value(axis, (long)(u * sizes[axis])))]);
        }

        for (long i = 0; points.Count < count && i < count; i++)
        {
            long left = i;
            points.Add([.. sizes.Select((size, axis) =>
            {
                (left, long index) = Math.DivRem(left, size);
                return Value(axis, index);
            })]);
        }

        return points;
    }

    private static long Size(Control control, int usual) => control.Values.Count > 0 ? control.Values.Count
        : control.Step is double step ? 1 + (long)(((control.Max - control.Min) / step) + 1e-9)
        : usual;

    private static double ValueOf(Control control, long size, double share)
    {
        double index = Math.Round(share * (size - 1));
        if (control.Values.Count > 0)
        {
            return control.Values[(int)index];
        }

        // Twelve digits give 0.3 for three steps of 0.1, as a user would type it.
        double value = control.Step is double step ? control.Min + (index * step) : double.Lerp(control.Min, control.Max, share);
        double tidy = Math.Abs(value) < 1e-13 * (control.Max - control.Min) ? 0
            : double.Parse(Invariant($"{value:e12}"), System.Globalization.CultureInfo.InvariantCulture);
        return control.Nearest(Math.Abs(tidy - value) < 1e-9 * (control.Max - control.Min) ? tidy : value) + 0.0;
    }
}
