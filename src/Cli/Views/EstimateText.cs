using OnlineSme.Reports.Documents;
using OnlineSme.V1;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>The parts of an estimate in words, for every view of it.</summary>
internal static class EstimateText
{
    public static Digits Digits(this V1.ParameterEstimate parameter) =>
        Reports.Documents.Digits.For(
            parameter.ValueOrNull(), parameter.ErrorOrNull(), parameter.Interval?.Upper - parameter.Interval?.Lower);

    public static string Value(V1.ParameterEstimate parameter) => parameter.Digits().Write(parameter.ValueOrNull());

    public static string Error(V1.ParameterEstimate parameter) => parameter.Digits().Write(parameter.ErrorOrNull());

    public static string Interval(V1.ParameterEstimate parameter, V1.Interval? interval) =>
        interval is null ? "" : parameter.Digits().Write(interval.Lower, interval.Upper);

    /// <summary>The change per shot with its error, or nothing.</summary>
    public static string Rate(V1.ParameterEstimate parameter, string plusMinus)
    {
        var digits = Reports.Documents.Digits.For(parameter.RateOrNull(), parameter.RateErrorOrNull());
        return parameter.HasRate ? $"{digits.Write(parameter.Rate)}{plusMinus}{digits.Write(parameter.RateErrorOrNull())}" : "";
    }

    /// <summary>"alpha=1.258+/-0.041", with no space in it.</summary>
    public static string Reading(V1.ParameterEstimate parameter) =>
        $"{parameter.Name}={Value(parameter)}" + (parameter.HasStandardError ? $"+/-{Error(parameter)}" : "");

    /// <summary>"q0, run 2: contrast estimate from 1,000 shots (3 rows rejected)".</summary>
    public static string Title(V1.Estimate estimate)
    {
        var place = estimate.Experiment.Length == 0 ? "" : Invariant($"{estimate.Experiment}, run {estimate.Run}: ");
        var which = estimate.Estimator == Words.Choice(EstimatorKind.Window) ? "the last " : "";
        var part = estimate.RunShots > estimate.Shots ? Invariant($"{which}{estimate.Shots:N0} of ") : "";
        var rejected = estimate.Rejected > 0 ? $" ({Words.Count(estimate.Rejected, "row")} rejected)" : "";
        var shots = Words.Count(Math.Max(estimate.Shots, estimate.RunShots), "shot");
        return $"{place}{estimate.Estimator} estimate from {part}{shots}{rejected}";
    }

    public static string Verdict(V1.Estimate estimate) =>
        estimate.Usable ? "Usable." : IsEmpty(estimate) ? "No shots yet." : "NOT USABLE.";

    /// <summary>Whether the run has no shots. An estimator that could use none of them has a reason to give instead.</summary>
    public static bool IsEmpty(V1.Estimate estimate) => estimate.Shots + estimate.RunShots == 0;

    /// <summary>How well the model fits, where the errors come from, and which machines took part.</summary>
    public static IEnumerable<string> Details(V1.Estimate estimate)
    {
        if (estimate.Fit is { } fit)
        {
            // Chi-square is left to the JSON. Its noise is measured, so a table of chi-square would contradict this p.
            var chance = fit.PValue < 0.001 ? "p < 0.001" : Invariant($"p = {fit.PValue:G2}");
            var misfit = Invariant($"misfit {100 * fit.Misfit:0.##}% of the signal");
            yield return $"Fit: {chance} for so large a residual from noise alone; {misfit}.";
        }

        if (estimate.CovarianceSource is "model" or "mixed")
        {
            var extent = estimate.CovarianceSource == "mixed" ? "in part " : "";
            yield return $"The errors rest {extent}on the model's noise, as too few rows show the real scatter.";
        }

        if (estimate.CovarianceSource == "residuals")
        {
            yield return "The errors rest on the residuals, with every point taken as equally noisy.";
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
        estimate.Warnings.Where(warning => !IsEmpty(estimate) || warning.Code != WarningCodes.TooFewShots);

    public static string Warning(V1.Warning warning) => $"{Severity(warning)} ({warning.Code}): {warning.Message}";

    public static string Severity(V1.Warning warning) => warning.Blocking ? "warning" : "note";
}
