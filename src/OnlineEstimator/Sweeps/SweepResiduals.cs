using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>A sweep's goodness-of-fit test: whether neighbouring rows miss the fit together.</summary>
/// <remarks>
/// Points are joined with their neighbours into cells of several rows. Each cell's mean residual is set against the scatter
/// within it, so the test needs no repeated point, and no model of the noise. A misfit that changes within a cell passes for
/// noise, and widens the errors instead.
/// </remarks>
internal static class SweepResiduals
{
    public const int FewestRows = 4;

    private const int MostCells = 256;

    /// <summary>
    /// The points that have rows, by setting and then by control. The control with the most values counts fastest.
    /// </summary>
    public static int[] InOrder(PointTable points, SweepStatistics data)
    {
        int[] order = data.Active.ToArray();
        int[] axes = order is [] ? [] : [0, .. Enumerable.Range(1, points[0].Length - 1)
            .OrderBy(axis => order.DistinctBy(j => points[j][axis]).Count())];
        Array.Sort(order, (one, other) =>
        {
            int first = Array.FindIndex(axes, axis => points[one][axis] != points[other][axis]);
            return first < 0 ? 0 : points[one][axes[first]].CompareTo(points[other][axes[first]]);
        });
        return order;
    }

    /// <summary>Null when the parameters leave nothing to test.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="energy">The squares of one shot's signal.</param>
    /// <param name="widening">How much larger the variances really are.</param>
    public static GoodnessOfFit? Test(SweepFit fit, double energy, double widening)
    {
        int p = fit.Box.Count;
        var sum = new SquareSum();
        SmallMatrix[] absorbed = [new(p), new(p), new(p)];
        long least = Math.Max(FewestRows, fit.Rows / MostCells), left = fit.Rows;
        PointMoments cell = default;
        var slopes = new Complex[p];
        foreach (int j in InOrder(fit.Points, fit.Statistics))
        {
            PointMoments rows = fit.Statistics[j];
            cell += rows with { Mean = fit.Residual(j) };
            left -= rows.Rows;
            for (int a = 0; a < p; a++)
            {
                slopes[a] += (double)rows.Shots / cell.Shots * (fit.Point.Values[j][1 + a] - slopes[a]);
            }

            if (cell.Rows >= least && (left == 0 || left >= FewestRows))
            {
                Add(sum, absorbed, cell, slopes, fit.Shots);
                cell = default;
            }
        }

        sum.AllowFor(fit, absorbed);
        double excess = sum.Value - sum.First;
        return sum.Test(widening) is { } result
            ? result with { Misfit = excess <= 0 ? 0 : Math.Sqrt(excess / Math.Max(fit.Shots * energy, excess)) }
            : null;
    }

    private static void Add(SquareSum sum, SmallMatrix[] absorbed, in PointMoments cell, Complex[] slopes, long shots)
    {
        Noise noise = 1.0 / (cell.Rows - 1) * cell.Scatter, power = noise;
        var (large, small) = noise.Eigenvalues();
        sum.Value += cell.Shots * Noise.Dot(cell.Mean, cell.Mean);
        sum.First += large + small;
        sum.Second += (large * large) + (small * small);
        sum.Third += (large * large * large) + (small * small * small);
        sum.Dof = Math.Min(sum.Dof, cell.Rows - 1);
        foreach (SmallMatrix matrix in absorbed)
        {
            SweepNoise.AddOuter(matrix.Values, (double)cell.Shots / shots, slopes, power);
            Complex first = noise * new Complex(power.II, power.IQ), second = noise * new Complex(power.IQ, power.QQ);
            power = new(first.Real, first.Imaginary, second.Imaginary);
        }
    }
}
