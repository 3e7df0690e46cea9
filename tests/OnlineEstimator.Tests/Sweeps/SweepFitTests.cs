using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Models;
using OnlineSme.Simulation;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Sweeps;

public class SweepFitTests
{
    private const string Decay = """
        [parameters]
        t1 = { min = 1, max = 100 }
        [controls]
        wait = { min = 0, max = 50 }
        [system]
        dissipators = ["sqrt(1 / t1) * sigmam()"]
        initial_state = "basis(2, 0)"
        [readout]
        time = "wait"
        operator = "fock_dm(2, 0)"

        """;

    private const string Levels = "g = { min = 0.1, max = 5, nuisance = true }\no = { min = -5, max = 5, nuisance = true }\n";
    private const string Scaled = "gain = 'g'\noffset = 'o'\n";

    private const string Rabi = $$"""
        [parameters]
        k = { min = 1, max = 30 }
        {{Levels}}
        [controls]
        x = { min = 0, max = 1 }
        [system]
        hamiltonian = "k * x / 2 * sigmax()"
        initial_state = "basis(2, 1)"
        [readout]
        time = 1
        operator = "fock_dm(2, 0)"
        {{Scaled}}
        """;

    internal static Estimator Fed(IEnumerable<double[]> rows, string? text = null, long averages = 1)
    {
        var estimator = new Estimator(Prepare(text ?? RamseySweep.Text));
        foreach (double[] row in rows)
        {
            estimator.AddAt(row.AsSpan(..^1), row.AsSpan(^1), averages: averages);
        }

        return estimator;
    }

    [Fact]
    public void Fit_IsThePlainLeastSquaresOfTheClosedForm_WithItsSandwich()
    {
        double[][] rows = RamseySweep.Rows(6000, seed: 1);
        Estimate estimate = Fed(rows).Fit();

        var (slopes, residuals) = Linearised(rows, estimate);
        Matrix<double> bread = slopes.TransposeThisAndMultiply(slopes).Inverse();
        Matrix<double> scores = slopes.MapIndexed((i, _, slope) => slope * residuals[i]);
        Matrix<double> covariance = bread * scores.TransposeThisAndMultiply(scores) * bread;
        Vector<double> step = bread * scores.ColumnSums();
        for (int a = 0; a < 4; a++)
        {
            // The leverage that the estimator adds is about 4 / 6,000.
            Assert.Equal(0, step[a] / Math.Sqrt(covariance[a, a]), 0.003);
            Assert.Equal(1, estimate.VHat![a][a] / rows.Length / covariance[a, a], 0.005);
        }

        Assert.True(estimate.Usable);
        AssertNear(RamseySweep.Truth, estimate);
    }

    [Fact]
    public void Fit_OfUnknownAverages_TakesTheNoiseFromTheResiduals()
    {
        var random = new Random(2);
        double[][] rows = [.. RamseySweep.Rows(61, seed: 0).Select(row => new[]
        {
            row[0], row[1], RamseySweep.Mean(RamseySweep.Truth, row[0], row[1]) + (0.05 * (random.NextDouble() - 0.5)),
        })];
        Estimator estimator = Fed(rows, averages: Estimator.UnknownAverages);
        Estimate estimate = estimator.Fit();

        var (slopes, residuals) = Linearised(rows, estimate);
        Matrix<double> covariance = slopes.TransposeThisAndMultiply(slopes).Inverse() * (residuals * residuals / (61 - 4));
        Assert.Equal((CovarianceSource.Residuals, true), (estimate.CovarianceSource, estimate.Usable));
        Assert.All(Enumerable.Range(0, 4), a => Assert.Equal(1, estimate.VHat![a][a] / 61 / covariance[a, a], 1e-4));
        Assert.Contains("cannot be weighted", Assert.Throws<ArgumentException>(() => estimator.AddAt([1, 0], [1])).Message);
    }

    [Fact]
    public void Fit_OfZerosAndOnes_AtOnePoint_IsTheBinomialEstimate()
    {
        Estimate estimate = Fed(Enumerable.Range(0, 1000).Select(i => new double[] { 10, i % 5 < 2 ? 1 : 0 }), Decay).Fit();

        double t1 = -10 / Math.Log(0.4), error = t1 * t1 / (10 * 0.4) * Math.Sqrt(0.4 * 0.6 / 1000);
        Assert.Equal(t1, estimate["t1"].Value!.Value, 1e-3 * error);
        Assert.Equal(error, Math.Sqrt(estimate.VHat![0][0] / 1000), 1e-3 * error);
    }

