using OnlineSme.Models;

namespace OnlineSme.Reports.Studies;

/// <summary>What a study keeps of one fit.</summary>
/// <param name="Errors">Estimate minus truth, the short way round for a periodic parameter. Null without an estimate.</param>
/// <param name="Covered">Whether each interval holds the truth. Null for a parameter that has none.</param>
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
    public static Outcome Of(Estimate estimate, Model model, double[] truth)
    {
        double Error(ParameterEstimate found, int a) => model.Parameters[a] is { Periodic: true } phase
            ? Math.IEEERemainder(found.Value!.Value - truth[a], phase.Max - phase.Min)
            : found.Value!.Value - truth[a];

        double[]? errors =
            estimate.Parameters.All(found => found.Value is not null) ? [.. estimate.Parameters.Select(Error)] : null;
        return new(
            errors,
            [.. estimate.Parameters.Select((found, a) =>
                errors is not null && found.Interval is { } interval ? Math.Abs(errors[a]) <= interval.HalfWidth : (bool?)null)],
            estimate.VHat,
            estimate.Covariance,
            estimate.Usable,
            [.. estimate.Warnings.Select(warning => warning.Code)]);
    }
}
