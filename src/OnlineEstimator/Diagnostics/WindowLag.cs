using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>How far a window without <c>trend</c> lags behind parameters that move. Its errors must allow for that.</summary>
/// <remarks>
/// The lag is 1.7 errors for each standard deviation of the slope, so a strict test comes too late. But a parameter that has
/// raised a drift alarm is known to move, and needs far less proof.
/// </remarks>
internal static class WindowLag
{
    public static Flaw? Run(LocalFit middle, ContrastFit fit, ShotWindow window, IReadOnlyList<DriftAlarm> alarms)
    {
        if (fit.Sizes.FewestRows < TestLevels.EnoughRows
            || fit.Statistics.Active.Any(s => window.Times(s).Shots < fit.Statistics[s].Shots)
            || TrendFit.Follow(middle, fit, window) is not { Rates: { } rates } present)
        {
            return null;
        }

        Model model = fit.Tables.Model;
        string[] moving =
        [
            .. from a in Enumerable.Range(0, model.Parameters.Count)
               let name = model.Parameters[a].Name
               let error = Math.Sqrt(rates.Covariance[a, a])
               let alarmed = alarms.Any(alarm => alarm.Parameters.Contains(name))
               where model.Quantities.Matters[a] && error > 0
               where Math.Abs(rates.Values[a]) > error * (alarmed ? TestLevels.TrendAfterAlarm : TestLevels.Trend)
               select $"{name} ({Numerals.Short(rates.Values[a], 2)} +- {Numerals.Short(error, 2)} a shot)",
        ];
        return moving.Length == 0 ? null : new(WarningCodes.MissingEffect,
        [
            new(
                $"a trend in {Phrases.List(moving)}, and the errors have been widened by the window's lag",
                "add trend = true to [estimation]",
                fit.Tables.Box.Difference(present.Theta!, middle.Theta!)),
        ]);
    }
}