    [Theory]
    [InlineData("hamiltonian = 'w / 2 * box(0, x) * sigmax()'", "3")]
    [InlineData("hamiltonian = 'w / 2 * box(1, 1 + x) * sigmax()'", "x + 1.5")]
    [InlineData("hamiltonian = 'w * x / 2 * sigmax()'", "1")]
    [InlineData("hamiltonian = 'w * x * t * sigmax()'", "1")]
    [InlineData("hamiltonian = 'w * sin(pi * t / 2)**2 * x / 2 * sigmax()'", "2")]
    public void Fit_OfARabiAngleHoweverItIsMade_FindsItExactly(string system, string time)
    {
        string text = $$"""
            [parameters]
            w = { min = 1, max = 12 }
            [controls]
            x = { min = 0.05, max = 2 }
            [system]
            {{system}}
            initial_state = "basis(2, 0)"
            [readout]
            time = "{{time}}"
            operator = "sigmaz()"
            """;
        double[] xs = [.. Enumerable.Range(1, 40).Select(i => i * 0.05)];
        Estimator estimator = Fed(xs.SelectMany(x => new[] { -0.01, 0.01 }.Select(e => new[] { x, Math.Cos(7 * x) + e })), text);

        Assert.Equal(7, estimator.Fit()["w"].Value!.Value, 1e-5);
        double information = 2 * xs.Sum(x => Math.Pow(x * Math.Sin(7 * x), 2));
        Assert.Equal(1, estimator.Fit().VHat![0][0] / 80 * information / 1e-4, 0.05);
        AssertClose([.. xs.Select(x => Math.Cos(7 * x))], estimator.Sweeps()[0].Fit, 1e-5);
    }

    [Fact]
    public void Fit_OfAnotherDecayThanTheModels_IsNotUsable()
    {
        var random = new Random(3);
        Estimate estimate = Fed(
            Enumerable.Range(0, 20_000).Select(i => i % 50.0)
                .Select(wait => new[] { wait, random.NextDouble() < Math.Exp(-Math.Pow(wait / 20, 2)) ? 1 : 0 }),
            Decay).Fit();

        Assert.False(estimate.Usable);
        Assert.Contains("poor_fit", estimate.Codes());
    }

    [Fact]
    public void Fit_OfOneAxisOnly_CannotTellTheDetuningsSign() =>
        Assert.Contains("ambiguous", Fed(RamseySweep.Rows(8000, seed: 4).Where(row => row[1] == 0)).Fit().Codes());

    [Fact]
    public void Fit_OfNoiseAlone_IsNotUsable() =>
        Assert.All(
            Enumerable.Range(0, 5), seed => Assert.False(Fed(RamseySweep.Rows(2000, seed, [1.3, 1e-3, 1e-3, 1])).Fit().Usable));

    [Fact]
    public void Fit_OfAFewAveragedPointsOfNoise_IsHardlyEverUsable()
    {
        var random = new Random(10);
        int usable = Enumerable.Range(0, 150).Count(_ => Fed(
            Enumerable.Range(0, 12).Select(i => new[] { i / 11.0, Normal.Sample(random, 0.3, 0.05) }), Rabi,
            Estimator.UnknownAverages).Fit().Usable);

        // At a rate of 1 in 1,000, two or more come once in a hundred.
        Assert.InRange(usable, 0, 1);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(-0.2, false)]
    [InlineData(1, false)]
    public void Fit_DraggedByItsFirstPoint_NamesIt(double off, bool usable)
    {
        var random = new Random(11);
        Estimate estimate = Fed(
            Enumerable.Range(0, 41)
                .Select(i => new[] { i, Normal.Sample(random, Math.Exp(-i / 8.0) + (i == 0 ? off : 0), 0.02) }),
            Decay.Replace("[controls]", Levels + "[controls]") + Scaled, Estimator.UnknownAverages).Fit();

        Assert.Equal(usable, estimate.Usable);
        Assert.True(usable || estimate.Message("poor_fit").Contains("wait = 0", StringComparison.Ordinal));
    }

    [Fact]
    public void Fit_OfZerosAndOnesPointByPoint_FindsNoCorrelation()
    {
        var random = new Random(12);
        Estimate estimate = Fed(
            Enumerable.Range(0, 41 * 200).Select(i => i / 200 / 40.0)
                .Select(x => new[] { x, random.NextDouble() < 0.01 + (0.97 * Math.Pow(Math.Sin(13 * x / 2), 2)) ? 1 : 0 }),
            Rabi).Fit();

        Assert.Empty(estimate.Codes());
        AssertNear([13, 0.97, 0.01], estimate);
    }

