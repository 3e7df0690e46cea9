using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The maximum contrast with its checks: over a whole run, or over its window.</summary>
/// <param name="fit">The maximum.</param>
/// <param name="correlation">Says how blocks of its shots scatter.</param>
/// <param name="machines">The statistics that its own were merged from, if any.</param>
/// <param name="recent">For a window: its blocks, and the watch and the fit of its run.</param>
internal sealed class ContrastMethod(
    ContrastFit fit,
    Func<ContrastFit, Widening?> correlation,
    List<RecordStatistics> machines,
    (BlockWindow<RecordBlock> Window, ScoreWatch Watch, ContrastFit Run)? recent = null) : IMethod
{
    // A fit that stays poor is searched widely again only when the shots have grown this many times.
    public const double GrowthBetweenWideSearches = 1.5;

    private readonly FitReviewer _reviewer = new(fit, correlation);
    private long _widelySearchedShots;
    private bool _mustReview;
    private WindowLag? _lag;
    private double[]? _trendBias;
    private LocalFit? _result;

    public ContrastFit Maximum => fit;

    public Findings Findings { get; private set; } = new();

    /// <summary>The warning that the machines' shots pull apart, if the last review found so.</summary>
    public EstimateWarning? Disagreement { get; private set; }

    /// <summary>Says that the statistics are now of other shots, whose maximum may lie anywhere.</summary>
    public void Restart()
    {
        _mustReview = true;
        _widelySearchedShots = 0;
    }

    public bool TryRefit()
    {
        _result = null;
        return !_mustReview && fit.TryClimb();
    }

    public void Review()
    {
        _result = null;
        _mustReview = false;
        Findings = _reviewer.Review(fit.Search(thorough: false));
        if (fit is { Defined: true, Sizes.ModelShots: > 0 } && fit.WeighPriors())
        {
            // Only the review has worked out the noise of averaged rows.
            Findings = _reviewer.Review(fit.Search(thorough: false));
        }

        if (Findings.Fit is { PValue: > TestLevels.WiderSearch })
        {
            _widelySearchedShots = 0;
        }
        else if (Findings.Fit is not null && fit.Sizes.Shots >= GrowthBetweenWideSearches * _widelySearchedShots)
        {
            SearchWidely();
        }

        Disagreement = PartComparison.OfMachines(fit, machines);
        _lag = null;
        _trendBias = null;
        if (recent is not var (window, watch, run) || !fit.Defined || fit.Sizes.FewestRows < TestLevels.EnoughRows)
        {
            return;
        }

        if (fit.Model.Estimation.Trend)
        {
            _trendBias = RecordTrend.Of(fit, window).Bias(x => RecordTrend.Pull(fit, x));
        }
        else if (fit.Statistics.Active.All(s => window.Total.Times(s).Shots >= fit.Statistics[s].Shots))
        {
            _lag = WindowLag.Of(Describe(), fit, RecordTrend.Of(fit, window), watch.Log.Alarms, run.Defined ? run : null);
        }
    }

    public LocalFit Fit() => _result ??= fit.Defined
        ? AtPresent(Describe())
        : QuickChecks.WithoutEstimate(fit.Sizes.Shots, fit.Calibration?.Warning);

    private void SearchWidely()
    {
        double before = fit.Point.Cost;
        List<Maximum> maxima = fit.Search(thorough: true);
        Findings = fit.Point.Cost < before * (1 - 1e-9) || fit.Calibration is not null ? _reviewer.Review(maxima) : Findings;
        _widelySearchedShots = Findings.Fit is { PValue: > TestLevels.WiderSearch } ? 0 : fit.Sizes.Shots;
    }

    private LocalFit Describe()
    {
        ParameterBox box = fit.Tables.Box;
        var local = LocalFit.At(fit.Tables.Model, box, box.ToTheta(fit.Point.X), fit.Point.Score, fit.Sandwich, fit.Sizes.Shots);
        return local with
        {
            Warnings = QuickChecks.Run(fit, Findings, local.Warnings),

            // A lone shot has no scatter, which must not pass for an error of zero.
            VHat = fit.Sizes.FewestRows < 2 || Findings.CovarianceMissing ? null : local.VHat,
            Dof = Math.Min(
                fit.Sizes.FewestRows - 1, Math.Min(Findings.NoiseDof, fit.Calibration?.Errors?.Dof ?? double.MaxValue)),
            Source = fit.Sizes.Source,
            Widening = Findings.Widening,
            Flattening = Findings.Model.Flattening,
            Tolerated = Findings.Model.Tolerated,
            Flaws = Findings.Model.Flaws,
            Goodness = Findings.Fit,
        };
    }

    private LocalFit AtPresent(LocalFit middle) =>
        recent is var (window, _, _) && fit.Model.Estimation.Trend
            ? RecordTrend.Of(fit, window).Follow(middle, _trendBias)
            : _lag?.AppliedTo(middle) ?? middle;
}
