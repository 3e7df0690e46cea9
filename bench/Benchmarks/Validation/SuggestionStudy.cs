using OnlineSme.Models;
using OnlineSme.Planning;
using OnlineSme.Simulation;
using OnlineSme.Sweeps;

namespace OnlineSme.Benchmarks.Validation;

/// <summary>Sweeps that start blind and follow suggestions for their first parameter, beside an even sweep's variance.</summary>
internal static class SuggestionStudy
{
    private const int Shots = 5000, PointsAsked = 10, ShotsAtEach = 10;

    private static readonly (string Name, string Path, double[] Truth)[] Sweeps =
    [
        ("Ramsey", "examples/sweep.toml", [1.3, 12, 0.8, 1.5]),
        ("Chevron", "bench/Benchmarks/Validation/chevron.toml", [6, 2.3, 0.3, 0.4, 1, -2]),
    ];

    public static void Run()
    {
        int count = int.TryParse(Environment.GetEnvironmentVariable("SME_RUNS"), out int given) ? given : 500;
        Report.Table(
            "Sweep", "Runs", "Even sweep's variance over ours", "Usable", "Coverage", "Anytime interval ever missed",
            "Usable and over 4 errors off");
        foreach (var (name, path, truth) in Sweeps.Where(sweep => Report.Wants(sweep.Name)))
        {
            var prepared = new PreparedModel(Model.Parse(File.ReadAllText(path)));
            var runs = new (Estimate Last, bool Missed)[count];
            Parallel.For(
                0, count, new() { MaxDegreeOfParallelism = Environment.ProcessorCount },
                i => runs[i] = Follow(prepared, truth, (ulong)i + 1));
            var even = new SweepForecast(prepared.Model, truth, SweepGrid.Even(prepared.Model, new double[]?[2]), default);
            double squares = runs.Average(run => Math.Pow(run.Last.Parameters[0].Value!.Value - truth[0], 2));
            string Share(Func<Estimate, bool> holds) => Report.Share(runs.Count(run => holds(run.Last)), count);
            Report.Row(
                name, $"{count:n0}", Report.Number(even.Variances(even.Even, Shots)[0] / Shots / squares),
                Share(last => last.Usable), Share(last => last.Parameters[0].Interval?.Contains(truth[0]) == true),
                Report.Share(runs.Count(run => run.Missed), count),
                Share(last => last.Usable && Math.Abs(last.Parameters[0].Studentise(truth[0]) ?? 0) > 4));
        }
    }

    // A miss is a usable estimate whose anytime interval lacks the truth.
    private static (Estimate Last, bool Missed) Follow(PreparedModel prepared, double[] truth, ulong seed)
    {
        var (estimator, simulator) = (new Estimator(prepared), new ReadoutSimulator(prepared.Model, truth, seed));
        var result = new double[prepared.Model.ShotLength];
        bool missed = false;
        while (estimator.Shots < Shots)
        {
            IReadOnlyList<SweepPoint> points = estimator.Suggest(prepared.Model.Parameters[0].Name, PointsAsked);
            missed |= Misses(estimator.Latest());
            foreach (double[] controls in points.SelectMany(point => Enumerable.Repeat(point.Controls.ToArray(), ShotsAtEach)))
            {
                simulator.Next(controls, result);
                estimator.AddAt(controls, result);
            }
        }

        Estimate last = estimator.Fit();
        return (last, missed || Misses(last));

        bool Misses(Estimate estimate) => estimate.Usable && estimate.Parameters[0].AnytimeInterval?.Contains(truth[0]) != true;
    }
}
