using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

public sealed class SignalNoiseTests
{
    private const string Bounds = "min = 0.2, max = 3";

    [Theory]
    [InlineData("butterworth(4, 5)", 0.0832)]
    [InlineData("boxcar(0.1)", 0.05)]
    public void Fit_UndeclaredFilter_BlocksTheLikelihoodAlone(string filter, double delay)
    {
        Estimator estimator = Filtered(filter, delay, gain: 1);
        Assert.Equal([WarningCodes.ColouredNoise], estimator.Fit().Codes().Except([WarningCodes.MissingEffect]));
        Assert.True(estimator.Fit().Usable);
        AssertNear(Truth, estimator.Fit());
        Assert.False(estimator.Fit(EstimatorKind.Likelihood).Usable);
    }

    // These samples are too few to be decimated, so their correlations turn with the carrier.
    [Theory]
    [InlineData(1, true)]
    [InlineData(1.25, false)]
    public void Fit_UndeclaredFilterOnACarrier_IsBlockedOnlyByAWrongGain(double gain, bool usable)
    {
        string Text(FormattableString channel) =>
            Qubit(100, Bounds, Bounds, channel: "efficiency = 0.4\ncarrier = 4.8\n" + FormattableString.Invariant(channel));
        double[][] shots = Simulate(Text($"filter = 'butterworth(4, 3.5)'\ngain = {gain}"), Truth, 2000, seed: 4);
        Estimate estimate = Fit(Text($"delay = 0.119"), shots);
        Assert.Equal(usable, !estimate.Has(WarningCodes.NoiseScale));
        Assert.True(estimate.Has(WarningCodes.ColouredNoise));
    }

    // The second gain gives the samples the very variance that the model expects.
    [Theory]
    [InlineData(0.8)]
    [InlineData(1.9)]
    public void Fit_UndeclaredFilterAndAWrongGain_IsBlockedByTheNoiseAtTheSignal(double gain)
    {
        Estimate estimate = Filtered("butterworth(4, 5)", 0.0832, gain).Fit();
        Assert.Contains("at the signal's frequencies", estimate.Message(WarningCodes.NoiseScale), StringComparison.Ordinal);
        Assert.Contains(estimate.Warnings, warning => warning is { Code: WarningCodes.NoiseScale, Blocking: true });
    }

    // The fit then finds a stronger or weaker measurement, whose noise at the signal may look right.
    [Theory]
    [InlineData(20)]
    [InlineData(200)]
    public void Fit_AnyWrongGainOnWhiteNoise_IsNeverTakenForColour(int samples)
    {
        string text = Qubit(samples);
        double[][] shots = Simulate(text, Truth, 2000, seed: 3);
        foreach (double gain in new[] { 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.12, 1.25, 1.4, 1.7, 2, 3, 5, 10 })
        {
            Estimate estimate = Fit(text, shots.Select(shot => shot.Select(value => gain * value).ToArray()));
            Assert.Contains(estimate.Warnings, warning => warning is { Code: WarningCodes.NoiseScale, Blocking: true });
        }
    }

    [Fact]
    public void Fit_StrongSpurFarFromTheSignal_BlocksNothing()
    {
        Estimate estimate = WithSpur(frequency: 2.1, amplitude: 0.5);
        Assert.True(estimate.Usable);
        AssertNear(Truth, estimate);
    }

    [Fact]
    public void Fit_StrongSpurAtTheSignal_NamesNoFactorThatItsRatioLacks()
    {
        string message = WithSpur(frequency: 0.035, amplitude: 1.5).Message(WarningCodes.NoiseScale);
        Assert.Contains("pick-up", message, StringComparison.Ordinal);
        Assert.DoesNotContain("sqrt(2)", message, StringComparison.Ordinal);
    }

    private static Estimator Filtered(string filter, double delay, double gain)
    {
        string Text(FormattableString channel, string more = "") =>
            Qubit(200, Bounds, Bounds, channel: "efficiency = 0.4\n" + FormattableString.Invariant(channel), more: more);
        return new Estimator(Prepare(Text($"delay = {delay}", "[estimation]\nlikelihood = true")))
            .Feed(Simulate(Text($"filter = '{filter}'\ngain = {gain}"), Truth, 4000, seed: 1));
    }

    // The frequency is in radians a sample.
    private static Estimate WithSpur(double frequency, double amplitude)
    {
        string text = Qubit(200, Bounds, Bounds);
        var random = new Random(1);
        return Fit(text, Simulate(text, Truth, 4000, seed: 2).Select(shot => (Shot: shot, Phase: Math.Tau * random.NextDouble()))
            .Select(each =>
                each.Shot.Select((value, j) => value + (amplitude * Math.Cos((frequency * j) + each.Phase))).ToArray()));
    }
}
