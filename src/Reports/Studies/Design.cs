using MathNet.Numerics.Statistics;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Reports.Studies;

/// <summary>
/// All the replications at one number of shots and one record format, and their summaries. What is undefined is null.
/// </summary>
/// <remarks>An index q counts the parameters, and then the derived quantities.</remarks>
/// <param name="Model">The model, with this design's record.</param>
/// <param name="Truth">The true parameters.</param>
/// <param name="Shots">The shots behind each fit.</param>
/// <param name="Outcomes">One for each replication.</param>
internal sealed record Design(Model Model, double[] Truth, long Shots, IReadOnlyList<Outcome> Outcomes)
{
    /// <summary>The model's N Cov(estimate), which standardises the errors. Without priors, it is the limit.</summary>
    public double[][]? V { get; init; }

    public double Dt => Model.Record.Dt;

    /// <summary>
    /// The replications that have no V-hat. Their estimates still count in the mean and the standard deviation.
    /// </summary>
    public int Undefined => Outcomes.Count(outcome => outcome.VHat is null);

    public double UsableShare => Outcomes.Average(outcome => outcome.Usable ? 1.0 : 0);

    public double WarningShare(string code) => Outcomes.Average(outcome => outcome.Warnings.Contains(code) ? 1.0 : 0);

    public double? TrueValue(int q) => Model.Quantities.Values(Truth)[q] is var value && double.IsFinite(value) ? value : null;

    public double? Mean(int q) => TrueValue(q) + Outcomes.Average(outcome => outcome.Error(q));

    public double? StandardDeviation(int q) =>
        Outcomes.Select(outcome => outcome.Error(q)).StandardDeviation() is var sd && double.IsFinite(sd) ? sd : null;

    /// <summary>N times the variance over the replications, which V-hat should match.</summary>
    public double? ScaledVariance(int q) => StandardDeviation(q) is { } sd ? Shots * sd * sd : null;

    /// <summary>The mean of the defined values of one entry of V-hat.</summary>
    public double? MeanVHat(int a, int b) => Outcomes.Average(outcome => outcome.VHat?[a][b]);

    /// <summary>The same for one quantity. For a derived one, it is N times the mean square of its standard error.</summary>
    public double? MeanVHat(int q) =>
        q < Truth.Length ? MeanVHat(q, q) : Shots * Outcomes.Average(outcome => outcome.Derived[q - Truth.Length].Variance);

    /// <summary>One quantity's part of <see cref="V"/>.</summary>
    public double? Limit(int q) => V is null ? null
        : SmallMatrix.Of(V.Length, (a, b) => V[a][b]).Quadratic(Model.Quantities.At(Truth)[q].Slopes) is var limit
            && double.IsFinite(limit) ? limit : null;

    /// <summary>The share of intervals that hold the truth, whether or not the fit was usable.</summary>
    public double? Coverage(int q) => Coverage(Outcomes, q);

    public double? UsableCoverage(int q) => Coverage(Outcomes.Where(outcome => outcome.Usable), q);

    private static double? Coverage(IEnumerable<Outcome> outcomes, int q) =>
        outcomes.Average(outcome => outcome.Covers(q) is { } covered ? covered ? 1 : 0 : (double?)null);
}
