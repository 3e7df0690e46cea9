using System.Text.Json;

namespace OnlineSme.Benchmarks.Speed;

/// <summary>
/// One full update: add a shot, converge to 0.001 standard errors, and give V-hat. All start after the same shots.
/// </summary>
internal static class UpdateBenchmark
{
    public const int WarmShots = 1000;

    // The required reviews at 960 and 1,920 shots fall outside, as the peers make no checks.
    private const int TimedShots = 900;

    public static async Task RunAsync()
    {
        Report.Table("One full update", "OnlineSme", "Peer", "Its time", "Ratio", "Largest difference, in standard errors");
        foreach (Case experiment in new[] { Case.Paper, Case.TwoQubits, Case.Kerr })
        {
            var prepared = new PreparedModel(experiment.Model);
            double[] shots = experiment.Simulate(WarmShots + TimedShots);
            double ours = Timing.Median(() => Warm(prepared, shots).Feed(shots, TimedShots, refit: true));
            foreach (string peer in new[] { "numpy", "tuned", "qutip" })
            {
                (double seconds, double difference) = await PeerAsync(peer, experiment, prepared, shots);
                Report.Row(experiment.Name, Report.Time(ours), peer, Report.Time(seconds), Report.Number(seconds / ours),
                    $"{difference:0.0000}");
            }
        }
    }

    /// <summary>A peer's time for an update, and how far its last estimate and errors are from ours.</summary>
    public static async Task<(double Seconds, double Difference)> PeerAsync(
        string peer, Case experiment, PreparedModel prepared, double[] shots)
    {
        int count = peer == "qutip" ? 40 : experiment.Model.Systems[0].Dimension > 4 && peer == "numpy" ? 100 : TimedShots;
        Estimator estimator = Warm(prepared, shots);
        JsonElement result = await Peer.RunAsync(
            "update.py", [peer, experiment.Name, experiment.Save(shots), $"{WarmShots}", $"{count}", .. estimator.Latest()
            .Parameters.Select(p => $"{p.Value:r}")]);
        estimator.Feed(shots, count, refit: true);
        double difference = estimator.Latest().Parameters.Index().Max(p => Math.Max(
            Math.Abs(p.Item.Studentise(result.GetProperty("theta")[p.Index].GetDouble())!.Value),
            Math.Abs((result.GetProperty("errors")[p.Index].GetDouble() / p.Item.StandardError!.Value) - 1)));
        return difference < 0.01
            ? (result.GetProperty("seconds").GetDouble(), difference)
            : throw new InvalidOperationException(
                $"The peer '{peer}' is {difference} standard errors from us on {experiment.Name}.");
    }

    private static Estimator Warm(PreparedModel prepared, double[] shots)
    {
        var estimator = new Estimator(prepared);
        estimator.Feed(shots, WarmShots, refit: false);
        estimator.Refit();
        return estimator;
    }
}
