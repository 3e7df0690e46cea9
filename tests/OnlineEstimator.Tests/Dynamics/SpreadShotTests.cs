using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Simulation;
using static OnlineSme.Tests.Dynamics.SpreadModels;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Dynamics;

/// <summary>Simulated shots of models with a spread, against the model's moments and in fits.</summary>
public class SpreadShotTests
{
    private const string Short = "dt = 0.4\nsamples = 5";

    public static TheoryData<string> Models =>
    [
        Rabi(record: Short),
        Rabi("gamma = 'width'", record: Short),
        Rabi("eta = 'width'\nlevel = 0.8", "efficiency = 'eta'\noffset = 'level * t'", Short, "eta = 0.9\nlevel = 3"),
        Rabi("g = 'width'", "gain = 'g'\ndetection = 'heterodyne'", Short, "g = 1.5"),
        Rabi("lag = 'width / 3'", "delay = 'lag'", Short, "lag = 0.4"),
    ];

    [Theory]
    [MemberData(nameof(Models))]
    public void Compute_EveryPairOfSamples_MatchesTheTwoPassMomentsOfSimulatedShots(string text)
    {
        const int Shots = 6000;
        double[] theta = [2, 0.6, 0.9];
        var model = Model.Parse(text);
        var setting = new SettingModel(model.Systems[0], model.Record, new(model.Parameters));
        var covariance = new RecordCovariance(setting, setting.Length);
        Assert.True(covariance.Compute(setting.Box.ToUnit(theta), new ScoreBasis(setting.Length, null).Vectors().View));

        // Each average against its own measured error: 4.5 of them, for 150 averages.
        static void AssertAverage(double expected, double[] values)
        {
            double average = values.Average();
            Assert.Equal(expected, average, 4.5 * Math.Sqrt(values.Average(value => Math.Pow(value - average, 2)) / Shots));
        }

        double[][] shots = Simulate(text, theta, Shots, seed: 1);
        double[] mean = Mean(shots), expected = MeanRecordAt(model, theta)[0];
        double unit = setting.FrontEnd.Units[0];
        for (int i = 0; i < setting.Length; i++)
        {
            AssertAverage(expected[i], [.. shots.Select(shot => shot[i])]);
            for (int j = 0; j <= i; j++)
            {
                AssertAverage(covariance[i, j] * unit * unit, [.. shots.Select(x => (x[i] - mean[i]) * (x[j] - mean[j]))]);
            }
        }

        for (int lag = 0; lag <= RecordCovariance.Lags && setting.System.IsDirect; lag++)
        {
            Assert.Equal(Enumerable.Range(0, 5 - lag).Sum(j => covariance[j, j + lag]), covariance.LagSums[lag], 1e-10);
        }
    }

    [Fact]
    public void Compute_SpreadInALargeOffset_AddsItsVarianceToEveryPair()
    {
        RecordCovariance Of(string spread)
        {
            var model = Model.Parse(Rabi(spread, "offset = 'level + width'", Short, "level = 1e6"));
            var covariance = new RecordCovariance(new(model.Systems[0], model.Record, new(model.Parameters)), 5);
            Assert.True(covariance.Compute([0.5, 0.5, 0.5], new ScoreBasis(5, null).Vectors().View));
            return covariance;
        }

        var (with, without) = (Of("level = 0.7"), Of(""));

        // In units of the noise, whose variance is dt.
        Assert.Equal(0.49 / 0.4, with[0, 3] - without[0, 3], 1e-3);
        Assert.Equal(5 * 0.49 / 0.4, with.Variance(0) - without.Variance(0), 5e-3);
        Assert.Equal(without.WhiteLevels[0], with.WhiteLevels[0], 1e-12);
    }

    [Fact]
    public void Next_SpreadInTheOffset_DrawsIndependentlyForEachShot()
    {
        const int Shots = 4000;
        string text = Rabi("level = '1000 * width'", "offset = 'level'", "dt = 0.01\nsamples = 1", "level = 0");
        double[] z = [.. Simulate(text, [2, 0.6, 1], Shots, seed: 2).Select(shot => shot[0] / 1000)];

        Assert.Equal(1, z.Average(value => value * value), 4 * Math.Sqrt(2.0 / Shots));
        Assert.All([1, 2, 3, 4, 8, 32], lag => Assert.Equal(0, z.Zip(z[lag..], (x, y) => x * y).Average(), 4 / Math.Sqrt(Shots)));
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void Next_InOtherChunksAndAfterOtherParameters_GivesTheSameShots(string text)
    {
        var model = Model.Parse(text);
        double[] whole = new double[40 * model.ShotLength], chunked = new double[whole.Length];
        new Simulator(model, [2, 0.6, 0.9], seed: 3).Next(whole);

        var simulator = new Simulator(model, [3, 0.2, 0.1], seed: 3);
        simulator.Next(chunked.AsSpan(0, 3 * model.ShotLength));
        simulator.SetParameters([2, 0.6, 0.9]);
        simulator.Next(chunked.AsSpan(3 * model.ShotLength, model.ShotLength));
        simulator.Next(chunked.AsSpan(4 * model.ShotLength));

        Assert.Equal(whole[(3 * model.ShotLength)..], chunked[(3 * model.ShotLength)..]);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3000)]
    public void Fit_SingleShotsOrOneAveragedRow_FindsTheWidthWithoutAWarning(int averages)
    {
        string text = Rabi(record: "dt = 0.2\nsamples = 25");
        double[] truth = [4, 0.2, 0.5];

        Estimate estimate = Fit(text, Averaged(Simulate(text, truth, 3000, seed: 4), averages), averages);

        AssertNear(truth, estimate);
        Assert.True(estimate.Usable);
        Assert.DoesNotContain(estimate.Warnings, warning => warning.Blocking);
    }
}
