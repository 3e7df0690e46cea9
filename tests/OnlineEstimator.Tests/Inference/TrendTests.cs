using OnlineSme.Simulation;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Inference;

public sealed class TrendTests
{
    private const string Window = "[estimation]\nwindow = 4000\n", Trend = Window + "trend = true";

    [Fact]
    public void Fit_SteadyShots_DoublesTheErrorAndFindsNoRate()
    {
        double[][] shots = Rabi.Shots(4000, seed: 1);

        ParameterEstimate plain = Rabi.Run(Rabi.Text(tables: Window), shots).Fit(EstimatorKind.Window)["omega"];
        ParameterEstimate line = Rabi.Run(Rabi.Text(tables: Trend), shots).Fit(EstimatorKind.Window)["omega"];

        // The end of a least-squares line has 4 times the variance of the mean, and its slope 12 / n^2 times.
        Assert.Null(plain.Rate);
        Assert.Equal(2, line.StandardError!.Value / plain.StandardError!.Value, 0.002);
        Assert.Equal(Math.Sqrt(12) / 4000, line.RateError!.Value / plain.StandardError.Value, 1e-6);
        Assert.Equal(plain.Value!.Value + (2000 * line.Rate!.Value), line.Value!.Value, 0.01 * plain.StandardError.Value);
        Assert.InRange(line.Rate.Value / line.RateError.Value, -4, 4);
    }

    [Fact]
    public void Fit_TheRate_IsThatOfARegressionOfTheShotsScores()
    {
        double[][] shots = Ramp(4, 4.1, 4000, seed: 2);
        Estimator estimator = Rabi.Run(Rabi.Text(tables: Trend), shots);
        Estimate line = estimator.Fit(EstimatorKind.Window), middle = estimator.Fit();
        Assert.Empty(line.DriftAlarms);

        double[][] record = MeanRecordAt(Prepare(Rabi.Text()).Model, [.. middle.Parameters.Select(p => p.Value!.Value)]);
        var g = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfRowArrays(record[1..]);
        double[] pull = ((g * g.Transpose()).Inverse() * g).Row(0).ToArray();
        double[] pulls = [.. shots.Select(shot => shot.Zip(pull, (x, weight) => x * weight).Sum())];
        double slope = MathNet.Numerics.Fit.Line([.. pulls.Select((_, i) => (double)i)], pulls).B;
        Assert.Equal(slope, line["omega"].Rate!.Value, 0.01 * line["omega"].RateError!.Value);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(0.001, false)]
    public void Fit_AParameterWithAPrior_HasARateUnlessThePriorIsWhatFixesIt(double error, bool hasRate)
    {
        double[][] shots = Ramp(3.95, 4.05, 4000, seed: 2);
        string omega = FormattableString.Invariant($"min = 1, max = 10, prior = {{ value = 4, error = {error} }}");

        ParameterEstimate plain = Rabi.Run(Rabi.Text(tables: Trend), shots).Fit(EstimatorKind.Window)["omega"];
        ParameterEstimate line = Rabi.Run(Rabi.Text(tables: Trend, omega: omega), shots).Fit(EstimatorKind.Window)["omega"];

        Assert.Equal(hasRate, line.Rate is not null);
        Assert.Equal(plain.Rate!.Value, line.Rate ?? plain.Rate.Value, 0.01 * plain.RateError!.Value);
    }

    [Fact]
    public void Merge_MachinesOfDifferentSpeeds_GivesThePresentValue()
    {
        // Rows of many shots make the lag many errors large, while too few of them keep the drift detector out.
        string text = Rabi.Text(tables: "[estimation]\nwindow = 1e9\ntrend = true");
        ReadOnlyMemory<byte> Machine(int rows, long averages) => new Estimator(Prepare(text)).Feed(
            Enumerable.Range(0, rows).Select(i => MeanRecordAt(Prepare(text).Model, [4 + (0.01 * (i + 0.5) / rows), 0.25])[0]),
            averages: averages).Save();

        Estimate joint = Estimator.Merge(Prepare(text), [Machine(7, 1_000_000), Machine(7, 5_000_000)]).Fit(EstimatorKind.Window);

        Assert.Equal(4.01, joint["omega"].Value!.Value, 1e-4);
    }

