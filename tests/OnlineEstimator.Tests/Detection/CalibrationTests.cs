using OnlineSme.Planning;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Detection;

public sealed class CalibrationTests
{
    private const string Record = "dt = 0.1\nsamples = 40\n", Fine = "dt = 0.01\nsamples = 400\n";
    private static readonly double[] Theta = [1.7, 0.8, 0.137, 0.6, 0.3];

    [Theory]
    [InlineData("", Record, EstimatorKind.Contrast)]
    [InlineData("carrier = 13", Fine, EstimatorKind.Contrast)]
    [InlineData("", Record + "[estimation]\nlikelihood = true", EstimatorKind.Likelihood)]
    [InlineData("carrier = 13\nfilter = 'bessel(2, 5)'", Fine + "[estimation]\nlikelihood = true", EstimatorKind.Likelihood)]
    public void Fit_AnyMixer_GivesWhatIdealConvertersDo(string channel, string record, EstimatorKind kind)
    {
        string text = Text($"detection = 'heterodyne'\n{channel}", record, offset: "0");
        double[][] shots = Simulate(text, Theta[..4], 1500, seed: 1);
        int half = shots[0].Length / 2;
        double[][] skewed = [.. shots.Select(shot =>
            shot.Select((value, j) => 3e-5 * (j < half ? value : (1.7 * value) + (0.3 * shot[j - half]))).ToArray())];

        Estimate ideal = new Estimator(Prepare(text)).Feed(shots).Fit(kind);
        Estimate real = new Estimator(Prepare(text)).Feed(skewed).Fit(kind);
        AssertSound(real);
        AssertNear(Theta, real);
        AssertSame(ideal, real, share: 0.03);
    }

