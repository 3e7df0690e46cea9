using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Planning;

/// <summary>Another maximum of the contrast, for records that are exactly the model's at the planned point.</summary>
/// <param name="Theta">Where it is.</param>
/// <param name="Shots">About how many shots reject it in 95% of runs; null for a symmetry, which none do.</param>
internal sealed record Rival(double[] Theta, double? Shots);

/// <summary>Finds the other maxima at which a wanted quantity differs, and which the priors do not rule out.</summary>
internal sealed class RivalSearch(ExperimentPlan plan)
{
    private const int MostRivals = 8;

    // In unit coordinates, a smaller difference is that of two climbs to one maximum.
    private const double SamePoint = 1e-4;

    // In the search, priors weigh as they do beside so many shots.
    private const double SearchShots = 1000;

    // With the ambiguity test's statistic u^2 + 2 u Z, this u^2 rejects a rival in 95% of runs.
    private static readonly double Decisive = Math.Pow(1.645 + Math.Sqrt((1.645 * 1.645) + TestLevels.Rival), 2);

    private readonly ContrastTables _tables = plan.Tables;
    private readonly ContrastFunction _function = new(plan.Tables);

    /// <summary>Searches the box. Symmetries come first, and then the maxima that are hardest to reject.</summary>
    public List<Rival> Run() => [.. Maxima()
        .Where(maximum => ByPriors(maximum) < Decisive && Differs(maximum.X))
        .OrderBy(maximum => maximum.Cost).Take(MostRivals)
        .Select(maximum => new Rival(_tables.Box.ToTheta(maximum.X), ShotsToReject(maximum)))
        .OrderByDescending(rival => rival.Shots ?? double.PositiveInfinity)];

    private static GlobalSearch<ContrastPoint, RecordStatistics> Search(ContrastFunction function) => new(new(function));

    private List<Maximum> Maxima()
    {
        var search = Search(_function);
        if (plan.Errors.Priors.Parameters.Length == 0)
        {
            return search.Run(plan.Statistics, plan.Point.X, thorough: true);
        }

        // The priors choose the point along each ridge. A last climb without them shows whether the records are the same.
        var priors = new Priors(_tables.Box);
        Array.Fill(priors.Weights, plan.Statistics.Shots / SearchShots);
        return [.. Search(new(_tables, null, priors)).Run(plan.Statistics, plan.Point.X, thorough: true)
            .SelectMany(maximum => search.Revisit([maximum], plan.Statistics))];
    }

    // The chi-square by which the priors prefer the planned point.
    private double ByPriors(Maximum maximum) => 2 * new Priors(_tables.Box).Penalty(maximum.X);

    private bool Differs(double[] x)
    {
        ParameterBox box = _tables.Box;
        Quantities quantities = _tables.Model.Quantities;
        Linearised[] here = quantities.At(plan.Theta);
        double[] there = quantities.Values(box.ToTheta(x));
        double Distance(int q) => q < box.Count
            ? box.Difference(q, x[q], plan.Point.X[q])
            : (there[q] - here[q].Value) / here[q].Slopes.Zip(box.Widths, (slope, width) => Math.Abs(slope * width)).Sum();
        return quantities.Wanted.Any(q => plan.Errors.Determines(q) && !(Math.Abs(Distance(q)) <= SamePoint));
    }

    // With d the difference of the records, u = sqrt(N) |d|^2 / sd(d . x). The priors' chi-square adds to u^2.
    private double? ShotsToReject(Maximum maximum)
    {
        RecordStatistics statistics = plan.Statistics;
        var rival = new ContrastPoint(_tables, maximum.X);
        double variance = 0, squares = 0, energy = 0;
        foreach (int s in statistics.Active.Where(s => _function.Evaluate(rival, s)))
        {
            AlignedMatrix difference = ContrastFunction.Difference(rival, plan.Point, s);
            var covariance = new RecordCovariance(_tables.Settings[s], 1);
            covariance.Compute(plan.Point.X, difference.View);
            variance += statistics.Share(s) * covariance[0, 0];
            squares += statistics.Share(s) * TensorPrimitives.SumOfSquares<double>(difference.Data);
            energy += statistics.Share(s) * plan.Point.Energy[s];
        }

        return squares <= 1e-14 * Math.Min(energy, 1e4)
            ? null
            : Math.Ceiling((Decisive - ByPriors(maximum)) * variance / (squares * squares));
    }
}
