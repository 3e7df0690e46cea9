using System.Numerics.Tensors;
using OnlineSme.Models;

namespace OnlineSme.Likelihood;

/// <summary>
/// The maximum within the box of the sum of some epochs' quadratics, theta = (sum J)^-1 sum (J Theta + s), and its
/// sandwich covariance (sum J)^-1 (sum s s^T) (sum J)^-1.
/// </summary>
internal sealed class PooledFit
{
    private readonly ParameterBox _box;

    public PooledFit(IReadOnlyList<Epoch> epochs, ParameterBox box)
    {
        _box = box;
        Epoch[] bySize = [.. epochs.OrderByDescending(epoch => epoch.Shots)];
        Total = bySize[0].Blank();

        // A degenerate direction turns from epoch to epoch, which would make their sum look regular. So the rank is
        // judged on as few epochs as cover the settings.
        var cover = Total.Blank();
        foreach (var epoch in bySize)
        {
            Total.Absorb(epoch, box);
            if (epoch.Mixture.Where((shots, setting) => shots > 2 * cover.Mixture[setting]).Any())
            {
                cover.Absorb(epoch, box);
            }
        }

        int p = box.Count;
        bool[] felt = [.. Enumerable.Range(0, p).Select(a => cover.Information[a * (p + 1)] * Math.Pow(box.Widths[a], 2) > 1e-14)];
        var single = new Spectrum(cover.Information, felt);
        FeelsAll = Array.TrueForAll(felt, feels => feels);
        Undetermined = [.. Enumerable.Range(0, p).Where(single.InNullSpace)];
        var information = epochs.Count == 1 ? single : new Spectrum(Total.Information, felt, single.Nullity);
        Theta = box.Move(Total.Theta, BoundedStep(information, felt));

        double inflation = 1;
        if (information.Nullity == 0 && Total.Shots > p)
        {
            // The most informative shot is not credited, which also makes up for the fitted degrees of freedom.
            double[] sandwich = information.SolveRows(information.SolveRows(Total.Scatter));
            double[] widening = [.. Enumerable.Range(0, p).Select(a => 1 / Math.Sqrt(Math.Max(1 - Total.PeakShare(a), 1e-12)))];
            Covariance =
                [.. sandwich.Select((v, e) => (v + sandwich[(e % p * p) + (e / p)]) / 2 * (widening[e / p] * widening[e % p]))];
            inflation = Math.Max(1, information.MeanRatio(Total.Scatter));
        }

        // An epoch's Theta came from fewer shots, and lies within about one of its own standard errors of the estimate.
        var farthest = epochs.MaxBy(epoch => epoch.Distance(Theta, box))!;
        Stale = farthest.Distance(Theta, box) > inflation * Significance.ChiSquareLimit(p, 5) ? farthest : null;
    }

    /// <summary>All the shots.</summary>
    public Epoch Total { get; }

    public double[] Theta { get; }

    /// <summary>Null where the information is singular.</summary>
    public double[]? Covariance { get; }

    /// <summary>The parameters that take part in a combination on which the records have no information.</summary>
    public int[] Undetermined { get; }

    /// <summary>Whether the records depend on every parameter here, if only in a combination.</summary>
    public bool FeelsAll { get; }

    /// <summary>An epoch that was filtered too far from the estimate for its quadratic to hold here, if there is one.</summary>
    public Epoch? Stale { get; }

    // The active-set method: walk towards the maximum over the free parameters, hold the first that meets its bound, and
    // release one that the gradient pulls back inside.
    private double[] BoundedStep(Spectrum information, bool[] felt)
    {
        int p = _box.Count;
        double[] step = new double[p], gradient = [.. Total.Score];
        bool[] free = [.. felt];
        for (int round = 0; round < 4 * p; round++)
        {
            double[] direction = (round == 0 ? information : new Spectrum(Total.Information, free)).Solve(gradient);
            var (length, blocked) = (1.0, -1);
            for (int a = 0; a < p; a++)
            {
                double room = (direction[a] > 0 ? _box.Parameters[a].Max : _box.Parameters[a].Min) - Total.Theta[a] - step[a];
                if (!_box.Parameters[a].Periodic && direction[a] != 0 && room / direction[a] < length)
                {
                    (length, blocked) = (Math.Max(0, room / direction[a]), a);
                }
            }

            TensorPrimitives.MultiplyAdd(direction, length, step, step);
            for (int a = 0; a < p; a++)
            {
                gradient[a] = Total.Score[a] - TensorPrimitives.Dot<double>(Total.Information.AsSpan(a * p, p), step);
            }

            for (int a = 0; a < p && blocked < 0; a++)
            {
                double inwards = ((_box.Parameters[a].Min + _box.Parameters[a].Max) / 2) - Total.Theta[a] - step[a];
                blocked = felt[a] && !free[a] && gradient[a] * inwards > 0 ? a : -1;
            }

            if (blocked < 0)
            {
                break;
            }

            free[blocked] = !free[blocked];
        }

        return step;
    }
}
