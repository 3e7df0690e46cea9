using MathNet.Numerics.LinearAlgebra;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Diagnostics;

/// <summary>Inputs on which a sharp, wrong estimate could pass as usable.</summary>
public class FalseConfidenceTests
{
    private const string FittedGain = "min = 0.1, max = 0.6 }\ng = { min = 0.2, max = 5, guess = 1";

    private static string Ringing(string more = "", string channel = "") =>
        Qubit(100, alpha: "min = 0.5, max = 15", beta: FittedGain, channel: $"gain = 'g'\n{channel}", more: more);

    [Fact]
    public void Window_RefittedJustAfterALargeStep_IsNeverUsableOnTheOldMaximum()
    {
        string text = Ringing("[estimation]\nwindow = 1000");
        Estimator estimator = new Estimator(Prepare(text)).Feed(Simulate(text, [3, 0.4, 1], 3000, seed: 1));
        estimator.Review();
        var usable = new List<ParameterEstimate>();
        foreach (double[] shot in Simulate(text, [9, 0.4, 1], 400, seed: 2))
        {
            estimator.Feed([shot]).Refit();
            if (estimator.ReviewDue && estimator.Shots % 50 == 0)
            {
                estimator.Review();
            }

            if (estimator.Latest(EstimatorKind.Window) is { Usable: true, DriftAlarms.Count: > 0 } window)
            {
                usable.Add(window["alpha"]);
            }
        }

        Assert.NotEmpty(usable);
        Assert.All(usable, alpha => Assert.InRange(alpha.Studentise(9)!.Value, -5, 5));
    }

    [Fact]
    public void Fit_NoSignalAtAll_RarelyPassesANoisePeakAsAFrequency()
    {
        // At 1%, more than 4 of 100 has a chance of 0.3%. Judging each rival alone lets a tenth through.
        string text = Qubit(100, alpha: "min = 0.5, max = 60", beta: "min = 0, max = 0.3");

        int usable = Simulate(text, [7, 0], 100 * 100, seed: 3).Chunk(100).Count(shots => Fit(text, shots).Usable);

        Assert.InRange(usable, 0, 4);
    }

    [Fact]
    public void Fit_SignalTunedToZero_StaysUsable()
    {
        string text = Qubit(beta: "min = -0.5, max = 0.5")
            .Replace("alpha = { min = 0, max = 10 }", "", StringComparison.Ordinal)
            .Replace("alpha", "1.2", StringComparison.Ordinal);

        Assert.True(Fit(text, Simulate(text, [0], 500, seed: 4)).Usable);
    }

    [Fact]
    public void Fit_OneRowOfFilteredNoiseWithMisfitTolerated_KeepsItsErrorsHonest()
    {
        const int Fits = 200;

        // The signal is the model's; only the noise has passed through a filter that the model lacks.
        string text = Ringing("[estimation]\nmisfit_tolerance = 0.1");
        double[] mean = MeanRecordAt(Prepare(text).Model, [3, 0.15, 1])[0];
        double[][] noises = Simulate(Ringing(channel: "response_time = 0.075"), [3, 0, 1], 20_000, seed: 5);
        Estimate FitAveraged(double[] noise) => Fit(text, [[.. mean.Zip(noise, (mu, y) => mu + (y / 300))]], 90_000);
        double meanSquare = noises[..Fits].Average(noise => Math.Pow(FitAveraged(noise)["alpha"].Studentise(3)!.Value, 2));

        // The residual cannot be told from a misfit, so it widens the errors. Unwidened, they would be a quarter of the scatter.
        // Honest errors give a mean z^2 of at most 1, and 200 fits know it to 0.1.
        Assert.InRange(meanSquare, 0, 1.4);
    }

    [Fact]
    public void Fit_ModelTooStiffForItsCovariance_StillSeesAWrongGain()
    {
        string Text(string gain) =>
            Qubit(200, hamiltonian: "alpha / 2 * sigmax() + 1e9 * box(0, 0.025) * sigmaz()", channel: gain);
        double[][] shots = Simulate(Qubit(200), Truth, 200, seed: 6);

        Assert.False(Fit(Text(""), shots).Has(WarningCodes.NoiseScale));
        Assert.True(Fit(Text("gain = 1.15"), shots).Has(WarningCodes.NoiseScale));
        Assert.True(Fit(Text(""), Averaged(shots, 200), 200) is { Usable: false, VHat: null });
    }

    [Fact]
    public void Fit_OneShotSentAgainAndAgain_IsNotUsable()
    {
        foreach (double[] shot in Simulate(Ringing(), [3, 0.4, 1], 10, seed: 7))
        {
            Estimate estimate = Fit(Ringing(), Enumerable.Repeat(shot, 100));

            Assert.Contains("again and again", estimate.Message(WarningCodes.NoiseScale));
            Assert.False(estimate.Usable);
        }
    }

    [Fact]
    public void Merge_MachinesThatDisagree_WarnsOfDrift()
    {
        static ReadOnlyMemory<byte> Machine(double alpha, ulong seed) =>
            new Estimator(Prepare(Qubit(10))).Feed(Simulate(Qubit(10), [alpha, 0.7], 5000, seed)).Save();

        Estimate mixed = Estimator.Merge(Prepare(Qubit(10)), [Machine(1.2, 8), Machine(1.4, 9)]).Fit();
        Assert.Contains("disagree about alpha,", mixed.Message(WarningCodes.Drift));
        Assert.True(Estimator.Merge(Prepare(Qubit(10)), [Machine(1.2, 8), Machine(1.2, 9)]).Fit().Usable);
    }

    [Fact]
    public void Fit_MaximumBeyondWhereTheModelIsDefined_IsAtABound()
    {
        // The shots dephase less than the measurement alone must, so the best extra dephasing would be negative.
        string text = Qubit(beta: "min = 0.1, max = 2 }\ntotal = { min = 0.01, max = 4")
            .Replace("[system]", "[system]\ndissipators = ['sqrt(total - beta**2) * sigmaz()']", StringComparison.Ordinal);

        Estimate estimate = Fit(text, Simulate(Qubit(channel: "gain = 2"), [2, 0.3], 500, seed: 10));

        Assert.Contains("stops being defined", estimate.Message(WarningCodes.AtBound));
    }

    [Fact]
    public void Drift_LargeStepAmongAFewAveragedRows_IsSeen()
    {
        double[][] shots =
            [.. Simulate(Ringing(), [3, 0.4, 1], 2000, seed: 11), .. Simulate(Ringing(), [4.5, 0.4, 1], 1200, seed: 12)];

        Assert.True(Fit(Ringing(), Averaged(shots, 200), 200).Has(WarningCodes.Drift));
    }

    // The summed variance of the shots along each row of a matrix.
    private static double Variance(Matrix<double> directions, double[][] shots) =>
        (directions * Matrix<double>.Build.DenseOfColumnArrays(shots)).EnumerateRows()
            .Sum(MathNet.Numerics.Statistics.Statistics.Variance);
}
