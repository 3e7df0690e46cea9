using OnlineSme.Contrast;
using OnlineSme.Diagnostics;
using OnlineSme.Filtering;
using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>The likelihood beside the contrast, which tells it where to look and lends it the warnings about the data.</summary>
/// <param name="likelihood">The run's likelihood.</param>
/// <param name="contrast">The contrast of the same run, which is refitted and reviewed first.</param>
/// <param name="tame">Gives the contrast of the run without its outliers, if it has any.</param>
/// <param name="publish">Gives a contrast's estimate as users would see it.</param>
internal sealed class LikelihoodMethod(
    LikelihoodEstimator likelihood, ContrastMethod contrast, Func<ContrastMethod?> tame, Func<ContrastMethod, Estimate> publish)
    : IMethod
{
    private ContrastMethod? _guide;

    /// <summary>The contrast of the shots that it uses, at the last review. Null if that is the run's own.</summary>
    public ContrastMethod? Guide => _guide;

    /// <summary>There is nothing to climb: the epochs are pooled when a fit is asked for.</summary>
    public bool TryRefit() => true;

    public void Review()
    {
        // Outliers may be rare events that the model allows, so they go only once the filter has refused some shots.
        ContrastMethod? screened = tame();
        _guide = null;
        if (screened is null || !likelihood.HasWildShots())
        {
            Follow(contrast);
        }

        if (screened is not null && likelihood.HasWildShots())
        {
            screened.Review();
            Follow(_guide = screened);
        }
    }

    public LocalFit Fit()
    {
        // It starts from the contrast's maximum, so doubts about that are its own.
        LocalFit own = likelihood.Fit(includePending: false), other = (_guide ?? contrast).Fit();
        bool witness = (own.WildShots == 0 || _guide is not null)
            && !other.Warnings.Any(w => w.Code is WarningCodes.AtBound or WarningCodes.NotIdentifiable);
        var inherited = other.Warnings.Where(w => IsInherited(w, witness))
            .Select(w => w.Code == WarningCodes.ColouredNoise ? w with { Blocking = true } : w);

        // Correlation is measured on the contrast's scores, which pull differently, so every parameter gets the worst factor.
        var widening = other.Widening is { } by ? by with { Factors = [.. by.Factors.Select(_ => by.Factors.Max())] } : null;
        return own.Tolerating(other.Tolerated) with
        {
            Warnings = [.. own.Warnings.UnionBy(inherited, w => w.Code)],
            Widening = widening,
            Flattening = Flattening(own, other),
            Flaws = own.Theta is null ? [] : [.. own.Flaws, .. other.Flaws],
            Goodness = other.Goodness,
        };
    }

    // The innovations judge the noise. The contrast sees single samples too, but it judges them by its own estimate, which says
    // nothing on a ridge or where the gain has been fitted to the signal.
    private static bool IsInherited(EstimateWarning warning, bool witness) => warning.Code switch
    {
        WarningCodes.AtBound or WarningCodes.NotIdentifiable or WarningCodes.CovarianceInexact => false,
        WarningCodes.NoiseScale => witness && warning.Blocking,
        WarningCodes.ColouredNoise => witness,
        _ => true,
    };

    // The departure from a quadratic grows with the distance, and so shrinks with the errors.
    private static Flatness[]? Flattening(LocalFit own, LocalFit other) => own.VHat is null || other.VHat is null ? null
        : other.Flattening?.Select((each, a) =>
        {
            double share = Math.Sqrt(own.VHat[a, a] / own.Shots * other.Shots / other.VHat[a, a]) is < 1 and var less ? less : 1;
            return new Flatness(double.Lerp(1, each.Below, share), double.Lerp(1, each.Above, share));
        }).ToArray();

    private void Follow(ContrastMethod guide)
    {
        if (publish(guide) is not { Shots: > 0 } estimate)
        {
            return;
        }

        double[]? theta = estimate.Parameters[0].Value is null ? null : [.. estimate.Parameters.Select(p => p.Value!.Value)];
        SmallMatrix? covariance = estimate.Covariance is { } rows ? SmallMatrix.Of(rows.Count, (a, b) => rows[a][b]) : null;
        if (theta is not null && guide.Maximum.Calibration is { Errors: { } errors } calibration)
        {
            Follow(theta, covariance, estimate.Usable, calibration, errors);
        }
        else
        {
            likelihood.Follow(theta, covariance, estimate.Usable);
        }

        likelihood.Fit(includePending: true);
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
