using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>ambiguous</c>: a maximum outside the error bars that the shots cannot reject at the 1% level.</summary>
/// <remarks>
/// Twice the shots times the difference in contrast is compared with chi-square, as a likelihood ratio would be for white noise,
/// after dividing by the noise variance along the difference of the two mean records.
/// </remarks>
internal static class AmbiguityCheck
{
    public static EstimateWarning? Run(
        ContrastFit fit, List<Maximum> maxima, NoiseLevels noise, DirectionNoise along, Widening? widening)
    {
        // No direction has more noise than all directions together, which rules out most rivals at once.
        double total = fit.Statistics.Active.Max(s => fit.Statistics[s].NeedsModelCovariance
            ? noise.ExpectedVariance[s] * Math.Max(1, noise.ColourFactor ?? 1)
            : TensorPrimitives.Sum<double>(fit.Statistics[s].Squares.Data) / fit.Statistics[s].Rows);
        return Warning(fit, Close(fit, maxima, (total, fit.Tables.Length), x => Difference(fit, x, along), widening));
    }

    /// <summary>The separate maxima within <see cref="TestLevels.CloseRival"/>, the highest first.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="maxima">Its own and the others.</param>
    /// <param name="noise">A bound on a shot's variance along any direction, and the number of directions.</param>
    /// <param name="difference">For another point: shots times the squared change d of the mean, and times d Cov d.</param>
    /// <param name="widening">Set while shots are correlated.</param>
    public static List<(Maximum Maximum, double Statistic)> Close(
        IMaximum fit,
        List<Maximum> maxima,
        (double Total, int Length) noise,
        Func<double[], (double Squares, double Variance)> difference,
        Widening? widening)
    {
        double widened = widening?.Largest(fit.Model) ?? 1;
        double Statistic(Maximum other)
        {
            double deficit = 2 * fit.Shots * (other.Cost - fit.Point.Cost) / widened;
            return deficit > TestLevels.CloseRival * noise.Total || !IsSeparate(fit, other.X) ? double.PositiveInfinity
                : deficit <= 1e-3 * noise.Total / noise.Length ? 0
                : deficit / NoiseAlong(fit, other.X, difference(other.X));
        }

        return [.. maxima.Skip(1).Select(other => (other, Statistic(other))).Where(one => one.Item2 < TestLevels.CloseRival)];
    }

    public static EstimateWarning? Warning(IMaximum fit, List<(Maximum Maximum, double Statistic)> close)
    {
        double margin = TestLevels.RivalMargin(close.Count);
        Maximum? rival = close.Where(one => one.Statistic < margin).Select(one => one.Maximum).FirstOrDefault();
        return rival is null ? null : new(
            WarningCodes.Ambiguous,
            $"{Phrases.Point(fit.Box, rival.X)} fits about as well as {Phrases.Point(fit.Box, fit.Point.X)}. More shots may "
            + "decide. If the two mirror each other, none will: narrow the bounds to one, "
            + "or add a setting that tells them apart.",
            Blocking: true);
    }

    // A rival that differs only in nuisances is no concern.
    private static bool IsSeparate(IMaximum fit, double[] x)
    {
        ParameterBox box = fit.Box;
        Quantities quantities = fit.Model.Quantities;
        double[] theta = box.ToTheta(fit.Point.X), rival = box.ToTheta(x), steps = box.Difference(rival, theta);
        Linearised[] here = quantities.At(theta);
        double[] there = quantities.Values(rival);
        double[][] nulls = fit.Sandwich.NullDirections(box);
        return quantities.Wanted.Where(q => Sandwich.Determines(nulls, here[q].Slopes)).Any(q =>
        {
            double apart = q < box.Count ? steps[q] : there[q] - here[q].Value;
            double[] slopes = [.. here[q].Slopes.Zip(box.Widths, (slope, width) => slope * width)];
            return !(Math.Abs(apart) <= 1e-8 * TensorPrimitives.Norm<double>(slopes)
                || apart * apart * fit.Shots <= TestLevels.Rival * fit.Sandwich.VHat.Quadratic(slopes));
        });
    }

    private static (double, double) Difference(ContrastFit fit, double[] x, DirectionNoise along)
    {
        var rival = new ContrastPoint(fit.Tables, x);
        double variance = 0, length = 0;
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Function.Evaluate(rival, setting)))
        {
            AlignedMatrix difference = ContrastFunction.Difference(rival, fit.Point, setting);
            length += fit.Statistics[setting].Shots * TensorPrimitives.SumOfSquares<double>(difference.Data);
            variance += fit.Statistics[setting].Shots * (along.Along(setting, difference)?[0, 0] ?? double.PositiveInfinity);
        }

        return (length, variance);
    }

    private static double NoiseAlong(IMaximum fit, double[] x, (double Squares, double Variance) ofShots)
    {
        var (length, variance) = ofShots;

        // Priors can tell apart what the shots cannot.
        foreach (int a in fit.Priors?.Parameters ?? [])
        {
            double squares = fit.Priors!.Stiffness(a) * Math.Pow(fit.Box.Difference(a, x[a], fit.Point.X[a]), 2);
            length += squares;
            variance += fit.Priors.Weights[a] * squares;
        }

        return length > 0 ? variance / length : double.PositiveInfinity;
    }
}