    // With a strong signal in few samples, and much noise from the state, the gain's own error is most of the efficiency's.
    [Theory]
    [InlineData(1, 400)]
    [InlineData(200, 2)]
    public void Fit_ManyRuns_ScatterAsTheirErrorsAndThePlanSay(int averages, int rows)
    {
        const int Runs = 150;
        const string Strong = """
            [parameters]
            eta = { min = 0.05, max = 1 }
            [system]
            hamiltonian = "0.4 * sigmax()"
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "1.5 * sigmaz()"
            efficiency = "eta"
            calibrate = true
            [record]
            dt = 0.25
            samples = 12
            """;
        int shots = averages * rows;
        Estimate[] fits = [.. Simulate(Strong, [0.4], Runs * shots, seed: 2).Chunk(shots)
            .Select(run => Fit(Strong, Averaged(run, averages), averages))];
        if (averages == 1)
        {
            // A variance from 150 runs has a relative error of sqrt(2 / 150) = 0.115; 3.5 of them.
            Assert.InRange(fits.Average(fit => Math.Pow(fit["eta"].Studentise(0.4)!.Value, 2)), 0.6, 1.4);
            double planned = new ExperimentPlan(Prepare(Strong).Tables, [0.4]).V![0][0];
            Assert.Equal(1, fits.Select(fit => fit.VHat![0][0]).Order().ElementAt(Runs / 2) / planned, 0.1);
        }

        // 95% less 3.5 standard errors of a share of 150.
        Assert.InRange(fits.Count(fit => !fit.Usable || fit["eta"].Interval!.Value.Contains(0.4)), 133, Runs);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void Fit_AnUndeclaredFilterOrASpur_LeavesTheGainRight(bool filter, bool spur)
    {
        string text = Text("", "dt = 0.02\nsamples = 200");
        double[][] shots =
            Simulate(Text(filter ? "filter = 'butterworth(4, 8)'" : "", "dt = 0.02\nsamples = 200"), Theta, 6000, seed: 3);
        var random = new Random(1);
        shots = [.. shots.Select(shot => (Shot: shot, Phase: Math.Tau * random.NextDouble())).Select(each =>
            each.Shot.Select((value, j) => 7 * (value + (spur ? 0.1 * Math.Cos((0.61 * j) + each.Phase) : 0))).ToArray())];

        // The filter's delay, 0.416 over its cutoff, goes into the fitted one.
        Estimate estimate = Fit(text, shots);
        Assert.True(estimate.Usable, string.Join(' ', estimate.Warnings));
        AssertNear([1.7, 0.8, 0.137 + (filter ? 0.052 : 0), 0.6, 2.1], estimate);
    }

    [Fact]
    public void Fit_OneAveragedRow_IsRightWithinWiderErrors()
    {
        string text = Text("", "dt = 0.02\nsamples = 200");
        double[][] shots = [.. Simulate(text, Theta, 20_000, seed: 4).Select(shot => shot.Select(value => 7 * value).ToArray())];
        Estimate estimate = Fit(text, [Mean(shots)], shots.Length);
        AssertSound(estimate);
        AssertNear([.. Theta[..4], 2.1], estimate);

        // 48 cosines give the gain to 10%, and the efficiency goes as its square.
        Assert.InRange(estimate["eta"].StandardError!.Value / estimate["eta"].Value!.Value, 0.18, 0.3);
    }

    [Theory]
    [InlineData(50, 1)]
    [InlineData(1, 1000)]
    public void Fit_NoiselessRows_SaysSo(int rows, int averages)
    {
        string text = Text("", Record);
        Estimate estimate = Fit(text, Enumerable.Repeat(MeanRecordAt(Prepare(text).Model, Theta)[0], rows), averages);
        Assert.False(estimate.Usable);
        Assert.Matches("calibrate.*noiseless", estimate.Message(WarningCodes.NoiseScale));
    }

    [Fact]
    public void Merge_SavedPartsUnderARestoredBasis_GivesTheWholeRun()
    {
        string text = Text("carrier = 13\nfilter = 'bessel(2, 5)'", Fine + "[estimation]\nwindow = 5000");
        double[][] shots = Simulate(text, Theta, 1200, seed: 5);
        var restored = new PreparedModel(Prepare(text).Model, Prepare(text).SaveBasis());
        Assert.Equal(Prepare(text).SaveBasis(), restored.SaveBasis());

        Estimator whole = new Estimator(Prepare(text)).Feed(shots);
        Estimator merged = Estimator.Merge(
            restored, shots.Chunk(500).Select(part => (ReadOnlyMemory<byte>)new Estimator(Prepare(text)).Feed(part).Save()));
        AssertSame(whole.Fit(), merged.Fit(), share: 0.01);
        AssertSame(whole.Fit(), merged.Fit(EstimatorKind.Window), share: 0.01);
    }

    [Fact]
    public void Traces_OnACarrier_AreTheEnvelopeInDeliveredUnits()
    {
        string text = Text("carrier = 13", Fine);
        Estimator estimator = new Estimator(Prepare(text))
            .Feed(Simulate(text, Theta, 3000, seed: 6).Select(shot => shot.Select(value => 7 * value).ToArray()));
        estimator.Review();
        Assert.Equal(
            [("readout.I", 13.0), ("readout.Q", 13.0)], estimator.Traces().Select(trace => (trace.Column, trace.Carrier!.Value)));

        // Between the start and the pulse, the amplitude is 2 sqrt(eta) <L> dt, and averaging over a sample takes 3% of it.
        foreach (var (part, trace) in estimator.Traces().Index())
        {
            foreach (var (b, t) in trace.Times.Select(time => time - 0.137).Index().Where(each => each.Item is > 0.1 and < 1.2))
            {
                double size = 7 * 0.972 * Math.Sqrt(0.6) * 0.8 * Math.Exp(-0.32 * t) * 0.01;
                Assert.Equal(size * Math.Cos(0.4 + (1.7 * t) + (part * Math.PI / 2)), trace.Mean[b], 4 * trace.StandardError[b]);
                Assert.Equal(trace.Fit[b], trace.Mean[b], 4 * trace.StandardError[b]);
            }
        }
    }

    // Unfiltered jumps give the delay a maximum in each bin, and a neighbouring one may rightly be called a rival.
    private static void AssertSound(Estimate estimate) => Assert.Empty(estimate.Codes().Except([WarningCodes.Ambiguous]));

    private static string Text(string channel, string record, string offset = "level") => Emitter.Text(
        $"calibrate = true\noffset = '{offset}'\n{channel}",
        record,
        "eta = { min = 0.1, max = 1 }" + (offset == "0" ? "" : "\nlevel = { min = -5, max = 5 }"))
        .Replace("efficiency = 0.8", "efficiency = 'eta'", StringComparison.Ordinal);
}
