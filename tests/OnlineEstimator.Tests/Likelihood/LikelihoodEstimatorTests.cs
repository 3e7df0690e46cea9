using OnlineSme.Filtering;
using OnlineSme.Inference;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Tests.Simulation;

namespace OnlineSme.Tests.Likelihood;

public sealed class LikelihoodEstimatorTests
{
    private static readonly double[] Truth = SampleModels.PaperTruth;
    private static readonly Model Qubit = SampleModels.Qubit(0.1);

    [Theory]
    [InlineData("paper", 100)]
    [InlineData("coarse", 100_000)]
    [InlineData("strong", 5_000)]
    [InlineData("late", 5_000)]
    [InlineData("smooth", 2_000)]
    [InlineData("pulses", 10_000)]
    [InlineData("readout", 5_000)]
    [InlineData("adc-counts", 2_000)]
    public void Result_RightModel_FindsTheTruthWithoutWarnings(string name, int shots)
    {
        var (model, truth) = SampleModels.Named(name);
        var run = new GuidedRun(model, truth, 1);
        run.Spread = name == "pulses" ? [15, 8, 1, 2] : run.Spread;
        var result = run.Add(shots).Fit();
        Assert.Equal(shots, result.Shots);
        AssertGood(truth, result);
    }

    [Fact]
    public void Result_OnePass_LiesAtTheMaximumOverAllShots()
    {
        var all = new KeptShots(Qubit, new(Qubit.Parameters));
        var result = new GuidedRun(Qubit, Truth, 2) { Tamper = shot => all.Add(shot, 0) }.Add(5000).Fit();
        var exact = new PooledFit([all.Maximise(new(new(Qubit), Qubit), Truth)], new(Qubit.Parameters));
        Assert.All(Errors(exact.Theta, result), error => Assert.InRange(error, -0.3, 0.3));
        Assert.Equal(1, result.VHat![0, 0] / result.Shots / exact.Covariance![0, 0], 0.05);
    }

    [Fact]
    public void Result_LookedAtSavedAndRestored_IsTheSameAsUndisturbed()
    {
        var quiet = new GuidedRun(Qubit, Truth, 3).Add(2100).Fit();
        var run = new GuidedRun(Qubit, Truth, 3);
        for (int i = 0; i < 30; i++)
        {
            Assert.Equal(run.Add(70).Shots, run.Fit().Shots);
            run.Restore(run.Save());
        }

        Assert.Equal(quiet.Theta, run.Fit().Theta);
        Assert.Equal(quiet.VHat!.Values, run.Fit().VHat!.Values);
        Assert.InRange(run.Save().Length, 1, 3000);
        Assert.Throws<InvalidDataException>(() => run.Restore(run.Save()[..^3]));
    }

    [Fact]
    public void Add_OnceWarm_AllocatesNothing()
    {
        var estimator = new GuidedRun(Qubit, Truth, 4).Add(3000).Estimator;
        var shot = new double[Qubit.ShotLength];
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int i = 0; i < 200; i++)
        {
            estimator.Add(new() { Delivered = shot });
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Theory]
    [InlineData(100, 60, 50)]
    [InlineData(100, 3000, 700)]
    [InlineData(4000, 0, 90)]
    public void Merge_UnequalParts_LiesAtTheMaximumOverAllShots(int first, int second, int third)
    {
        var all = new KeptShots(Qubit, new(Qubit.Parameters));
        var joint = new LikelihoodEstimator(Qubit);
        foreach (int shots in new[] { first, second, third })
        {
            joint.Merge(new GuidedRun(Qubit, Truth, (ulong)shots) { Tamper = shot => all.Add(shot, 0) }.Add(shots).Estimator);
        }

        joint.Follow(Truth, new(2, [0.01, 0, 0, 0.01]), usable: true);
        var result = joint.Fit(includePending: true);
        Assert.Equal(first + second + third, result.Shots);
        var exact = new PooledFit([all.Maximise(new(new(Qubit), Qubit), Truth)], new(Qubit.Parameters));
        Assert.All(Errors(exact.Theta, result), error => Assert.InRange(error, -0.3, 0.3));
    }

