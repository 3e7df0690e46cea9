namespace OnlineSme;

/// <summary>Something that may be wrong with an estimate.</summary>
/// <param name="Code">One of <see cref="WarningCodes"/>.</param>
/// <param name="Message">What was seen, and what to do.</param>
/// <param name="Blocking">Whether it makes the estimate unusable.</param>
public sealed record EstimateWarning(string Code, string Message, bool Blocking);

/// <summary>The codes of the warnings.</summary>
public static class WarningCodes
{
    /// <summary>A setting's sandwich rests on fewer than 30 rows.</summary>
    public const string TooFewShots = "too_few_shots";

    /// <summary>A parameter sits on its bound.</summary>
    public const string AtBound = "at_bound";

    /// <summary>The information matrix is singular.</summary>
    public const string NotIdentifiable = "not_identifiable";

    /// <summary>A separate maximum cannot be rejected at the 1% level.</summary>
    public const string Ambiguous = "ambiguous";

    /// <summary>The model does not explain the record.</summary>
    public const string PoorFit = "poor_fit";

    /// <summary>The stored statistics cannot give V-hat at this estimate.</summary>
    public const string CovarianceInexact = "covariance_inexact";

    /// <summary>The parameters moved during the run.</summary>
    public const string Drift = "drift";

    /// <summary>Blocks of shots scatter more than independent shots would.</summary>
    public const string CorrelatedShots = "correlated_shots";

    /// <summary>Integer samples sit at the ends of their range.</summary>
    public const string Clipped = "clipped";

    /// <summary>The fitted dynamics are faster than the sampling.</summary>
    public const string Undersampled = "undersampled";

    /// <summary>The noise amplitude is off the model's.</summary>
    public const string NoiseScale = "noise_scale";

    /// <summary>The noise is more correlated than the model explains.</summary>
    public const string ColouredNoise = "coloured_noise";

    /// <summary>The data ask for an effect that the model lacks.</summary>
    public const string MissingEffect = "missing_effect";

    /// <summary>More levels of an oscillator would move the estimate.</summary>
    public const string Truncation = "truncation";

    /// <summary>The signal is too weak for the maximum to be told from noise.</summary>
    public const string WeakSignal = "weak_signal";

    /// <summary>The shots contradict a parameter's prior.</summary>
    public const string PriorConflict = "prior_conflict";

    /// <summary>The likelihood left out shots that the model's noise cannot have produced.</summary>
    public const string WildShots = "wild_shots";

    /// <summary>Every code.</summary>
    public static IReadOnlyList<string> All { get; } =
    [
        TooFewShots, AtBound, NotIdentifiable, Ambiguous, PoorFit, CovarianceInexact, Drift, CorrelatedShots, Clipped,
        Undersampled, NoiseScale, ColouredNoise, MissingEffect, Truncation, WeakSignal, PriorConflict, WildShots,
    ];
}
