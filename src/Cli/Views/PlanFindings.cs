using OnlineSme.Inference;
using OnlineSme.Numerics;
using OnlineSme.Planning;

namespace OnlineSme.Cli.Views;

/// <summary>What <c>sme check</c> says in sentences, ending with its verdict.</summary>
internal static class PlanFindings
{
    public static IEnumerable<string> Of(RunPlan plan) =>
        [.. Cautions(plan), .. Priors(plan), .. Ambiguities(plan), Verdict(plan)];

    private static IEnumerable<string> Cautions(RunPlan plan)
    {
        if (plan.LikelihoodRefusal is { } refusal)
        {
            yield return $"No figures for the likelihood: {refusal}";
        }

        if (plan.Sampling is { } sampling)
        {
            yield return $"{sampling.Code}: {sampling.Message}";
        }

        if (plan.Truncation is { } truncation)
        {
            yield return $"{truncation.Code}, after {Words.Count(plan.Shots, "shot")}: {truncation.Message}";
        }

        if (plan.AtBound.Any())
        {
            yield return $"On a bound: {Phrases.List(plan.AtBound)}. "
                + "Fits that end there are not usable, and V does not describe them.";
        }
    }

    private static IEnumerable<string> Priors(RunPlan plan)
    {
        var errors = plan.Contrast.Errors;
        if (Wanted(plan, q => errors.Floor(q) is not null) is { Length: > 0 } names)
        {
            yield return $"The mean record determines {names} only with the priors, which leave a floor under the error.";
        }

        foreach (var q in plan.Aims.Where(q => plan.Budget(EstimatorKind.Contrast, q).Fixed is null))
        {
            if (errors.Floor(q) is { } floor)
            {
                var least = floor * Intervals.Fixed(plan.Model.Estimation.Confidence, double.PositiveInfinity);
                yield return $"Out of reach: the priors keep the half-width of {plan.Model.Quantities.Names[q]} above "
                    + $"{Numerals.Short(least)}, however many shots there are.";
            }
        }
    }

    private static IEnumerable<string> Ambiguities(RunPlan plan)
    {
        if (plan.Rivals.FirstOrDefault(rival => rival.Shots is not null) is { Shots: > 30 and var shots } hardest)
        {
            yield return $"Another maximum lies at {Phrases.Point(plan.Model, hardest.Theta, 4)}. "
                + $"Fits may be ambiguous until about {Numerals.Short(shots)} shots.";
        }

        foreach (var twin in plan.Rivals.Where(rival => rival.Shots is null))
        {
            yield return $"Symmetry: {Phrases.Point(plan.Model, twin.Theta, 4)} gives the same record. "
                + "Narrow the bounds, or add a setting or a channel that tells the two apart.";
        }

        if (!plan.Contrast.HasSignal)
        {
            yield return "The mean record holds no signal here. Check the initial state, the measured operator and its phase.";
        }

        var errors = plan.Contrast.Errors;
        var missing = Wanted(plan, q => !errors.Determines(q));
        foreach (var direction in plan.Contrast.Undetermined)
        {
            yield return $"Undetermined: {direction}. " + (missing.Length == 0
                ? "No wanted quantity depends on that."
                : "Fix a parameter, give one a prior, or add a setting or a channel.");
        }

        if (missing.Length > 0 && plan.Contrast.Undetermined.Count == 0)
        {
            yield return $"There is no error for {missing}: a derived quantity needs a value and a slope at this point.";
        }

        if (Wanted(plan, q => !errors.Determines(q) && plan.Likelihood?.Determines(q) == true) is { Length: > 0 } names)
        {
            yield return $"The likelihood does determine {names}, from more than the mean record.";
        }
    }

    private static string Verdict(RunPlan plan) =>
        !plan.Identifiable ? "Not identifiable."
        : plan.Model.Parameters.Any(parameter => parameter.Nuisance || parameter.Prior is not null)
            ? "Identifiable: every point found that gives this record, and suits any priors, agrees on the wanted quantities."
        : "Identifiable: no other point found within the bounds gives this record.";

    private static string Wanted(RunPlan plan, Func<int, bool> chosen) =>
        Phrases.List(plan.Model.Quantities.Wanted.Where(chosen).Select(q => plan.Model.Quantities.Names[q]));
}
