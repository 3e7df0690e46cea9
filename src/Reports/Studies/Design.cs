using MathNet.Numerics.Statistics;
using OnlineSme.Models;

namespace OnlineSme.Reports.Studies;

/// <summary>
/// All the replications at one number of shots and one record format, and their summaries. What is undefined is null.
/// </summary>
/// <param name="Model">The model, with this design's record.</param>
/// <param name="Truth">The true parameters.</param>
/// <param name="Shots">The shots behind each fit.</param>
/// <param name="Outcomes">One for each replication.</param>
internal sealed record Design(Model Model, double[] Truth, long Shots, IReadOnlyList<Outcome> Outcomes)
{
    /// <summary>The limit of N Cov(estimate), which standardises the errors.</summary>
    public double[][]? V { get; init; }

    public double Dt => Model.Record.Dt;

    /// <summary>
    /// The replications that have no V-hat. Their estimates still count in the mean and the standard deviation.
    /// </summary>
    public int Undefined => Outcomes.Count(outcome => outcome.VHat is null);

    public double UsableShare => Outcomes.Average(outcome => outcome.Usable ? 1.0 : 0);

    public double WarningShare(string code) => Outcomes.Average(outcome => outcome.Warnings.Contains(code) ? 1.0 : 0);

    public double? Mean(int a) => Truth[a] + Outcomes.Average(outcome => outcome.Errors?[a]);

    public double? StandardDeviation(int a) =>
        Outcomes.Select(outcome => outcome.Errors?[a]).StandardDeviation() is var sd && double.IsFinite(sd) ? sd : null;

    /// <summary>N times the variance over the replications, which V-hat should match.</summary>
    public double? ScaledVariance(int a) => StandardDeviation(a) is { } sd ? Shots * sd * sd : null;

    /// <summary>The mean of the defined values of one entry of V-hat.</summary>
    public double? MeanVHat(int a, int b) => Outcomes.Average(outcome => outcome.VHat?[a][b]);

    /// <summary>The share of intervals that hold the truth, whether or not the fit was usable.</summary>
    public double? Coverage(int a) => Coverage(Outcomes, a);

    public double? UsableCoverage(int a) => Coverage(Outcomes.Where(outcome => outcome.Usable), a);

    private static double? Coverage(IEnumerable<Outcome> outcomes, int a) =>
        outcomes.Average(outcome => outcome.Covered[a] is { } covered ? covered ? 1 : 0 : (double?)null);
}
