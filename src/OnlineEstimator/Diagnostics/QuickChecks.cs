using OnlineSme.Fitting;
using OnlineSme.Models;
using OnlineSme.Statistics;
using static System.FormattableString;

namespace OnlineSme.Diagnostics;

/// <summary>The warnings that are cheap enough to judge afresh for every estimate.</summary>
internal static class QuickChecks
{
    // What the basis misses enters as white noise, so V-hat is off by less than this share's square root.
    private const double MostOutside = 1e-3;

    public static EstimateWarning NoShots { get; } = new(WarningCodes.TooFewShots, "There are no shots yet.", Blocking: true);

    public static EstimateWarning Undefined { get; } = new(
        WarningCodes.PoorFit,
        "The model's derivatives are undefined wherever the search began. Narrow the bounds to where it is smooth.",
        Blocking: true);

    private static EstimateWarning AtEdge { get; } = new(
        WarningCodes.AtBound,
        "The estimate sits where the model stops being defined, as at the root of a rate that turns negative, and the error bars "
        + "do not hold there. Make that rate a parameter of its own; or, if it is truly zero, leave it out.",
        Blocking: true);

    public static void Run(ContrastFit fit, List<EstimateWarning> warnings)
    {
        (SampleSizes sizes, ParameterBox box) = (fit.Sizes, fit.Prepared.Box);

        // The other checks have not spoken until a review has seen enough rows too.
        if (Math.Min(sizes.FewestRows, fit.Findings.FewestRows) < Moments.EnoughRows)
        {
            warnings.Add(TooFewShots(fit));
        }

        bool atBound = false;
        for (int a = 0; a < box.Count; a++)
        {
            atBound |= box.IsAtBound(a, fit.Point.X[a]);
        }

        if (atBound || fit.End == ClimbEnd.AtEdge)
        {
            warnings.Add(atBound ? AtBound(box, fit.Point.X) : AtEdge);
        }

        if (fit.Sandwich.Bread.Rank < box.Count || fit.End == ClimbEnd.OutOfSteps || Loose(fit) >= 0)
        {
            warnings.Add(NotIdentifiable(fit));
        }

        if (fit.Findings.CovarianceMissing || fit.Sandwich.OutsideShare > MostOutside)
        {
            warnings.Add(CovarianceInexact(fit));
        }

        if (sizes.ClippedRows > 0)
        {
            warnings.Add(Clipped(sizes.ClippedRows));
        }
    }

    // A parameter whose standard error exceeds the whole box, or -1. No linear error bar means anything then.
    private static int Loose(ContrastFit fit)
    {
        int a = fit.Prepared.Box.Count - 1;
        while (a >= 0 && !(fit.Sandwich.VHat[a * (fit.Prepared.Box.Count + 1)] > fit.Sizes.Shots))
        {
            a--;
        }

        return a;
    }

    private static EstimateWarning TooFewShots(ContrastFit fit)
    {
        (long rows, string setting) = (fit.Sizes.FewestRows, fit.Prepared.Model.Settings[fit.Sizes.SmallestSetting]);
        string what = Invariant($"{rows} {(rows == 1 ? "row" : "rows")}{(setting == "" ? "" : $" of setting '{setting}'")}");
        return new(
            WarningCodes.TooFewShots,
            rows >= Moments.EnoughRows
                ? "The checks have not yet been run on enough shots. They follow shortly."
                : $"The errors rest on {what}, and need 30. Take more shots; or, if a row is the mean of several, "
                    + "give that number as its averages.",
            Blocking: true);
    }

    private static EstimateWarning AtBound(ParameterBox box, double[] x) => new(
        WarningCodes.AtBound,
        Phrases.List(Enumerable.Range(0, box.Count).Where(a => box.IsAtBound(a, x[a]))
            .Select(a => $"{box.Parameters[a].Name} sits on its {(x[a] <= 0 ? "lower" : "upper")} bound of "
                + Phrases.Number(box.ToTheta(a, x[a]), 6)))
        + ", where the error bars do not hold. Widen the bounds; or, if that is the true value, make it a definition.",
        Blocking: true);

    private static EstimateWarning NotIdentifiable(ContrastFit fit) => new(
        WarningCodes.NotIdentifiable,
        fit.Sandwich.Bread.Rank < fit.Prepared.Box.Count
            ? $"At this estimate, {Phrases.List(Phrases.NullDirections(fit.Prepared.Box, fit.Sandwich.Bread))}. "
                + "Fix one parameter as a definition, or add a setting or channel that separates them."
            : Loose(fit) is int a and >= 0
            ? $"The error of {fit.Prepared.Box.Parameters[a].Name} is wider than its bounds. "
                + "Take more shots, or fit fewer parameters."
            : "The contrast is too flat for the search to settle on a maximum. Take more shots, or fit fewer parameters.",
        Blocking: true);

    private static EstimateWarning CovarianceInexact(ContrastFit fit) => new(
        WarningCodes.CovarianceInexact,
        fit.Findings.CovarianceMissing
            ? "The model is too stiff or too large here to give the covariance of averaged rows. "
                + "Send at least 30 rows for each setting, so that their own scatter can be used."
            : "The bounds allow more kinds of record than the running statistics can hold, "
                + "so the errors at this estimate are approximate. Narrow the bounds around it, and fit again.",
        Blocking: true);

    private static EstimateWarning Clipped(long rows) => new(
        WarningCodes.Clipped,
        Invariant($"Samples sit at an end of their integer range in {rows} of the rows. ")
        + "Clipping shrinks the signal: lower the gain before the digitiser, or centre its offset.",
        Blocking: false);
}
