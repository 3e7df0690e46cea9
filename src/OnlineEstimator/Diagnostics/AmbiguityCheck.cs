using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>ambiguous</c>: a maximum outside the error bars that the shots cannot reject at the 1% level.</summary>
/// <remarks>
/// Twice the shots times the difference in contrast is compared with chi-square, as a likelihood ratio would be for white noise,
/// after dividing by the noise variance along the difference of the two mean records.
/// </remarks>
internal static class AmbiguityCheck
{
    public static EstimateWarning? Run(ContrastFit fit, List<Maximum> maxima, NoiseLevels noise, Widening? widening)
    {
        ParameterBox box = fit.Tables.Box;
        double widened = widening?.Factors.Max() ?? 1;

        // No direction has more noise than all directions together, which rules out most rivals at once.
        double total = fit.Statistics.Active.Max(s => fit.Statistics[s].NeedsModelCovariance
            ? noise.ExpectedVariance[s] * Math.Max(1, noise.ColourFactor ?? 1)
            : TensorPrimitives.Sum<double>(fit.Statistics[s].Squares.Data) / fit.Statistics[s].Rows);
        double Statistic(Maximum other)
        {
            double deficit = 2 * fit.Statistics.Shots * (other.Cost - fit.Point.Cost) / widened;
            return deficit > TestLevels.CloseRival * total || !IsSeparate(fit, other.X) ? double.PositiveInfinity
                : deficit <= 1e-3 * total / fit.Tables.Length ? 0
                : deficit / NoiseAlong(fit, other.X, noise);
        }

        var close = maxima.Skip(1).Select(other => (Maximum: other, Statistic: Statistic(other)))
            .Where(one => one.Statistic < TestLevels.CloseRival).ToList();
        double margin = TestLevels.RivalMargin(close.Count);
        Maximum? rival = close.Where(one => one.Statistic < margin).Select(one => one.Maximum).FirstOrDefault();
        return rival is null ? null : new(
            WarningCodes.Ambiguous,
            $"{Phrases.Point(box, rival.X)} fits about as well as {Phrases.Point(box, fit.Point.X)}. More shots may decide. "
            + "If the two mirror each other, none will: narrow the bounds to one, or add a setting that tells them apart.",
            Blocking: true);
    }

    private static bool IsSeparate(ContrastFit fit, double[] x) => Enumerable.Range(0, x.Length).Any(a =>
    {
        double apart = fit.Tables.Box.Difference(a, x[a], fit.Point.X[a]);
        return fit.Sandwich.Bread.Determines(a) && Math.Abs(apart) > 1e-8
            && apart * apart * fit.Statistics.Shots > TestLevels.Rival * fit.Sandwich.VHat[a, a];
    });

    private static double NoiseAlong(ContrastFit fit, double[] x, NoiseLevels noise)
    {
        var rival = new ContrastPoint(fit.Tables, x);
        double variance = 0, length = 0;
        foreach (int setting in fit.Statistics.Active.Where(setting => fit.Function.Evaluate(rival, setting)))
        {
            Moments moments = fit.Statistics[setting];
            AlignedMatrix difference = ContrastFunction.Difference(rival, fit.Point, setting);
            double squares = TensorPrimitives.SumOfSquares<double>(difference.Data);
            length += moments.Shots * squares;
            variance += moments.Shots * (moments.NeedsModelCovariance
                ? ModelVariance(fit, setting, difference, noise)
                : MeasuredVariance(moments, fit.Tables.Bases[setting], difference, squares));
        }

        return length > 0 ? variance / length : double.PositiveInfinity;
    }

    private static double MeasuredVariance(Moments moments, ScoreBasis basis, AlignedMatrix direction, double squares)
    {
        AlignedMatrix coordinates = new(1, basis.Size), weighted = new(1, basis.Size);
        basis.Project(direction.View, coordinates);
        MatrixKernels.Multiply(coordinates.View, moments.Scatter.View, weighted.View);
        double outside = basis.SquaresPerOutsideDirection(moments);
        double inside = TensorPrimitives.Dot<double>(coordinates.Data, weighted.Data);
        double squaresOutside = Math.Max(0, squares - TensorPrimitives.SumOfSquares<double>(coordinates.Data));
        return (inside + (outside * squaresOutside)) / Math.Max(1, moments.Rows - 1);
    }

    private static double ModelVariance(ContrastFit fit, int setting, AlignedMatrix direction, NoiseLevels noise)
    {
        var covariance = new RecordCovariance(fit.Tables.Settings[setting], 1);
        noise.Amplitudes.CopyTo(covariance.Amplitudes, 0);
        return covariance.Compute(fit.Point.X, direction.View)
            ? (noise.ColourFactor ?? 1) * covariance[0, 0]
            : double.PositiveInfinity;
    }
}
