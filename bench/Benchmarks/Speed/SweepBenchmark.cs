using System.Text.Json;
using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Simulation;

namespace OnlineSme.Benchmarks.Speed;

/// <summary>A Ramsey sweep's refit and suggestion beside lmfit, at the usual number of points and at ten times that.</summary>
internal static class SweepBenchmark
{
    private const int Rounds = 40;

    public static async Task RunAsync()
    {
        double[] truth = [1.3, 12, 0.8, 1.5];
        string text = (await File.ReadAllTextAsync("examples/sweep.toml"))
            .Replace("min = -3", "min = 0").Replace("[0, \"pi / 2\"]", "[0]");
        Report.Table(
            "Points", "Refit", "lmfit", "Ratio", "Suggestion", "Ratio", "Review", "Saved state", "Difference, in errors");
        foreach (int points in new[] { 121, 1201 })
        {
            double step = 60.0 / (points - 1);
            var model = Model.Parse(text.Replace("step = 0.5", FormattableString.Invariant($"step = {step}")));
            var (estimator, simulator) = (new Estimator(new(model)), new ReadoutSimulator(model, truth, seed: 1));
            var result = new double[1];
            void Measure(int point)
            {
                simulator.Next([point * step, 0], result);
                estimator.AddAt([point * step, 0], result);
            }

            // Each timed call comes after one more shot.
            double Time(Action work) => Timing.Median(() => Enumerable.Range(0, Rounds).Average(_ =>
            {
                Measure((int)(estimator.Shots % points));
                return Timing.Seconds(work);
            }));
            for (int i = 0; i < 100 * points; i++)
            {
                Measure(i % points);
            }

            double refit = Time(() =>
            {
                estimator.Refit();
                estimator.Latest();
            });
            double suggestion = Time(() => estimator.Suggest("detuning")), review = Time(estimator.Review);
            JsonElement peer = await Peer.RunAsync("sweep.py", Save(estimator.Sweeps()[0]));
            double theirs = peer.GetProperty("seconds").GetDouble();
            double difference = estimator.Latest()["detuning"].Studentise(peer.GetProperty("detuning").GetDouble())!.Value;
            Report.Row(
                $"{points:n0}", Report.Time(refit), Report.Time(theirs), Report.Number(theirs / refit), Report.Time(suggestion),
                Report.Number(theirs / suggestion), Report.Time(review), $"{estimator.Save().Length / 1000:n0} kB",
                $"{Math.Abs(difference):0e0}");
        }
    }

    private static string Save(SweepTrace sweep)
    {
        string path = Path.GetFullPath("artifacts/sweep.npy");
        using NpyWriter writer = NpyWriter.Create(path, StoredType.Float64, [sweep.Mean.Length], overwrite: true);
        writer.Write([.. sweep.Controls[0], .. sweep.Mean, .. sweep.Shots.Select(shots => (double)shots)]);
        return path;
    }
}
