using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>weak_signal</c>: the fitted signal is so small that the maximum may be one of the noise.</summary>
internal static class WeakSignal
{
    /// <summary>The standard deviations by which the shots hold the fitted signal, beside any fitted offsets.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="all">Its quadratic, in which the signal's own direction follows the parameters.</param>
    /// <param name="isOffset">Whether a parameter moves an offset, and not the dynamics.</param>
    public static double Strength(IMaximum fit, Quadratic all, Func<int, bool> isOffset)
    {
        int count = fit.Box.Count;
        SmallMatrix offsets = fit.Point.Information.Scaled([.. Enumerable.Range(0, count).Select(a => isOffset(a) ? 1.0 : 0)]);
        var test = ScoreTest.Of(all, PseudoInverse.Of(offsets).Inverse, count, fit.Shots);
        return test.CanBeSeen ? (1 + test.Size) / test.Error : 0;
    }

    /// <param name="fit">The fit.</param>
    /// <param name="strength">From <see cref="Strength"/>.</param>
    /// <param name="needed">What it should reach.</param>
    /// <param name="signal">The test of the signal's size, with every parameter fitted.</param>
    /// <param name="energy">The squares of one shot's signal.</param>
    public static EstimateWarning? Warning(IMaximum fit, double strength, double needed, ScoreTest signal, double energy) =>
        strength < needed && fit.Sandwich.Bread.Nullity < fit.Box.Count && !IsNullMeasurement(fit, signal, energy)
            ? new(
                WarningCodes.WeakSignal,
                $"The fitted signal stands only {Numerals.Fixed(Math.Max(0, strength), 1)} standard deviations above the noise, "
                + $"and needs {Numerals.Plain(needed, 2)}: this maximum may be one of the noise. Take more shots.",
                Blocking: true)
            : null;

    // A signal that is tuned to zero is measured like any other, if the model passes straight through zero: the shots then say as
    // much about every parameter with no signal as with this one. A frequency, say, would be lost.
    private static bool IsNullMeasurement(IMaximum fit, ScoreTest signal, double energy)
    {
        const double MostLeft = 0.1, LeastKept = 0.5;
        double[] nearest = [.. fit.Point.X.Select((x, a) => fit.Box.Confine(a, x + signal.Direction[a]))];

        // A bound may keep the signal from zero.
        double[] held = [.. nearest.Select((x, a) => fit.Box.IsPeriodic(a) ? 0 : x - fit.Point.X[a] - signal.Direction[a])];
        return signal.Information + fit.Point.Information.Quadratic(held) < MostLeft * energy
            && fit.Measure(nearest) is { } silent
            && Enumerable.Range(0, silent.X.Length).All(a => silent.Information[a, a] >= LeastKept * fit.Point.Information[a, a]);
    }
}
