using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Simulation;

public sealed class SimulatorTests
{
    private static readonly double[] Truth = SampleModels.PaperTruth;

    // With some 2,000 comparisons in this class, one beyond 4.8 standard errors comes in 0.3% of seeds.
    private const double Limit = 4.8;

    [Theory]
    [InlineData("coarse", 1_000_000)]
    [InlineData("strong", 50_000)]
    [InlineData("late", 50_000)]
    [InlineData("start", 50_000)]
    [InlineData("end", 50_000)]
    [InlineData("slow-end", 30_000)]
    [InlineData("smooth", 30_000)]
    [InlineData("pulses", 50_000)]
    [InlineData("readout", 50_000)]
    [InlineData("adc-counts", 5_000)]
    [InlineData("kerr-cavity", 2_000)]
    [InlineData("qutip-heterodyne", 10_000)]
    [InlineData("ramsey-pulses", 30_000)]
    [InlineData("two-qubits", 10_000)]
    public void Next_ManyShots_HaveTheMasterEquationsMean(string name, int shots)
    {
        var (model, theta) = SampleModels.Named(name);
        int setting = model.Settings.Count - 1;
        AssertMean(new PlainMoments(model, theta, setting).Mean(), new Simulator(model, theta, 1, setting).Next, shots);
    }

    [Fact]
    public void Next_SmoothPulseFarShorterThanABin_HasTheExactMean()
    {
        var (model, theta) = SampleModels.Named("spike");
        AssertMean(new PlainMoments(model, theta).Mean(steps: 1500), new Simulator(model, theta, 1).Next, 30_000);
    }

    [Theory]
    [InlineData("coarse")]
    [InlineData("strong")]
    [InlineData("late")]
    [InlineData("pulses")]
    [InlineData("two-qubits")]
    public void Next_ManyShots_HaveTheRegressionTheoremsCovariance(string name)
    {
        var (model, theta) = SampleModels.Named(name);
        int samples = model.Record.Samples;
        Func<int, int, double>[] weights =
            [(_, _) => 1, (k, j) => Math.Cos(k + (9.0 * j / samples)), (_, j) => j == samples / 2 ? 1 : 0];
        double[] expected = [.. weights.Select(new PlainMoments(model, theta).SecondMoment)];
        double[][] tables =
            [.. weights.Select(w => Enumerable.Range(0, model.ShotLength).Select(i => w(i / samples, i % samples)).ToArray())];
        var simulator = new Simulator(model, theta, 2);
        var shot = new double[model.ShotLength];
        AssertMean(expected, squares =>
        {
            simulator.Next(shot);
            for (int i = 0; i < tables.Length; i++)
            {
                squares[i] = Math.Pow(System.Numerics.Tensors.TensorPrimitives.Dot<double>(tables[i], shot), 2);
            }
        }, 30_000);
    }

    [Theory]
    [InlineData(0.05, 1)]
    [InlineData(0.7, 0.5)]
    [InlineData(0.7, 0)]
    public void Next_ResponseTimeWithoutSignal_GivesIntegratedOrnsteinUhlenbeckNoise(double tau, double efficiency)
    {
        const double Dt = 0.25;
        var model =
            SampleModels.Qubit(Dt, FormattableString.Invariant($"response_time = {tau}\nefficiency = {efficiency}"), "start = 4");
        double rise = 1 - Math.Exp(-Dt / tau), neighbour = tau / 2 * rise * rise;
        var simulator = new Simulator(model, [1.2, 1e-6], 3);
        var shot = new double[model.ShotLength];
        AssertMean([Dt - (tau * rise), neighbour, neighbour * (1 - rise)], products =>
        {
            simulator.Next(shot);
            for (int lag = 0; lag < 3; lag++)
            {
                products[lag] = Enumerable.Range(0, 16).Average(j => shot[j] * shot[j + lag]);
            }
        }, 20_000);
    }

