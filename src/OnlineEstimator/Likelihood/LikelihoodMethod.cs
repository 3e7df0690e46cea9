using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Filtering;
using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>The likelihood beside the contrast, which tells it where to look and lends it the warnings about the data.</summary>
/// <param name="likelihood">The run's likelihood.</param>
/// <param name="contrast">The contrast of the same run, which is refitted and reviewed first.</param>
/// <param name="published">That contrast's estimate as users see it.</param>
internal sealed class LikelihoodMethod(LikelihoodEstimator likelihood, ContrastMethod contrast, Func<Estimate> published)
    : IMethod
{
    /// <summary>There is nothing to climb: the epochs are pooled when a fit is asked for.</summary>
    public bool TryRefit() => true;

    public void Review()
    {
        if (published() is { Shots: > 0 } estimate)
        {
            double[]? theta = estimate.Parameters[0].Value is null ? null : [.. estimate.Parameters.Select(p => p.Value!.Value)];
            SmallMatrix? covariance = estimate.Covariance is { } rows ? SmallMatrix.Of(rows.Count, (a, b) => rows[a][b]) : null;
            if (theta is not null && contrast.Maximum.Calibration is { Errors: { } errors } calibration)
            {
                Follow(theta, covariance, estimate.Usable, calibration, errors);
            }
            else
            {
                likelihood.Follow(theta, covariance, estimate.Usable);
            }

            likelihood.Fit(includePending: true);
        }
    }

    public LocalFit Fit()
    {
        // It starts from the contrast's maximum and trusts the noise model, so doubts about either are its own.
        LocalFit own = likelihood.Fit(includePending: false), other = contrast.Fit();
        var inherited = other.Warnings
            .Where(w => w.Code is not (WarningCodes.AtBound or WarningCodes.NotIdentifiable or WarningCodes.CovarianceInexact))
            .Select(w => w.Code is WarningCodes.NoiseScale or WarningCodes.ColouredNoise ? w with { Blocking = true } : w);

        // Correlation is measured on the contrast's scores, which pull differently, so every parameter gets the worst factor.
        var widening = other.Widening is { } by ? by with { Factors = [.. by.Factors.Select(_ => by.Factors.Max())] } : null;
        EstimateWarning[] warnings = [.. own.Warnings.UnionBy(inherited, w => w.Code)];
        return own with { Warnings = warnings, Widening = widening, Goodness = other.Goodness };
    }

    private void Follow(double[] theta, SmallMatrix? covariance, bool usable, Calibration calibration, CalibrationErrors errors)
    {
        // The gains' covariances with the rest are left out. Larger variances keep that from passing for a disagreement.
        const double Allowance = 4;
        Model model = contrast.Maximum.Tables.Model;
        double[] variances =
            GainParameters.Variances(model, k => Allowance * errors.Entries.First(entry => entry.To == k).Variance);
        int p = theta.Length;
        likelihood.Follow(
            [.. theta, .. GainParameters.Values(model, calibration.Mixer)],
            covariance is null ? null
                : SmallMatrix.Of(p + variances.Length, (a, b) =>
                    a < p && b < p ? covariance[a, b] : a == b ? variances[a - p] : 0),
            usable,
            GainParameters.Shape(model, calibration.Mixer));
    }
}
