using OnlineSme.Simulation;
using static System.FormattableString;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

public class SettingSweepTests
{
    private static readonly string Sweep = Qubit(
        10, alpha: "min = 0, max = 3", beta: "min = 0.1, max = 2", hamiltonian: "alpha * drive / 2 * sigmax()",
        more: "[definitions]\ndrive = 1\n"
            + string.Concat(Enumerable.Range(1, 40).Select(i => Invariant($"[settings.s{i}]\ndrive = {i / 20.0}\n"))));

    [Fact]
    public void Fit_FortySettingsWithOneAveragedRowEach_Covers()
    {
        const int Runs = 100, Averages = 50;
        PreparedModel prepared = Prepare(Sweep);
        Simulator[] simulators = [.. Enumerable.Range(0, 40).Select(setting => new Simulator(prepared.Model, Truth, 1, setting))];
        var shots = new double[Averages * 10];
        var errors = new List<double>();
        int usable = 0;
        for (int run = 0; run < Runs; run++)
        {
            var estimator = new Estimator(prepared);
            foreach (var (setting, simulator) in simulators.Index())
            {
                simulator.Next(shots);
                estimator.Feed([Mean([.. shots.Chunk(10)])], setting, Averages);
            }

            Estimate estimate = estimator.Fit();
            Assert.Equal(CovarianceSource.Model, estimate.CovarianceSource);
            errors.AddRange(estimate.Parameters.Zip(Truth, (parameter, truth) => parameter.Studentise(truth)!.Value));
            usable += estimate.Usable ? 1 : 0;
        }

        // The mean square of 100 or more standard normals is within 0.45 of 1, at 3.2 standard deviations.
        Assert.Equal(1, errors.Average(error => error * error), 0.45);
        Assert.InRange(usable, 98, Runs);
    }

    [Fact]
    public void Fit_SingleShotsBesideAnAveragedRow_IsMixed()
    {
        Estimator estimator = new Estimator(Prepare(Sweep)).Feed(Simulate(Sweep, Truth, 300, seed: 2, setting: 9), 9)
            .Feed(Averaged(Simulate(Sweep, Truth, 500, seed: 2, setting: 29), 500), 29, 500);

        Estimate estimate = estimator.Fit();

        Assert.True(estimate is { CovarianceSource: CovarianceSource.Mixed, Shots: 800, Usable: true });
        AssertNear(Truth, estimate);
        Assert.Equal(["s10", "s30"], estimator.Traces().Select(trace => trace.Setting));
    }
}
