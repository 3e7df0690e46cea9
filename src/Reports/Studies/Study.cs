using OnlineSme.Models;
using OnlineSme.Planning;
using OnlineSme.Simulation;

namespace OnlineSme.Reports.Studies;

/// <summary>A Monte Carlo study: every record format with every number of shots is one design.</summary>
/// <param name="Model">The system, and the record whose length is studied.</param>
/// <param name="Truth">The parameters that the shots are simulated at.</param>
/// <param name="Shots">Ascending. Within a replication, each sample is the start of the next.</param>
/// <param name="Records">The ways of recording the shots.</param>
/// <param name="Replications">How many independent runs there are of each design.</param>
/// <param name="Seed">With the above, it fixes the result, whatever the number of threads.</param>
internal sealed record Study(
    Model Model, double[] Truth, IReadOnlyList<long> Shots, IReadOnlyList<RecordFormat> Records, int Replications, ulong Seed)
{
    public EstimatorKind Estimator { get; init; }

    /// <summary>The shots in each row. It must divide every number of shots.</summary>
    public long Averages { get; init; } = 1;

    /// <summary>If set, the shots come from the paper's Euler-Maruyama scheme with this step.</summary>
    public double? EulerStep { get; init; }

    /// <summary>For a readout, the points that rows take in turn: each a setting's index, and then the controls.</summary>
    public IReadOnlyList<double[]> Points { get; init; } = [];

    /// <summary>If set, the rows follow suggestions instead, for this target or for all, with so many at each point.</summary>
    public (string? Target, long Rows)? Suggestions { get; init; }

    /// <summary>Returns the designs by record, and then by shots.</summary>
    /// <param name="threads">How many replications run at once.</param>
    /// <param name="advance">
    /// Is told, on any thread, of shots as they are done: in all, replications times the most shots.
    /// </param>
    /// <param name="stop">Ends the study.</param>
    /// <exception cref="ArgumentException">The model is undefined at the truth.</exception>
    /// <exception cref="ModelException">The model does not suit a record or the estimator.</exception>
    public List<Design> Run(int threads, Action<long> advance, CancellationToken stop)
    {
        var estimation = Model.Estimation with { Likelihood = Estimator == EstimatorKind.Likelihood, Window = 0, Trend = false };
        PreparedModel[] prepared = [.. Records.Select(record => new PreparedModel(Model.With(estimation).With(record), stop))];
        Func<long, double[][]?>[] limits = Array.ConvertAll(prepared, each => Limit(each, stop));
        ReadoutSimulator? readout = Model.HasReadout ? new(Model, Truth, Seed) : null;

        var fits = new Outcome[Replications][,];
        var options = new ParallelOptions { MaxDegreeOfParallelism = threads, CancellationToken = stop };
        try
        {
            Parallel.For(0, Replications, options, index => fits[index] = readout is null
                ? new Replication(this, prepared, index).Run(advance, stop)
                : SweepReplication.Run(this, prepared[0], readout, index, advance, stop));
        }
        catch (AggregateException failures) when (failures.InnerException is ArgumentException refusal)
        {
            throw new ArgumentException(refusal.Message, failures);
        }

        return [.. prepared.SelectMany((model, record) => Shots.Select((shots, size) =>
            new Design(model.Model, Truth, shots, [.. fits.Select(fit => fit[record, size])])
            {
                V = limits[record](shots),
            }))];
    }

    private Func<long, double[][]?> Limit(PreparedModel prepared, CancellationToken stop)
    {
        if (Model.HasReadout)
        {
            var sweep = new SweepForecast(Model, Truth, Points, stop);
            double[] shares = Suggestions is not var (target, _) ? sweep.Even
                : sweep.Best(target is null ? Model.Quantities.Wanted : [Array.IndexOf(Model.Quantities.Names, target)]);
            return shots => sweep.V(shares, shots);
        }

        ErrorForecast? errors = Estimator == EstimatorKind.Likelihood
            ? FisherInformation.Bound(prepared.Model, Truth)
            : new ExperimentPlan(prepared.Tables, Truth).Errors;
        return shots => errors?.VAfter(shots);
    }
}
