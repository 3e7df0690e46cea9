using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>
/// The maximum within the box of the sum of some epochs' quadratics, theta = (sum J)^-1 sum (J Theta + s), and its
/// sandwich covariance (sum J)^-1 (sum s s^T) (sum J)^-1. Any priors join those sums.
/// </summary>
internal sealed class PooledFit
{
    // Information up to this, over all shots and the whole width of the bounds, is rounding.
    private const double Negligible = 1e-14;

    private readonly ParameterBox _box;

    public PooledFit(IReadOnlyList<Epoch> epochs, ParameterBox box)
    {
        _box = box;
        (Total, Epoch cover) = Pool(epochs);
        var priors = new Priors(box);
        bool[] felt =
            [.. box.Widths.Select((width, a) => (cover.Information[a, a] * width * width) + priors.Stiffness(a) > Negligible)];
        double[] toUnit = [.. box.Widths.Select((width, a) => felt[a] ? width : 0)];
        FeelsAll = !felt.Contains(false);

        // A degenerate direction turns from epoch to epoch, which would make their sum look regular. So the rank is
        // judged on as few epochs as cover the settings.
        Quadratic PerShot(Epoch epoch)
        {
            Quadratic quadratic = epoch.PerShot(toUnit);
            priors.AddTo(quadratic, box.ToUnit(epoch.Theta), Math.Max(1, epoch.Shots));
            priors.AddToScatter(quadratic.Scatter, Math.Max(1, epoch.Shots));
            return quadratic;
        }

        Quadratic total = PerShot(Total);
        Sandwich ofCover = new Sandwich(box.Count).Compute(PerShot(cover), 0);
        Sandwich ofTotal = new Sandwich(box.Count).Compute(total, 0, ofCover.Bread.Nullity);
        Sandwich = ofCover.Bread.Nullity > 0 ? ofCover : ofTotal;
        double[] step = BoundedStep(total, ofTotal.Bread, felt);
        Theta = box.Move(Total.Theta, [.. step.Select((length, a) => length * box.Widths[a])]);
        Score = [.. total.Score.Zip(total.Information * step, (score, used) => score - used)];

        Conflict = priors.Conflict(box.ToUnit(Theta), ofTotal, Math.Max(1, Total.Shots), null);
        double inflation = 1;
        if (Sandwich.Bread.Nullity == 0 && Total.Shots > box.Count)
        {
            // The most informative shot is not credited, which also makes up for the fitted degrees of freedom.
            double PeakShare(int a) => Total.Peak[a] * toUnit[a] * toUnit[a] / (Total.Shots * total.Information[a, a]);
            double[] widening = [.. felt.Select((_, a) => 1 / Math.Sqrt(Math.Max(1 - PeakShare(a), 1e-12)))];
            Sandwich.VHat.Scaled(widening).Values.CopyTo(Sandwich.VHat.Values);
            Covariance = 1.0 / Total.Shots * Sandwich.InUnitsOf(box);
            inflation = Math.Max(1, (Sandwich.Bread.Inverse * total.Scatter).Trace / box.Count);
        }

        // An epoch's Theta came from fewer shots, and lies within about one of its own standard errors of the estimate.
        Epoch farthest = epochs.MaxBy(epoch => epoch.Distance(Theta, box))!;
        Stale = farthest.Distance(Theta, box) > inflation * Tails.ChiSquareAt(TestLevels.StaleEpoch, box.Count) ? farthest : null;
    }

    /// <summary>All the shots.</summary>
    public Epoch Total { get; }

    public double[] Theta { get; }

    /// <summary>The score of one shot that is left there, in unit coordinates.</summary>
    public double[] Score { get; }

    /// <summary>Where it is singular, it serves only to name the null directions.</summary>
    public Sandwich Sandwich { get; }

    /// <summary>That of the estimate, in its own units. Null where the information is singular.</summary>
    public SmallMatrix? Covariance { get; }

    /// <summary>The warning that the shots contradict a prior, if they do.</summary>
    public EstimateWarning? Conflict { get; }

    /// <summary>Whether the records depend on every parameter here, if only in a combination.</summary>
    public bool FeelsAll { get; }

    /// <summary>An epoch that was filtered too far from the estimate for its quadratic to hold here, if there is one.</summary>
    public Epoch? Stale { get; }

    // The sum of all the epochs, and of the largest ones that cover the settings, about the Theta of the very largest.
    private (Epoch Total, Epoch Cover) Pool(IReadOnlyList<Epoch> epochs)
    {
        Epoch[] bySize = [.. epochs.OrderByDescending(epoch => epoch.Shots)];
        Epoch total = bySize[0].Blank(), cover = total.Blank();
        foreach (Epoch epoch in bySize)
        {
            total.Absorb(epoch, _box);
            if (epoch.Mixture.Where((shots, setting) => shots > 2 * cover.Mixture[setting]).Any())
            {
                cover.Absorb(epoch, _box);
            }
        }

        return (total, cover);
    }

    // The active-set method, in unit coordinates: walk towards the maximum over the free parameters, hold the first that meets
    // its bound, and release one that the gradient pulls back inside.
    private double[] BoundedStep(Quadratic quadratic, PseudoInverse inverse, bool[] felt)
    {
        double[] start = _box.ToUnit(Total.Theta), step = new double[_box.Count], gradient = [.. quadratic.Score];
        bool[] free = [.. felt];
        for (int round = 0; round < 4 * step.Length; round++)
        {
            double[] direction = inverse.Inverse * gradient;
            double Room(int a) => _box.IsPeriodic(a) || direction[a] == 0 ? double.PositiveInfinity
                : ((direction[a] > 0 ? 1 : 0) - start[a] - step[a]) / direction[a];
            int nearest = Enumerable.Range(0, step.Length).MinBy(Room);
            double room = Room(nearest);
            Lanes.AddScaled(direction, Math.Clamp(room, 0, 1), step);
            TensorPrimitives.Subtract<double>(quadratic.Score, quadratic.Information * step, gradient);

            bool PulledInside(int a) => felt[a] && !free[a] && gradient[a] * (0.5 - start[a] - step[a]) > 0;
            int switched = room < 1 ? nearest : Enumerable.Range(0, step.Length).FirstOrDefault(PulledInside, -1);
            if (switched < 0)
            {
                break;
            }

            free[switched] = !free[switched];
            inverse = PseudoInverse.Of(quadratic.Information.Scaled([.. free.Select(isFree => isFree ? 1.0 : 0)]));
        }

        return step;
    }
}
