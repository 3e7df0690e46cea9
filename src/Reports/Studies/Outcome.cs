using OnlineSme.Models;

namespace OnlineSme.Reports.Studies;

/// <summary>What a study keeps of one fit.</summary>
/// <param name="Errors">Estimate minus truth, the short way round for a periodic parameter. Null without an estimate.</param>
/// <param name="Covered">Whether each parameter's interval holds the truth. Null for one that has none.</param>
/// <param name="VHat">V-hat, where it is defined.</param>
/// <param name="Covariance">The estimate's covariance, where it is defined.</param>
/// <param name="Usable">Whether the estimate was usable.</param>
/// <param name="Warnings">The codes of its warnings.</param>
internal sealed record Outcome(
    double[]? Errors,
    bool?[] Covered,
    IReadOnlyList<IReadOnlyList<double>>? VHat,
    IReadOnlyList<IReadOnlyList<double>>? Covariance,
    bool Usable,
    string[] Warnings)
{
    /// <summary>One for each derived quantity.</summary>
    public DerivedOutcome[] Derived { get; init; } = [];

    public static Outcome Of(Estimate estimate, Model model, double[] truth)
    {
        double Error(ParameterEstimate found, int a) => model.Parameters[a] is { Periodic: true } phase
            ? Math.IEEERemainder(found.Value!.Value - truth[a], phase.Max - phase.Min)
            : found.Value!.Value - truth[a];

        double[]? errors =
            estimate.Parameters.All(found => found.Value is not null) ? [.. estimate.Parameters.Select(Error)] : null;

        // A phase's interval is compared with the nearest of the truth's images.
        bool? Covers(ParameterEstimate found, int a) => errors is null ? null
            : found.Interval?.Contains(model.Parameters[a].Periodic ? found.Value!.Value - errors[a] : truth[a]);
        return new(
            errors,
            [.. estimate.Parameters.Select(Covers)],
            estimate.VHat,
            estimate.Covariance,
            estimate.Usable,
            [.. estimate.Warnings.Select(warning => warning.Code)])
        {
            Derived = [.. estimate.Derived.Zip(model.Quantities.Values(truth).Skip(truth.Length), DerivedOutcome.Of)],
        };
    }

    /// <param name="q">Counts the parameters, and then the derived quantities.</param>
    public double? Error(int q) => q < Covered.Length ? Errors?[q] : Derived[q - Covered.Length].Error;

    /// <inheritdoc cref="Error"/>
    public bool? Covers(int q) => q < Covered.Length ? Covered[q] : Derived[q - Covered.Length].Covered;
}

/// <summary>What a study keeps of one derived quantity. What is undefined is null.</summary>
/// <param name="Error">Estimate minus truth.</param>
/// <param name="Covered">Whether the interval holds the truth.</param>
/// <param name="Variance">The square of its standard error.</param>
internal readonly record struct DerivedOutcome(double? Error, bool? Covered, double? Variance)
{
    public static DerivedOutcome Of(ParameterEstimate found, double truth) => double.IsNaN(truth)
        ? default
        : new(found.Value - truth, found.Interval?.Contains(truth), found.StandardError * found.StandardError);
}