    [Fact]
    public void Next_SixtyFourLevels_FollowsTheDecayOfACoherentState()
    {
        var model = Model.Parse("""
            [parameters]
            kappa = { min = 0.1, max = 3 }
            [system]
            hamiltonian = "2 * num(64)"
            initial_state = "coherent(64, 5)"
            [[channels]]
            name = "out"
            operator = "sqrt(kappa) * destroy(64)"
            [record]
            dt = 0.1
            samples = 4
            """);
        var rate = new System.Numerics.Complex(-0.5, -2);
        double Integral(double t) => (10 * System.Numerics.Complex.Exp(rate * t) / rate).Real;
        AssertMean([.. Enumerable.Range(0, 4).Select(j => Integral(0.1 * (j + 1)) - Integral(0.1 * j))],
            new Simulator(model, [1], 4).Next, 256);
    }

    [Theory]
    [InlineData("pulses")]
    [InlineData("ramsey-pulses")]
    [InlineData("readout")]
    public void Next_AnyChunksAndSimdWidth_GivesTheSameShots(string name)
    {
        var (model, theta) = SampleModels.Named(name);
        double[] whole = Shots(new Simulator(model, theta, 5, 0, ShotPlan.DefaultResolution, wide: true), model, 100);
        var narrow = new Simulator(model, theta, 5, 0, ShotPlan.DefaultResolution, wide: false);
        double[] pieces = [.. new[] { 1, 0, 7, 33, 2, 57 }.SelectMany(count => Shots(narrow, model, count))];
        Assert.Equal(whole, pieces, (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void Next_NeighbouringSeedsSettingsAndShots_AreUncorrelatedAndNormal()
    {
        var (model, _) = SampleModels.Named("pulses");
        double[] Noise(ulong seed, int setting) =>
            [.. Shots(new Simulator(model, [2, 9, 0, 0], seed, setting), model, 10_000).Select(y =>
                y / Math.Sqrt(model.Record.Dt))];
        double[] first = Noise(7, 0), second = Noise(8, 0), other = Noise(7, 1);
        int i = 0, m = model.ShotLength;
        AssertMean([0, 1, 3, 0.0026998, 0, 0, 0, 0, 0, 1], row =>
        {
            double z = first[i];
            ReadOnlySpan<double> values =
            [
                z, z * z, z * z * z * z, Math.Abs(z) > 3
                    ? 1
                    : 0, z * second[i], z * other[i], z * first[i + m], second[i] * first[i + m],
                z * first[i + 1], z * z * first[i + 1] * first[i + 1],
            ];
            values.CopyTo(row);
            i++;
        }, first.Length - m);
    }

    [Fact]
    public void SetParameters_InsideABlock_TakesEffectAtTheNextShot()
    {
        var model = SampleModels.Qubit(0.5);
        var changed = new Simulator(model, [0, 0], 6);
        Shots(changed, model, 3);
        changed.SetParameters([2, 1]);
        Assert.Throws<ArgumentException>(() => changed.SetParameters([double.NaN, 1]));
        Assert.Equal(Shots(new Simulator(model, [2, 1], 6), model, 43)[30..], Shots(changed, model, 40));
    }

    [Fact]
    public void Simulator_BadInput_NamesTheCause()
    {
        var model = SampleModels.Qubit(0.5);
        Assert.Contains("2 parameters", Assert.Throws<ArgumentException>(() => new Simulator(model, [1], 1)).Message);
        Assert.Contains("multiple", Assert.Throws<ArgumentException>(() =>
            new Simulator(model, Truth, 1).Next(new double[15])).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => new Simulator(model, Truth, 1, setting: 1));
        Assert.Contains("too stiff", Assert.Throws<ModelException>(() => new Simulator(model, [1e9, 1], 1)).Message);
        Assert.Contains("too stiff", Assert.Throws<ModelException>(() => new Simulator(model, [1, 1e150], 1)).Message);
        Assert.Contains("too stiff", Assert.Throws<ModelException>(() =>
            new Simulator(SampleModels.Named("smooth").Model, [1e8, 1], 1)).Message);

        var pulses = SampleModels.Named("pulses").Model;
        Assert.Contains("gamma = -1", Assert.Throws<ArgumentException>(() => new Simulator(pulses, [2, 9, -1, 0], 1)).Message);
        Assert.Contains("initial state", Assert.Throws<ArgumentException>(() =>
            new Simulator(pulses, [2, 9, 1, 1.5], 1)).Message);
        var lossy = SampleModels.Qubit(0.5, "efficiency = \"eta\"", more: "eta = { min = 0, max = 1 }");
        Assert.Contains("efficiency", Assert.Throws<ArgumentException>(() => new Simulator(lossy, [1, 1, 1.5], 1)).Message);
    }

    [Fact]
    public void EulerSimulator_PapersQubit_FollowsThePapersEquationsStepByStep()
    {
        // At dt = step the record reveals each dW, so the scheme can be replayed by hand and compared with its normal numbers.
        const double Step = 0.01, Alpha = 1.2, Beta = 0.7;
        var model = SampleModels.Qubit(Step);
        var shot = new double[model.ShotLength];
        new EulerSimulator(model, [Alpha, Beta], 9, Step).Next(shot);
        var normals = new NormalSource<Quad<NativeRegister>>();
        normals.Start(RandomBits.Key(9, 0), 0);
        double y = 0, z = 1;
        int projections = 0;
        foreach (double increment in shot)
        {
            var lanes = normals.Next();
            double dW = Math.Sqrt(Step) * System.Runtime.CompilerServices.Unsafe.As<Quad<NativeRegister>, double>(ref lanes);
            Assert.Equal((2 * Beta * z * Step) + dW, increment, 1e-10);
            (y, z) = (y - (((2 * Beta * Beta * y) + (Alpha * z)) * Step) - (2 * Beta * z * y * dW), z
                + (Alpha * y * Step) + (2 * Beta * (1 - (z * z)) * dW));
            double length = Math.Max(1, double.Hypot(y, z));
            (y, z, projections) = (y / length, z / length, projections + (length > 1 ? 1 : 0));
        }

        Assert.True(projections > 0);
        var coarse = new double[10];
        new EulerSimulator(SampleModels.Qubit(0.5), [Alpha, Beta], 9, Step).Next(coarse);
        Assert.Equal(shot.Chunk(50).Select(bin => bin.Sum()), coarse, (a, b) => Math.Abs(a - b) < 1e-10);
        Assert.Throws<ArgumentException>(() => new EulerSimulator(model, Truth, 1, 0.003));
    }

    [Fact]
    public void EulerSimulator_HeterodyneWithDetuning_HasTheMasterEquationsMean()
    {
        var (model, theta) = SampleModels.Named("qutip-heterodyne");
        model = model.With(new RecordFormat(0.4, 5, Start: 0.2, Values: RecordValues.Current));
        AssertMean(new PlainMoments(model, theta).Mean(), new EulerSimulator(model, theta, 10, 1e-3).Next, 10_000);
    }

    private static double[] Shots(Simulator simulator, Model model, int count)
    {
        var shots = new double[count * model.ShotLength];
        simulator.Next(shots);
        return shots;
    }

    private static void AssertMean(double[] expected, Action<Span<double>> next, int rows)
    {
        double[] row = new double[expected.Length], sums = new double[expected.Length], squares = new double[expected.Length];
        for (int i = 0; i < rows; i++)
        {
            next(row);
            for (int j = 0; j < row.Length; j++)
            {
                sums[j] += row[j] - expected[j];
                squares[j] += (row[j] - expected[j]) * (row[j] - expected[j]);
            }
        }

        Assert.All(sums.Zip(squares, (sum, square) => sum / Math.Sqrt(square)), z => Assert.InRange(z, -Limit, Limit));
    }
}
