using OnlineSme.Filtering;
using OnlineSme.Models;
using OnlineSme.Tests.Likelihood;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Dynamics;

public class EnvelopeTests
{
    [Theory]
    [InlineData(9, 0.1, "t")]
    [InlineData(9, 0.1, "t - shift")]
    [InlineData(61, 0.02, "1 - t / (1 + shift)")]
    [InlineData(61, 0.02, "t * t - shift")]
    [InlineData(1000, 0.02, "t - shift")]
    [InlineData(4000, 0.02, "t * t - shift")]
    [InlineData(16_384, 0, "t - shift")]
    [InlineData(16_384, 0.02, "t")]
    [InlineData(16_384, 0.02, "t - shift")]
    [InlineData(16_384, 0.3, "t - shift")]
    public void MeanRecord_UnderATabulatedPulse_IsThatOfTheBlochEquations(int points, double noise, string x)
    {
        var envelope = new Envelope(points, noise, x);

        double[][] record = MeanRecordAt(envelope.Model, Envelope.Truth);

        // Some hundred steps may each err by 1e-8. The derivative by a shift follows the slopes of the noise.
        AssertClose(envelope.Mean(Envelope.Truth[0], Envelope.Truth[1]), record[0], 2e-6);
        AssertClose(envelope.Derivative(0), record[1], 1e-5);
        AssertClose(envelope.Derivative(1), record[2], 1e-5 + (3e-3 * noise));
    }

    [Fact]
    public void Simulator_UnderANoisyPulse_HasTheMeanOfTheBlochEquations()
    {
        const int shots = 10_000;
        var envelope = new Envelope(2000, 0.3, "t - shift");

        double[] mean = Mean(Simulate(envelope.Text, Envelope.Truth, shots, seed: 1));

        // A sample's variance is at most dt + 4 gamma dt^2. Each of the 20 bins fails by chance once in 16,000 times.
        double error = Math.Sqrt((0.05 + (6 * 0.05 * 0.05)) / shots);
        var pairs = envelope.Mean(Envelope.Truth[0], Envelope.Truth[1]).Zip(mean);
        Assert.All(pairs, pair => Assert.Equal(pair.First, pair.Second, 4 * error));
    }

    [Fact]
    public void Likelihood_UnderANoisyPulse_ScoresAShiftAsUnderTheCleanOne()
    {
        var (clean, noisy) = (new Envelope(16_384, 0, "t - shift"), new Envelope(16_384, 0.003, "t - shift"));
        double[] shots = [.. Simulate(clean.Text, Envelope.Truth, 100, seed: 2).SelectMany(shot => shot)];
        double Information(Envelope envelope) =>
            FilterRuns.Filter(new ShotFilter(envelope.Model), envelope.Model, Envelope.Truth, shots, 0).Information[1, 1];

        // The noise's slope is 20 times the pulse's, but its integral over a bin is only 1% of the pulse's height.
        Assert.Equal(1, Information(noisy) / Information(clean), 0.03);
    }

    [Fact]
    public void MeanRecord_SpikeThatNoScanWouldMeet_TurnsTheQubitByItsArea()
    {
        var model = Model.Parse(Qubit(hamiltonian: "1e7 * interp(t - alpha, [0, 1e-7, 2e-7], [0, 1, 0]) / 2 * sigmax()"));

        double[] mean = MeanRecordAt(model, [1.23, 0.5])[0];

        // The signal is 2 beta z, over bins of 0.1.
        double[] z = [.. mean.Select((_, bin) => bin < 12 ? 1 : bin > 12 ? Math.Cos(1) : 0.3 + (0.7 * Math.Cos(1)))];
        AssertClose([.. z.Select(value => 0.1 * value)], mean, 2e-6);
    }
}
