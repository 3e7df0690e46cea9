using OnlineSme.Diagnostics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>A sweep's maximum contrast with its checks: over a whole run, or over its window.</summary>
/// <param name="fit">The maximum.</param>
/// <param name="state">The run's.</param>
/// <param name="run">For a window, the fit of its run.</param>
internal sealed class SweepMethod(SweepFit fit, SweepState state, SweepFit? run = null) : IMethod
{
    private readonly SweepReview _review = new(fit);
    private long _widelySearchedShots;
    private bool _mustReview;
    private WindowLag? _lag;
    private double[]? _trendBias;
    private LocalFit? _result;

    public SweepFit Maximum => fit;

    public SweepFindings Findings { get; private set; } = new();

    /// <summary>The warning that the machines' shots pull apart, if the last review found so.</summary>
    public EstimateWarning? Disagreement { get; private set; }

    /// <summary>Whether the fit has the rows for checks that the last review had not.</summary>
    public bool AwaitsChecks => fit.Defined && _review.HasEnoughRows && !Findings.IsComplete;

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
        Check(fit.Search(thorough: false));
        if (Findings.Fit?.PValue < TestLevels.WiderSearch
            && fit.Shots >= ContrastMethod.GrowthBetweenWideSearches * _widelySearchedShots)
        {
            Check(fit.Search(thorough: true));
            _widelySearchedShots = fit.Shots;
        }

        bool complete = Findings.IsComplete, trend = fit.Model.Estimation.Trend;
        Disagreement = !complete || run is not null ? null : PartComparison.OfMachines(
            fit, [.. state.Machines.Where(machine => machine.Shots >= TestLevels.EnoughRows).Select(_review.Pulls)]);
        _trendBias = complete && run is not null && trend
            ? Trend().Bias(x => fit.Measure(x) is { } moved ? fit.Pull(moved.Values) : null)
            : null;
        _lag = complete && run is not null && !trend
            ? WindowLag.Of(Describe(), fit, Trend(), state.Watch.Log.Alarms, run.Defined ? run : null)
            : null;
    }

    public LocalFit Fit() => _result ??= !fit.Defined ? QuickChecks.WithoutEstimate(fit.Shots)
        : run is not null && fit.Model.Estimation.Trend ? Trend().Follow(Describe(), _trendBias)
        : _lag?.AppliedTo(Describe()) ?? Describe();

    private void Check(List<Maximum> maxima)
    {
        Widening? widening = !fit.Defined || fit.Rows < TestLevels.CorrelationRows ? null
            : run is null ? state.Watch.Correlation.Test()
            : PartComparison.OfWindow(fit.Model, [.. state.Window!.Blocks.Select(_review.Pulls)]);
        Findings = _review.Run(maxima, widening);
    }

    private LocalFit Describe()
    {
        var local = LocalFit.At(fit.Model, fit.Box, fit.Box.ToTheta(fit.Point.X), fit.Point.Score, fit.Sandwich, fit.Shots);
        EstimateWarning?[] own = [TooFewShots(), .. local.Warnings, QuickChecks.Of(fit.End), .. Findings.Warnings];
        return local with
        {
            Warnings = [.. own.OfType<EstimateWarning>().DistinctBy(warning => warning.Code)],

            // A fit through every row leaves no residual, which must not pass for an error of zero.
            VHat = fit.Noise.ResidualDof < 1 || !(fit.Noise.Pooled.Trace > 0) ? null : local.VHat,
            Dof = fit.Noise.Dof,
            Source = fit.Noise.IsPooled ? CovarianceSource.Residuals : CovarianceSource.Sandwich,
            Widening = Findings.Widening,
            Flattening = Findings.Model.Flattening,
            Tolerated = Findings.Model.Tolerated,
            Flaws = Findings.Model.Flaws,
            Goodness = Findings.Fit,
        };
    }

    private EstimateWarning? TooFewShots()
    {
        string rows = Invariant($"{fit.Rows} {(fit.Rows == 1 ? "row" : "rows")}");
        string? message = !_review.HasEnoughRows
            ? fit.Noise.IsPooled
                ? $"The noise is taken from the residuals of {rows}, which are too few beside the parameters. Take more points."
                : $"The errors rest on {rows}, and need 30. Take more shots; or, if a row is the mean of several, say so."
            : fit.Statistics.All.Scatter.Trace == 0
                ? "Every result so far is the same, so there is no noise to give an error from."
            : Findings.IsComplete ? null
            : QuickChecks.Unchecked;
        return message is null ? null : new(WarningCodes.TooFewShots, message, Blocking: true);
    }

    private TrendFit Trend()
    {
        int p = fit.Box.Count;
        double span = fit.Shots, centre = fit.Statistics.All.MeanTime;
        var trend = new TrendFit(fit, (state.Window!.Now - centre) / span);
        SmallMatrix information = new(p), scatter = new(p);
        var score = new double[p];
        foreach (int j in fit.Statistics.Active)
        {
            PointMoments rows = fit.Statistics[j];
            Span<Complex> slopes = fit.Point.Values[j][1..];
            double share = fit.Statistics.Share(j), age = (rows.MeanTime - centre) / span;
            information.Clear();
            scatter.Clear();
            Array.Clear(score);
            SweepNoise.AddOuter(information.Values, 1, slopes, SweepNoise.Unit);
            SweepNoise.AddOuter(scatter.Values, 1, slopes, fit.Noise[j]);
            SweepNoise.AddScore(score, slopes, (rows.TimeProducts / (span * span)) + (share * age * fit.Residual(j)));
            trend.Add(information, scatter, (share * age, (share * age * age) + (rows.TimeSquares / Math.Pow(span, 3))), score);
        }

        return trend;
    }
}
