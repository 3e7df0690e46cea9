using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>How far a window without <c>trend</c> lags behind parameters that move. Its errors must allow for that.</summary>
/// <remarks>
/// The lag is 1.7 errors for each standard deviation of the slope, so a strict test comes too late. But a parameter that has
/// raised a drift alarm, or left its mean over the run, is known to move, and needs far less proof.
/// </remarks>
/// <param name="Allowance">The covariance that the lag adds.</param>
/// <param name="Flaw">The advice to fit a trend, if that is clear.</param>
internal sealed record WindowLag(SmallMatrix Allowance, Flaw? Flaw)
{
    /// <param name="middle">The window's own maximum.</param>
    /// <param name="fit">Its fit.</param>
    /// <param name="trend">The line through it.</param>
    /// <param name="alarms">The run's.</param>
    /// <param name="run">The run's fit, if it has one.</param>
    public static WindowLag? Of(LocalFit middle, IMaximum fit, TrendFit trend, IReadOnlyList<DriftAlarm> alarms, IMaximum? run)
    {
        if (trend.Follow(middle) is not { Rates: { } rates } present)
        {
            return null;
        }

        Model model = fit.Model;
        var moving = (
            from a in Enumerable.Range(0, model.Parameters.Count)
            let name = model.Parameters[a].Name
            let error = Math.Sqrt(rates.Covariance[a, a])
            let known = HasLeft(fit, run, a) || alarms.Any(alarm => alarm.Parameters.Contains(name))
            where model.Quantities.Matters[a] && error > 0
            let deviations = Math.Abs(rates.Values[a]) / error
            where deviations > (known ? TestLevels.LagOfMover : TestLevels.Trend)
            select (Clear: deviations > TestLevels.TrendOfMover,
                Phrase: $"{name} ({Numerals.Short(rates.Values[a], 2)} +- {Numerals.Short(error, 2)} a shot)")).ToList();
        string[] clear = [.. moving.Where(each => each.Clear).Select(each => each.Phrase)];
        var cause = new Cause(
            clear.Length == 0 ? "" : $"a trend in {Phrases.List(clear)}, and the errors have been widened by the window's lag",
            "add trend = true to [estimation]",
            fit.Box.Difference(present.Theta!, middle.Theta!));
        Flaw? flaw = clear.Length == 0 ? null : new(WarningCodes.MissingEffect, [cause]);
        return moving.Count == 0 ? null : new(cause.Allowance, flaw);
    }

    public LocalFit AppliedTo(LocalFit middle) =>
        middle.Tolerating(Allowance) with { Flaws = Flaw is null ? middle.Flaws : [.. middle.Flaws, Flaw] };

    // The run holds the window, so the variance of their difference is the difference of their variances.
    private static bool HasLeft(IMaximum window, IMaximum? run, int a) =>
        run is not null && run.Shots > window.Shots
        && Math.Abs(window.Box.Difference(a, window.Point.X[a], run.Point.X[a])) > TestLevels.Trend
            * Math.Sqrt(window.Sandwich.VHat[a, a] * ((1.0 / window.Shots) - (1.0 / run.Shots)));
}
