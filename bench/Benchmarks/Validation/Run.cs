using OnlineSme.Simulation;

namespace OnlineSme.Benchmarks.Validation;

/// <summary>One seeded run of a study: simulated shots, perhaps disturbed, into an estimator.</summary>
internal sealed class Run(PreparedModel prepared, double[] truth, int seed)
{
    private readonly double[] _shot = new double[prepared.Model.ShotLength];

    public int Seed => seed;

    public double[] Truth => truth;

    public Simulator Simulator { get; } = new(prepared.Model, truth, (ulong)seed);

    public Estimator Estimator { get; } = new(prepared);

    public Random Random { get; } = new(seed);

    /// <summary>Changes each shot before it is added.</summary>
    public Action<double[]>? Disturb { get; set; }

    /// <summary>The results of runs with seeds 1, 2, 3 and so on, made in parallel.</summary>
    public static T[] Many<T>(Case experiment, int count, Func<Run, T> study)
    {
        var prepared = new PreparedModel(experiment.Model);
        var results = new T[count];
        Parallel.For(0, count, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, i => results[i] =
            study(new(prepared, experiment.Truth, i + 1)));
        return results;
    }

    public double NextNormal() => MathNet.Numerics.Distributions.Normal.Sample(Random, 0, 1);

    /// <summary>Adds shots until there are so many.</summary>
    public Estimator To(long shots)
    {
        while (Estimator.Shots < shots)
        {
            Simulator.Next(_shot);
            Disturb?.Invoke(_shot);
            Estimator.TryAdd(_shot);
        }

        return Estimator;
    }
}
