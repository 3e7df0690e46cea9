using OnlineSme.Diagnostics;
using OnlineSme.Likelihood;

namespace OnlineSme;

/// <summary>What passes between the contrast and the likelihood: a guide one way, and warnings the other.</summary>
internal static class LikelihoodDraft
{
    public static void Guide(LikelihoodEstimator likelihood, Estimate contrast) => likelihood.Guide(
        [.. contrast.Parameters.Select(parameter => parameter.Value).OfType<double>()],
        [.. contrast.Covariance?.SelectMany(row => row) ?? []],
        contrast.Usable);

    public static EstimateDraft Of(LikelihoodResult result, EstimateDraft contrast)
    {
        // The likelihood starts from the contrast's maximum and trusts the noise model, so doubts about either are its own.
        List<EstimateWarning> warnings = [.. result.Warnings];
        foreach (EstimateWarning warning in contrast.Warnings)
        {
            if (warning.Code is not (WarningCodes.AtBound or WarningCodes.NotIdentifiable or WarningCodes.CovarianceInexact)
                && !warnings.Exists(own => own.Code == warning.Code))
            {
                bool aboutNoise = warning.Code is WarningCodes.NoiseScale or WarningCodes.ColouredNoise;
                warnings.Add(aboutNoise ? warning with { Blocking = true } : warning);
            }
        }

        // Correlation is measured on the contrast's scores, which pull differently, so every parameter gets the worst factor.
        Findings findings = contrast.Findings;
        if (findings.Widening is { } widening)
        {
            double worst = widening.Factors.Max();
            findings = findings with { Widening = widening with { Factors = [.. widening.Factors.Select(_ => worst)] } };
        }

        return new(EstimatorKind.Likelihood, result.Shots, warnings)
        {
            Theta = result.Theta,
            VHat = result.Theta is null || result.Shots < 2
                ? null
                : result.Covariance?.Select(element => element * result.Shots).ToArray(),
            Dof = result.Shots - 1,
            Findings = findings,
        };
    }
}
