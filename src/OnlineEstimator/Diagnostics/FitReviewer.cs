using OnlineSme.Fitting;
using OnlineSme.Statistics;

namespace OnlineSme.Diagnostics;

/// <summary>Runs the checks that are too slow for every shot, in the order in which they need each other.</summary>
internal sealed class FitReviewer(ContrastFit fit)
{
    // With fewer single shots than this, too_few_shots says all that can be said.
    private const int RowsForChecks = 8;

    private readonly ModelNoise _modelNoise = new(fit);
    private readonly SamplingCheck _sampling = new(fit.Prepared);

    public Findings Review(List<Maximum> maxima, Func<ContrastFit, Widening?> correlation)
    {
        SampleSizes sizes = fit.Sizes;
        if (sizes.ModelShots == 0 && fit.Statistics.Rows < RowsForChecks)
        {
            return new() { FewestRows = sizes.FewestRows };
        }

        _modelNoise.Compute();
        if (!_modelNoise.WithState && sizes.ModelShots > 0)
        {
            return new() { FewestRows = sizes.FewestRows, CovarianceMissing = true };
        }

        NoiseLevels noise = MeasureNoise();
        Widening? widening = correlation(fit);
        ResidualTest? test = sizes.FewestRows >= RowsForChecks ? new(fit, _modelNoise, noise, widening) : null;
        double noiseDof = noise.RescalingDof;
        if (double.IsFinite(noiseDof) && noise.ColourFactor is null && test?.Slow is { PValue: < 0.05 } slow)
        {
            // The noise is not the model's, and its level was taken from fast differences. The slow residual may be noise too.
            _modelNoise.FillSandwich(noise.Amplitudes, test.SlowExcess);
            noiseDof = Math.Min(noiseDof, slow.Dof);
        }

        EstimateWarning?[] warnings =
        [
            NoiseWarnings.Scale(fit, noise),
            AmbiguityCheck.Run(fit, maxima, noise, widening),
            test?.Warning(),
            widening is null ? null : ShotCorrelation.Warning(widening),
            _sampling.Run(fit.Point.X, fit.Statistics.Active),
            NoiseWarnings.Colour(fit, noise),
        ];
        return new()
        {
            Warnings = [.. warnings.OfType<EstimateWarning>()],
            Fit = test?.Result,
            Widening = widening,
            NoiseDof = noiseDof,
            CovarianceMissing = test is { Complete: false },
            FewestRows = sizes.FewestRows,
            CostLimit = test is null || sizes.FewestRows < Moments.EnoughRows ? double.PositiveInfinity : test.CostLimit,
        };
    }

    // Judging the noise needs errors, and where those come from the model, the verdict may then rescale them.
    private NoiseLevels MeasureNoise()
    {
        _modelNoise.FillSandwich([.. fit.Prepared.Model.Columns.Select(_ => 1.0)], null);
        var noise = new NoiseLevels(fit, _modelNoise);
        if (double.IsFinite(noise.RescalingDof))
        {
            _modelNoise.FillSandwich(noise.Amplitudes, noise.ColourFactor);
        }

        return noise;
    }
}
