using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Whether the contrast falls off around its maximum as fast as the errors assume. For one thread.</summary>
/// <remarks>
/// Each parameter is moved a few errors to either side, and the others make up for it. Where the contrast has then fallen f times
/// less than its quadratic says, values sqrt(f) times further out fit as well, and the interval reaches that far.
/// </remarks>
internal sealed class ShapeCheck(IMaximum fit)
{
    private const int MostSteps = 4;

    // Within this share of the distance, a bound leaves nothing to be missed on its side.
    private const double LeastRoom = 0.5;

    private readonly ParameterBox _box = fit.Box;

    /// <summary>f for each parameter; null if all are 1.</summary>
    public Flatness[]? Run()
    {
        Flatness[] all =
            [.. Enumerable.Range(0, _box.Count).Select(a => new Flatness(Soften(Factor(a, -1)), Soften(Factor(a, 1))))];
        return all.Any(each => each != new Flatness(1, 1)) ? all : null;
    }

    /// <summary>The warning for a contrast that is too flat to be made up for.</summary>
    public EstimateWarning? Warning(Flatness[]? all) =>
        all?.Index().Where(each => fit.Model.Quantities.Matters[each.Index])
            .Where(each => Math.Max(each.Item.Below, each.Item.Above) > TestLevels.TooFlat)
            .Select(each => _box.Parameters[each.Index].Name).ToArray() is [_, ..] names
            ? new(
                WarningCodes.Ambiguous,
                $"Values of {Phrases.List(names)} far outside the error bars fit nearly as well, so no interval can be trusted. "
                + "Take more shots, or fit fewer parameters.",
                Blocking: true)
            : null;

    // A slight flatness on one side is the skew that every finite run has, and is made up for on the other.
    private static double Soften(double factor)
    {
        double share = Math.Max(0, factor - TestLevels.SlightlyFlat) / (TestLevels.Flat - TestLevels.SlightlyFlat);
        return share >= 1 ? factor : double.Lerp(1, TestLevels.Flat, share);
    }

    private double Factor(int a, int side)
    {
        const double Largest = 25;
        SmallMatrix bread = fit.Sandwich.Bread.Inverse;
        double wanted = TestLevels.ShapeDistance * Math.Sqrt(fit.Sandwich.VHat[a, a] / fit.Shots);
        double room = _box.IsPeriodic(a) ? 0.25 : side > 0 ? 1 - fit.Point.X[a] : fit.Point.X[a];
        double step = side * Math.Min(wanted, room), expected = step * step / (2 * bread[a, a]);

        // Differences this small are lost in the cost's rounding, and the contrast is then quadratic anyway.
        if (!fit.Sandwich.Bread.Determines(a) || room < LeastRoom * wanted || !(expected > 1e-9 * fit.Point.Cost))
        {
            return 1;
        }

        double[] x = [.. fit.Point.X.Select((value, b) => _box.Confine(b, value + (step * bread[a, b] / bread[a, a])))];
        double rise = Profile(a, x, fit.Point.Cost + (expected / TestLevels.SlightlyFlat)) - fit.Point.Cost;
        return expected / Math.Max(rise, expected / Largest);
    }

    // The least cost with one parameter held. It stops as soon as that is clearly above a cost that is enough.
    private double Profile(int held, double[] x, double enough)
    {
        double best = double.PositiveInfinity;
        for (int i = 0; i < MostSteps; i++)
        {
            if (fit.Measure(x) is not { } trial || trial.Cost >= best)
            {
                break;
            }

            best = trial.Cost;
            bool Free(int b) => b != held && !(_box.IsAtBound(b, x[b]) && (x[b] - 0.5) * trial.Score[b] > 0);
            SmallMatrix information = trial.Information.Scaled([.. x.Select((_, b) => Free(b) ? 1.0 : 0)]);
            double[] step = new PseudoInverse(x.Length).Compute(information, trial.Negligible).Inverse * trial.Score;
            double gain = TensorPrimitives.Dot<double>(step, trial.Score) / 2;
            if (best - gain > enough || gain < 0.01 * (enough - fit.Point.Cost))
            {
                return best - gain;
            }

            x = [.. x.Select((value, b) => _box.Confine(b, value + step[b]))];
        }

        return best;
    }
}