    [Fact]
    public void Merge_ASteepRampOfTheFrequency_DoesNotPassForDephasing()
    {
        // Exact rows. Each machine has too few of them for the drift detector, and all together enough for a sandwich.
        string text = Rabi.Text(tables: "[estimation]\nwindow = 1e9\ntrend = true");
        ReadOnlyMemory<byte> machine = new Estimator(Prepare(text)).Feed(
            Enumerable.Range(0, 7).Select(i => MeanRecordAt(Prepare(text).Model, [4 + (0.4 * (i + 0.5) / 7), 0.25])[0]),
            averages: 1000).Save();

        Estimator joint = Estimator.Merge(Prepare(text), [.. Enumerable.Repeat(machine, 5)]);

        // What is left is of fourth order in the ramp.
        double plain = joint.Fit()["gamma"].Value!.Value - 0.25;
        Assert.True(Math.Abs(plain) > 1e-3);
        Assert.Equal(0.25, joint.Fit(EstimatorKind.Window)["gamma"].Value!.Value, 0.2 * Math.Abs(plain));
    }

    [Fact]
    public void Restore_ThenMoreShots_GivesTheSameLine()
    {
        string text = Rabi.Text(tables: Trend);
        double[][] shots = Rabi.Shots(5000, seed: 3);

        Estimator restored = Estimator.Restore(Prepare(text), Rabi.Run(text, shots[..3000]).Save()).Feed(shots[3000..]);

        AssertSame(Rabi.Run(text, shots).Fit(EstimatorKind.Window), restored.Fit(EstimatorKind.Window), 1e-3);
    }

    [Fact]
    public void Fit_ARampWithoutTrend_WidensTheErrorsByTheLagAndSaysSo()
    {
        int widened = 0;
        for (ulong seed = 0; seed < 12; seed++)
        {
            Estimate plain = Rabi.Run(Rabi.Text(tables: Window), Ramp(4, 4.9, 12_000, seed)).Fit(EstimatorKind.Window);

            widened += plain.Has(WarningCodes.MissingEffect) && plain.Message(WarningCodes.MissingEffect).Contains("trend = true")
                && plain.Covariance![0][0] > 1.5 * plain.VHat![0][0] / plain.Shots ? 1 : 0;
        }

        // A full window's slope stands out by 4.9 standard deviations; an alarm leaves a shorter one in about half of the runs.
        Assert.InRange(widened, 3, 12);
    }

    [Fact]
    public void Fit_OnlyANuisanceMoves_RaisesNoDrift()
    {
        double[][] shots =
            [.. Rabi.Shots(4000, seed: 4).Select((shot, i) => shot.Select(x => x + (i < 2000 ? 0 : 0.03)).ToArray())];
        string Text(string more) => Rabi.Text($"o = {{ min = -1, max = 1{more} }}", Rabi.Known + "\noffset = 'o'");

        Estimate marked = Fit(Text(", nuisance = true"), shots), unmarked = Fit(Text(""), shots);

        Assert.True(unmarked.Has(WarningCodes.Drift));
        Assert.True(marked.Usable);
        Assert.True(marked["o"].Nuisance);
        Assert.True(marked.Covariance![2][2] > 10 * marked.VHat![2][2] / marked.Shots);
    }

    private static double[][] Ramp(double from, double to, int count, ulong seed)
    {
        var simulator = new Simulator(Prepare(Rabi.Text()).Model, Rabi.True, seed);
        return [.. Enumerable.Range(0, count / 100).SelectMany(step =>
        {
            var shots = new double[100 * 50];
            simulator.SetParameters([double.Lerp(from, to, (step + 0.5) * 100 / count), 0.25]);
            simulator.Next(shots);
            return shots.Chunk(50);
        })];
    }
}