    [Fact]
    public void Merge_PartsAtMirroredMaxima_KeepsTheLargerAndNeverAveragesThem()
    {
        var model = SampleModels.Qubit(0.1, alpha: "min = -10, max = 10");
        var run = new GuidedRun(model, Truth, 5).Add(3000);
        run.Estimator.Merge(new GuidedRun(model, Truth, 6) { Centre = [-1.2, 0.7] }.Add(1000).Estimator);
        Assert.Equal(3000, run.Fit().Shots);
        AssertGood(Truth, run.Add(1000).Fit());
    }

    [Theory]
    [InlineData(10, 1e6, 1)]
    [InlineData(1000, 1e200, 1)]
    [InlineData(1000, 6, 1)]
    [InlineData(1000, 1, 50)]
    public void Add_OneWildShot_IsCountedAndLeftOut(int at, double size, int samples)
    {
        var run = new GuidedRun(Qubit, Truth, 7).Add(at);
        run.Tamper = shot => shot.AsSpan(0, samples).Fill(size);
        run.Add(1).Tamper = null;
        var result = run.Add(1500).Fit();
        Assert.Equal((1, 1), (run.Shots - result.Shots, result.WildShots));
        Assert.True(result.Warnings is [{ Code: WarningCodes.WildShots, Blocking: false }]);
        AssertGood(Truth, result with { Warnings = [] });
    }

    [Fact]
    public void Guide_ContrastMovesToAnotherMaximum_StartsAgain()
    {
        var run = new GuidedRun(SampleModels.Qubit(0.1, alpha: "min = -10, max = 10"), Truth, 8) { Centre = [-1.2, 0.7] };
        Assert.True(run.Add(2000).Fit().Theta![0] < 0);
        run.Centre = Truth;
        Assert.Equal([WarningCodes.TooFewShots], Codes(run.Fit()));
        var result = run.Add(3000).Fit();
        Assert.Equal(3000, result.Shots);
        AssertGood(Truth, result);
    }

    [Fact]
    public void Guide_ContrastIsLostUntilTheKeptShotsRunOut_RecoversWithBoundedState()
    {
        var model = SampleModels.Qubit();
        var run = new GuidedRun(model, Truth, 9) { Centre = [9, 0.05], Usable = false };
        Assert.InRange(run.Add(523).Save().Length, 1 << 20, (1 << 21) + 4096);
        Assert.InRange(run.Add(500).Save().Length, 1, 3000);
        (run.Centre, run.Usable) = (Truth, true);
        var result = run.Add(9000).Fit();
        Assert.InRange(result.Shots, 8000, 10_023);
        AssertGood(Truth, result);
    }

    [Fact]
    public void Result_ContrastDisagreesWithoutHavingMoved_StaysAPoorFit()
    {
        var run = new GuidedRun(Qubit, Truth, 10) { Centre = [1.35, 0.7] };
        run.Add(20_000);
        for (int look = 0; look < 8; look++)
        {
            Assert.Equal([WarningCodes.PoorFit], Codes(run.Add(2500).Fit()));
        }

        Assert.Equal(40_000, run.Fit().Shots);
    }

    [Fact]
    public void Result_ContrastsGainIsFarTooSmall_StartsFromTheNoiseLevel()
    {
        var model = SampleModels.Qubit(0.02, "gain = \"scale\"", more: "scale = { min = 0.1, max = 10 }");
        var result = new GuidedRun(model, [1.2, 0.7, 3], 18) { Spread = [1, 1, -20] }.Add(100).Fit();
        Assert.Equal(100, result.Shots);
        AssertGood([1.2, 0.7, 3], result);
    }

    [Fact]
    public void Result_PhaseOnTheSeamOfItsCircle_IsEstimatedAsAnywhereElse()
    {
        var (model, truth) = SampleModels.Named("readout");
        truth[2] = Math.PI - 1e-3;
        var result = new GuidedRun(model, truth, 11) { Spread = [2, 2, 2, 1, 3] }.Add(3000).Fit();
        Assert.InRange(result.Theta![2], -Math.PI, Math.PI);
        truth[2] -= result.Theta[2] < 0 ? 2 * Math.PI : 0;
        Assert.Equal(3000, result.Shots);
        AssertGood(truth, result);
    }

