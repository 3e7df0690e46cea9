using OnlineSme.Reports.Documents;
using OnlineSme.V1;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>The parts of an estimate in words, for every view of it.</summary>
internal static class EstimateText
{
    public static Digits Digits(this V1.ParameterEstimate parameter) =>
        Reports.Documents.Digits.For(parameter.ValueOrNull(), parameter.ErrorOrNull());

    public static string Value(V1.ParameterEstimate parameter) => parameter.Digits().Write(parameter.ValueOrNull());

    public static string Error(V1.ParameterEstimate parameter) => parameter.Digits().Write(parameter.ErrorOrNull());

    public static string Interval(V1.ParameterEstimate parameter, V1.Interval? interval) =>
        interval is null ? "" : parameter.Digits().Write(interval.Lower, interval.Upper);

    /// <summary>"q0, run 2: contrast estimate from 1,000 shots (3 rows rejected)".</summary>
    public static string Title(V1.Estimate estimate)
    {
        var place = estimate.Experiment.Length == 0 ? "" : Invariant($"{estimate.Experiment}, run {estimate.Run}: ");
        var part = estimate.RunShots > estimate.Shots ? Invariant($"the last {estimate.Shots:N0} of ") : "";
        var rejected = estimate.Rejected > 0 ? $" ({Words.Count(estimate.Rejected, "row")} rejected)" : "";
        var shots = Words.Count(Math.Max(estimate.Shots, estimate.RunShots), "shot");
        return $"{place}{estimate.Estimator} estimate from {part}{shots}{rejected}";
    }

    public static string Verdict(V1.Estimate estimate) =>
        estimate.Usable ? "Usable." : estimate.Shots + estimate.RunShots == 0 ? "No shots yet." : "NOT USABLE.";

    /// <summary>How well the model fits, where the errors come from, and which machines took part.</summary>
    public static IEnumerable<string> Details(V1.Estimate estimate)
    {
        if (estimate.Fit is { } fit)
        {
            var chance = fit.PValue < 0.001 ? "p < 0.001" : Invariant($"p = {fit.PValue:G2}");
            var misfit = Invariant($"misfit {100 * fit.Misfit:0.##}% of the signal");
            yield return Invariant($"Fit: chi2 {fit.Chi2:N1} on {fit.Dof:#,0.#} degrees of freedom, {chance}; {misfit}.");
        }

        if (estimate.CovarianceSource is "model" or "mixed")
        {
            var extent = estimate.CovarianceSource == "mixed" ? "in part " : "";
            yield return $"The errors rest {extent}on the model's noise, as too few rows show the real scatter.";
        }

        if (estimate.Nodes.Count > 0)
        {
            var nodes = estimate.Nodes.Select(
                node => Invariant($"{node.Name} ({Words.Count(node.Shots, "shot")}, {node.AgeSeconds:0.#} s old)"));
            yield return $"From {string.Join(", ", nodes)}.";
        }
    }

    /// <summary>The warnings worth showing: with no shots, the verdict says it all.</summary>
    public static IEnumerable<V1.Warning> Warnings(V1.Estimate estimate) =>
        estimate.Warnings.Where(warning => estimate.Shots + estimate.RunShots > 0 || warning.Code != WarningCodes.TooFewShots);

    public static string Warning(V1.Warning warning) => $"{Severity(warning)} ({warning.Code}): {warning.Message}";

    public static string Severity(V1.Warning warning) => warning.Blocking ? "warning" : "note";
}
