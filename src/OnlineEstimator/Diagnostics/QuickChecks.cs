using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The contrast's own warnings that are cheap enough to judge afresh for every estimate.</summary>
internal static class QuickChecks
{
    public const string Unchecked = "The checks have not yet been run on enough shots. They follow shortly.";

    // What the basis misses enters as white noise, so V-hat is off by less than this share's square root.
    private const double MostOutside = 1e-3;

    private const string Undefined =
        "The model's derivatives are undefined wherever the search began. Narrow the bounds to where it is smooth.";

    private const string AtEdge =
        "The estimate sits where the model stops being defined, as at the root of a rate that turns negative, and the error bars "
        + "do not hold there. Make that rate a parameter of its own; or, if it is truly zero, leave it out.";

    private const string TooFlat =
        "The contrast is too flat for the search to settle on a maximum. Take more shots, or fit fewer parameters.";

    private const string TooStiff = "The model is too stiff or too large here to give the covariance of averaged rows. "
        + "Send at least 30 rows for each setting, so that their own scatter can be used.";

    private const string OutsideBasis = "The bounds allow more kinds of record than the running statistics can hold, "
        + "so the errors at this estimate are approximate. Narrow the bounds around it, and fit again.";

    public static LocalFit WithoutEstimate(long shots, EstimateWarning? cause = null) => shots == 0
        ? new(0, [new(WarningCodes.TooFewShots, "There are no shots yet.", Blocking: true)])
        : new(shots, [cause ?? new(WarningCodes.PoorFit, Undefined, Blocking: true)]);

    /// <summary>The warning for a climb that did not converge.</summary>
    public static EstimateWarning? Of(ClimbEnd end) => end switch
    {
        ClimbEnd.AtEdge => new(WarningCodes.AtBound, AtEdge, Blocking: true),
        ClimbEnd.OutOfSteps => new(WarningCodes.NotIdentifiable, TooFlat, Blocking: true),
        _ => null,
    };

    /// <summary>All the fit's warnings: these, those that every method shares, and the last review's.</summary>
    public static List<EstimateWarning> Run(ContrastFit fit, Findings findings, IReadOnlyList<EstimateWarning> shared)
    {
        List<EstimateWarning> warnings = [];
        void Raise(string code, string? message, bool blocking = true)
        {
            if (message is not null && !warnings.Exists(warning => warning.Code == code))
            {
                warnings.Add(new(code, message, blocking));
            }
        }

        Raise(WarningCodes.TooFewShots, TooFewShots(fit, findings));
        Raise(WarningCodes.NoiseScale, fit.Calibration?.Warning?.Message);
        warnings.AddRange(shared);
        if (Of(fit.End) is { } unfinished)
        {
            Raise(unfinished.Code, unfinished.Message);
        }

        Raise(WarningCodes.CovarianceInexact, findings.CovarianceMissing ? TooStiff : null);
        Raise(WarningCodes.CovarianceInexact, fit.Scores.OutsideShare > MostOutside ? OutsideBasis : null);
        Raise(WarningCodes.Clipped, Clipped(fit.Sizes.ClippedRows), blocking: false);
        warnings.AddRange(findings.Warnings);
        return warnings;
    }

    private static string? TooFewShots(ContrastFit fit, Findings findings)
    {
        long rows = fit.Sizes.FewestRows;
        if (rows >= TestLevels.EnoughRows)
        {
            bool reviewed = findings.Sizes.FewestRows >= TestLevels.EnoughRows;
            return reviewed ? null : Unchecked;
        }

        string setting = fit.Tables.Model.Settings[fit.Sizes.SmallestSetting];
        return Invariant($"The errors rest on {rows} {(rows == 1 ? "row" : "rows")}")
            + $"{(setting == "" ? "" : $" of setting '{setting}'")}, and need 30. "
            + "Take more shots; or, if a row is the mean of several, give that number as its averages.";
    }

    private static string? Clipped(long rows) => rows == 0 ? null
        : Invariant($"Samples sit at an end of their integer range in {rows} of the rows. ")
            + "Clipping shrinks the signal: lower the gain before the digitiser, or centre its offset.";
}
