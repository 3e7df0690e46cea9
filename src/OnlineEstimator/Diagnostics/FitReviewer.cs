using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Runs the checks that are too slow for every shot, in the order in which they need each other.</summary>
internal sealed class FitReviewer(ContrastFit fit, Func<ContrastFit, Widening?> correlation)
{
    private readonly ModelNoise _modelNoise = new(fit);
    private readonly SamplingCheck _sampling = new(fit.Tables);
    private ModelReview? _model;

    public Findings Review(List<Maximum> maxima)
    {
        SampleSizes sizes = fit.Sizes;
        if (!fit.Defined || (sizes.ModelShots == 0 && fit.Statistics.Rows < TestLevels.RowsForChecks))
        {
            return new() { Sizes = sizes };
        }

        _modelNoise.Compute();
        if (!_modelNoise.WithState && sizes.ModelShots > 0)
        {
            return new() { Sizes = sizes, CovarianceMissing = true };
        }

        NoiseLevels noise = MeasureNoise();
        Widening? widening = fit.Statistics.Rows >= TestLevels.CorrelationRows ? correlation(fit) : null;
        ResidualTest? test = sizes.FewestRows >= TestLevels.RowsForChecks ? new(fit, _modelNoise, noise, widening) : null;
        double noiseDof = noise.RescalingDof;
        if (double.IsFinite(noiseDof) && noise.ColourFactor is null && test?.Slow is { PValue: < TestLevels.SlowResidual } slow)
        {
            // The noise is not the model's, and its level was taken from fast differences. The slow residual may be noise too.
            _modelNoise.FillSandwich(noise.Amplitudes, test.SlowExcess);
            noiseDof = Math.Min(noiseDof, slow.Dof);
        }

        ModelFindings model = sizes.FewestRows < TestLevels.EnoughRows ? new() : (_model ??= new(fit, _modelNoise))
            .Run(noise, widening, Math.Min(sizes.FewestRows - 1, noiseDof), test?.Result);
        EstimateWarning?[] warnings =
        [
            NoiseWarnings.Scale(fit, noise),
            AmbiguityCheck.Run(fit, maxima, noise, new(fit, _modelNoise), widening) ?? model.TooFlat,
            model.WeakSignal,
            ResidualTest.Warning(fit.Model, test?.Result, model.Likeliest),
            fit.Priors?.Conflict(fit.Point.X, fit.Sandwich, sizes.Shots, widening),
            widening is null ? null : ShotCorrelation.Warning(widening),
            _sampling.Run(fit.Point.X, fit.Statistics.Active),
            NoiseWarnings.Colour(fit, noise),
        ];
        return new()
        {
            Warnings = [.. warnings.OfType<EstimateWarning>()],
            Fit = test?.Result,
            Model = model,
            Widening = widening,
            NoiseDof = noiseDof,
            CovarianceMissing = test is { Complete: false },
            Sizes = sizes,
            CostLimit = test is null || sizes.FewestRows < TestLevels.EnoughRows ? double.PositiveInfinity : test.CostLimit,
        };
    }

    // Judging the noise needs errors, and where those come from the model, the verdict may then rescale them.
    private NoiseLevels MeasureNoise()
    {
        _modelNoise.FillSandwich([.. fit.Tables.Model.Columns.Select(_ => 1.0)], null);
        var noise = new NoiseLevels(fit, _modelNoise);
        if (double.IsFinite(noise.RescalingDof))
        {
            _modelNoise.FillSandwich(noise.Amplitudes, noise.ColourFactor);
        }

        return noise;
    }
}