    [Fact]
    public void Fit_AfterAJump_WarnsOfDrift_AndTheWindowFollows()
    {
        double[] later = [1.6, 12, 0.8, 1.5];
        Estimator estimator = Fed(
            [.. RamseySweep.Rows(12_200, seed: 5), .. RamseySweep.Rows(12_200, seed: 6, later)],
            RamseySweep.Text + "[estimation]\nwindow = 8000\n");

        Assert.Contains("drift", estimator.Fit().Codes());
        AssertNear(later, estimator.Fit(EstimatorKind.Window));
    }

    [Fact]
    public void SavedAndMerged_PartsWithOtherPoints_GiveTheWholesEstimate()
    {
        double[][] rows = RamseySweep.Rows(5000, seed: 7);
        Estimator whole = Fed(rows);
        byte[] late = Fed(rows.Where(row => row[0] >= 9)).Save(), early = Fed(rows.Where(row => row[0] < 9).Reverse()).Save();

        AssertSame(whole.Fit(), Estimator.Restore(whole.Prepared, whole.Save()).Fit(), 0.003);
        AssertSame(whole.Fit(), Estimator.Merge(whole.Prepared, [late, early]).Fit(), 0.003);
        Assert.Throws<InvalidDataException>(() => Estimator.Restore(Prepare(Decay), late));
    }

    [Theory]
    [InlineData(new[] { 61.0, 0 }, 1, "wait")]
    [InlineData(new[] { double.NaN, 0 }, 1, "wait")]
    [InlineData(new[] { 1.0, 1 }, 1, "angle")]
    [InlineData(new[] { 1.0 }, 1, "1 control")]
    [InlineData(new[] { 1.0, 0 }, double.PositiveInfinity, "infinite")]
    public void AddAt_BadRow_IsRejectedWithItsCause_AndChangesNothing(double[] controls, double result, string cause)
    {
        Estimator estimator = Fed(RamseySweep.Rows(10, seed: 8));
        byte[] before = estimator.Save();

        Assert.Contains(cause, Assert.Throws<ArgumentException>(() => estimator.AddAt(controls, [result])).Message);
        Assert.Equal(before, estimator.Save());
    }

    [Fact]
    public void AddAt_PastTheLimitOfPoints_RejectsOnlyNewOnes()
    {
        Estimator estimator = Fed(
            Enumerable.Range(0, ModelLimits.Points).Select(i => i * 5e-4).Select(wait => new[] { wait, Math.Exp(-wait / 9) }),
            Decay);

        Assert.Contains("round the controls", Assert.Throws<ArgumentException>(() => estimator.AddAt([49], [0])).Message);
        estimator.AddAt([0], [1]);
        Assert.Equal(ModelLimits.Points + 1, estimator.Shots);
    }

    [Theory]
    [InlineData("[estimation]\nlikelihood = true", "[readout]")]
    [InlineData("[spread]\nt1 = 1", "[spread]")]
    [InlineData("[record]\ndt = 1\nsamples = 2", "takes the place")]
    public void Parse_WhatAReadoutCannotHave_IsRefusedByName(string more, string cause) =>
        Assert.Contains(cause, Assert.Throws<ModelException>(() => Model.Parse(Decay + more)).Message);

    [Theory]
    [InlineData(1)]
    [InlineData(50)]
    public void Simulator_HasTheClosedFormsMeanAndVariance(int averages)
    {
        var results = new double[40_000];
        new ReadoutSimulator(Model.Parse(RamseySweep.Text), RamseySweep.Truth, seed: 9).Next([2, 0], results, averages: averages);

        // Four standard errors; the outcomes' kurtosis is below 4.
        double mean = RamseySweep.Mean(RamseySweep.Truth, 2, 0), variance = (0.64 - Math.Pow(mean - 1.5, 2) + 0.16) / averages;
        Assert.Equal(mean, results.Average(), 4 * Math.Sqrt(variance / results.Length));
        Assert.Equal(1, results.Average(result => Math.Pow(result - mean, 2)) / variance, 4 * Math.Sqrt(3.0 / results.Length));
    }

    private static (Matrix<double> Slopes, Vector<double> Residuals) Linearised(double[][] rows, Estimate estimate)
    {
        double Mean(int i, int a, double step) => RamseySweep.Mean(
            [.. estimate.Parameters.Select((p, b) => p.Value!.Value + (a == b ? step : 0))], rows[i][0], rows[i][1]);
        return (
            Matrix<double>.Build.Dense(rows.Length, 4, (i, a) => (Mean(i, a, 1e-6) - Mean(i, a, -1e-6)) / 2e-6),
            Vector<double>.Build.Dense(rows.Length, i => rows[i][2] - Mean(i, 0, 0)));
    }
}
