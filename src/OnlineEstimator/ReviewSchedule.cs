using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Inference;

namespace OnlineSme;

/// <summary>The fit that must come before the next row, for the drift detector and the likelihood to start from.</summary>
internal enum RequiredFit
{
    None,
    Refit,
    Review,
}

/// <summary>When a run is next searched and checked. Reviews thin out as it grows, so their cost per shot vanishes.</summary>
/// <remarks>
/// Most reviews may wait until the caller has time. A <see cref="RequiredFit"/> may not. Those depend on the rows alone, so
/// that alarms and the likelihood do not depend on how often anyone asks for an estimate.
/// </remarks>
internal sealed class ReviewSchedule(EstimatorState state, ContrastMethod contrast, ContrastMethod? window)
{
    // The share by which a run grows between reviews, and the factors for a fit that has turned worse and for a heavy model.
    private const double Growth = 0.125, WhenWorse = 0.125, WhenHeavy = 4;

    // A window's findings say little once it has grown this many times, and a short one is reviewed as if it were this long.
    private const double Outgrown = 1.25, ShortestWindow = 256;

    private readonly bool _heavy = contrast.Maximum.Tables.IsHeavy;
    private long _reviewedShots = -1;
    private double _nextRequired;
    private bool _settingIsNew;

    public RequiredFit Required { get; private set; } =
        state.Likelihood is { NeedsContrast: true } ? RequiredFit.Review : RequiredFit.None;

    /// <summary>Whether the last review covered every shot.</summary>
    public bool Reviewed => Shots == 0 || Shots == _reviewedShots;

    public bool ReviewDue =>
        !Reviewed && (Required != RequiredFit.None || _settingIsNew || WindowIsOutgrown || Shots - _reviewedShots >= Gap());

    private long Shots => state.Statistics.Shots;

    private bool WindowIsOutgrown => window is { Maximum.Sizes: var now, Findings.Sizes: var then }
        && (now.Shots > Outgrown * then.Shots
            || (now.FewestRows >= TestLevels.EnoughRows && then.FewestRows < TestLevels.EnoughRows));

    public void RowAdded(int setting)
    {
        _settingIsNew |= state.Statistics[setting].Rows is 1 or TestLevels.EnoughRows;
        bool doubled = state.Statistics.Rows >= TestLevels.EnoughRows && Shots >= _nextRequired;
        _nextRequired = doubled ? (double)Shots * (_heavy ? 16 : 2) : _nextRequired;
        Required = doubled || state.Likelihood is { NeedsContrast: true } ? RequiredFit.Review
            : state.Watch.CanBegin(setting) ? RequiredFit.Refit
            : RequiredFit.None;
    }

    public void ReviewDone()
    {
        _reviewedShots = Shots;
        _settingIsNew = false;
    }

    public void FitDone() => Required = RequiredFit.None;

    // The residual has outgrown noise since the last review, as when another maximum takes over.
    private static bool HasWorsened(ContrastMethod? method) =>
        method is { Maximum: { Defined: true } fit } && fit.Point.Cost * fit.Sizes.Shots > method.Findings.CostLimit;

    private double Gap()
    {
        double growth = Shots < TestLevels.EnoughRows ? 1 : Growth;
        growth *= HasWorsened(contrast) || HasWorsened(window) ? WhenWorse : 1;
        growth *= _heavy ? WhenHeavy : 1;
        long length = contrast.Maximum.Tables.Model.Estimation.Window;
        return growth * (window is null ? _reviewedShots : Math.Min(_reviewedShots, Math.Max(length, ShortestWindow)));
    }
}