    [Theory]
    [InlineData("response_time = 0.01", WarningCodes.ColouredNoise)]
    [InlineData("response_time = 0.1", WarningCodes.ColouredNoise)]
    [InlineData("gain = 1.2", WarningCodes.NoiseScale)]
    [InlineData("gain = 100", WarningCodes.NoiseScale)]
    [InlineData("gain = 1.03", WarningCodes.PoorFit)]
    public void Result_NoiseIsNotTheModels_Warns(string channel, string code) =>
        Assert.Contains(
            code, Codes(new GuidedRun(SampleModels.Qubit(), Truth, 12, SampleModels.Qubit(channel: channel)).Add(2000).Fit()));

    [Fact]
    public void Result_OffsetDiffersFromShotToShot_IsColouredNoise()
    {
        int sign = 1;
        var run = new GuidedRun(Qubit, Truth, 13)
        {
            Tamper = shot => System.Numerics.Tensors.TensorPrimitives.Add(shot, 0.04 * (sign = -sign), shot),
        };
        Assert.Contains(WarningCodes.ColouredNoise, Codes(run.Add(3000).Fit()));
    }

    [Fact]
    public void Result_TruthOutsideTheBox_IsAtBound()
    {
        var result = new GuidedRun(SampleModels.Qubit(0.1, beta: "min = 0.72, max = 10"), Truth, 14).Add(3000).Fit();
        Assert.Equal(0.72, result.Theta![1]);
        Assert.Contains(WarningCodes.AtBound, Codes(result));
    }

    [Fact]
    public void Result_ParametersThatAppearOnlyAsAProduct_AreNamed()
    {
        var model = SampleModels.Qubit(0.1, more: "scale = { min = 0.5, max = 2 }", hamiltonian: "scale * alpha / 2 * sigmax()");
        var result = new GuidedRun(model, [1.2, 0.7, 1], 15) { Usable = false }.Add(20_000).Fit();
        Assert.Contains("alpha and scale move together", Assert.Single(result.Warnings, warning =>
            warning.Code == WarningCodes.NotIdentifiable).Message);
        Assert.Null(result.VHat);
        Assert.Equal(1.2, result.Theta![0] * result.Theta[2], 0.03);
    }

    [Fact]
    public void Result_MeasurementTooStrongForTheSeries_IsAPoorFitUntilTheContrastMoves()
    {
        var run = new GuidedRun(SampleModels.Qubit(0.5), Truth, 16) { Centre = [1, 9] };
        foreach (int shots in new[] { 50, 1000 })
        {
            Assert.Contains("smaller dt", Assert.Single(run.Add(shots).Fit().Warnings).Message);
        }

        run.Centre = Truth;
        AssertGood(Truth, run.Add(10_000).Fit());
    }

    [Fact]
    public void Result_FewShots_SaysSo()
    {
        var run = new GuidedRun(Qubit, Truth, 17);
        Assert.Equal([WarningCodes.TooFewShots], Codes(run.Estimator.Fit(includePending: true)));
        Assert.Equal([WarningCodes.TooFewShots], Codes(run.Add(1).Fit()));
        Assert.Equal([WarningCodes.TooFewShots], Codes(run.Add(28).Fit()));
        Assert.Empty(run.Add(1).Fit().Warnings);
    }

    [Fact]
    public void Refusal_ModelsThatTheFilterCannotServe_GivesTheReason()
    {
        Assert.Null(FilterLimits.Refusal(SampleModels.Case("kerr-cavity")));
        Assert.Null(FilterLimits.Refusal(SampleModels.Case("ramsey-pulses")));
        Assert.Contains("timing", FilterLimits.Refusal(SampleModels.Case("qutip-heterodyne")));
        var large = Model.Parse(SampleModels.Case("kerr-cavity").Text.Replace("(10", "(40", StringComparison.Ordinal));
        Assert.Contains("too large", Assert.Throws<ModelException>(() => new LikelihoodEstimator(large)).Message);
    }

    private static string[] Codes(LocalFit result) => [.. result.Warnings.Select(warning => warning.Code)];

    private static double[] Errors(double[] truth, LocalFit result) =>
        [.. truth.Select((value, a) => (result.Theta![a] - value) / Math.Sqrt(result.VHat![a, a] / result.Shots))];

    private static void AssertGood(double[] truth, LocalFit result)
    {
        Assert.Empty(result.Warnings);
        Assert.All(Errors(truth, result), error => Assert.InRange(error, -4, 4));
    }
}
