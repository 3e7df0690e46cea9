using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Benchmarks.Validation;

/// <summary>One way in which a laboratory differs from its model, at sizes from none to gross.</summary>
/// <param name="Name">What it is, with the unit of its size.</param>
/// <param name="Sizes">The sizes to try.</param>
/// <param name="Records">Makes shots from a size, their number and a seed.</param>
/// <param name="Plain">The model that ignores it, given the size and the number of shots.</param>
/// <param name="Advised">The model with the line that the warning advises, if there is one.</param>
internal sealed record Imperfection(
    string Name,
    double[] Sizes,
    Func<double, int, int, double[]> Records,
    Func<double, int, string> Plain,
    Func<int, string>? Advised)
{
    private const double Omega = 4, Gamma = 0.25, Detuning = 3, Kappa = 8, Bin = 0.025;
    private const int Samples = 50;
    private const string Likelihood = "[estimation]\nlikelihood = true";
    private const string Eta = "eta = { min = 0.04, max = 1, nuisance = true }", Gain = "g = { min = 0.2, max = 5, guess = 1 }";
    private const string Tau = "tau = { min = -0.1, max = 0.2, nuisance = true }";
    private const string Width = "width = { min = 0.01, max = 1.2, nuisance = true }", Spread = "[spread]\nomega = \"width\"";
    private const string Fitted = "efficiency = \"eta\"", Known = "efficiency = 0.4", Delayed = Known + "\ndelay = \"tau\"";

    public EstimatorKind Kind { get; init; }

    /// <summary>The first two parameters at the end of a run, given the size.</summary>
    public Func<double, double[]> Truth { get; init; } = _ => [Omega, Gamma];

    public int[] Shots { get; init; } = [1000, 10_000];

    /// <summary>Where fits are slow, the runs are so many times fewer.</summary>
    public int Thinning { get; init; } = 1;

    public static Imperfection[] All =>
    [
        new("Wrong initial state, %", [0, 2, 4, 6, 9, 13, 20, 30], Warm, (_, _) => Qubit(), _ => Qubit(Eta, Fitted)),
        new("Spread of omega, %", [0, 3, 4, 5, 7, 10, 14], Spreading, (_, _) => Qubit(), _ => Qubit(Width, tables: Spread))
        {
            Thinning = 2,
        },
        new("Spread of omega with the gain fitted, %", [3, 5, 10, 14], Spreading,
            (_, _) => Qubit(Gain, Known + "\ngain = \"g\""), _ => Qubit($"{Gain}\n{Width}", Known + "\ngain = \"g\"", Spread))
        {
            Thinning = 4,
        },
        new("Delay, bins", [0, 0.1, 0.15, 0.25, 0.4, 0.6, 1], Late, (_, _) => Qubit(), _ => Qubit(Tau, Delayed)),
        new("Delay with misfit_tolerance = 0.2, bins", [0, 0.15, 0.25, 0.6, 1], Late,
            (_, _) => Qubit(tables: "[estimation]\nmisfit_tolerance = 0.2"), null),
        new("Mixer skew, degrees", [0, 2, 3, 5, 7, 10], (size, shots, seed) => Ring(size, 3, shots, seed),
            (_, _) => Cavity(3, 7), _ => Cavity(3, 7, "calibrate = true")) { Truth = _ => [Detuning, Kappa], Thinning = 4 },
        new("Levels for two photons", [10, 9, 8, 6], (_, shots, seed) => Ring(0, 7, shots, seed),
            (size, _) => Cavity(7, (int)size), null) { Truth = _ => [Detuning, Kappa], Thinning = 5 },
        new("Efficiency too high, likelihood, %", [0, 5, 10, 15, 25, 40],
            (size, shots, seed) => Simulate(Qubit(channel: $"efficiency = {0.4 / (1 + (size / 100))}"), shots, seed),
            (_, _) => Qubit(tables: Likelihood), _ => Qubit(Eta, Fitted, Likelihood)) { Kind = EstimatorKind.Likelihood },
        new("Ramp of omega over the run, window, %", [0, 3, 6, 12, 25, 50], Ramp,
            (_, shots) => Qubit(tables: $"[estimation]\nwindow = {shots / 3}"),
            shots => Qubit(tables: $"[estimation]\nwindow = {shots / 3}\ntrend = true"))
        {
            Kind = EstimatorKind.Window,
            Truth = size => [Omega * (1 + (size / 100)), Gamma],
        },
        new("Efficiency of an exact model", [0.4, 0.1, 0.05, 0.01, 0.003],
            (size, shots, seed) => Simulate(Qubit(channel: $"efficiency = {size}"), shots, seed),
            (size, _) => Qubit(channel: $"efficiency = {size}"), null) { Shots = [100, 300, 1000, 10_000] },
        new("Wandering offset, fitted, % of the noise", [0, 3, 10, 30], Wandering,
            (_, _) => Qubit("o = { min = -1, max = 1 }", Known + "\noffset = \"o\""),
            _ => Qubit("o = { min = -1, max = 1, nuisance = true }", Known + "\noffset = \"o\"")),
        new("Gain and efficiency fitted, likelihood", [0], (_, shots, seed) => Simulate(Qubit(), shots, seed),
            (_, _) => Qubit($"{Gain}\neta = {{ min = 0.05, max = 1 }}", Fitted + "\ngain = \"g\"", Likelihood), null)
        {
            Kind = EstimatorKind.Likelihood,
        },
        new("Shots at the rail, likelihood, %", [0.1, 1, 5], Railed, (_, _) => Qubit(tables: Likelihood), null)
        {
            Kind = EstimatorKind.Likelihood,
        },
    ];

    /// <summary>A Rabi qubit.</summary>
    public static string Qubit(
        string parameters = "", string channel = Known, string tables = "", string state = "basis(2, 0)") => $$"""
        [parameters]
        omega = { min = 1, max = 10 }
        gamma = { min = 0.02, max = 2 }
        {{parameters}}
        [system]
        hamiltonian = "omega / 2 * sigmax()"
        initial_state = "{{state}}"
        [[channels]]
        operator = "sqrt(gamma) * sigmaz()"
        {{channel}}
        [record]
        dt = 0.1
        samples = {{Samples}}
        {{tables}}
        """;

    private static string Cavity(double drive, int levels, string channel = "") => $$"""
        [parameters]
        detuning = { min = 0.5, max = 8 }
        kappa = { min = 2, max = 16 }
        eta = { min = 0.05, max = 1 }
        [system]
        hamiltonian = "detuning * num({{levels}}) + {{drive}} * (destroy({{levels}}) + create({{levels}}))"
        initial_state = "basis({{levels}}, 0)"
        [[channels]]
        operator = "sqrt(kappa) * destroy({{levels}})"
        detection = "heterodyne"
        efficiency = "eta"
        {{channel}}
        [record]
        dt = {{Bin}}
        samples = {{Samples}}
        values = "current"
        """;

    private static double[] Simulate(string text, int shots, int seed)
    {
        var records = new double[shots * Samples];
        new Simulator(Model.Parse(text), [Omega, Gamma], (ulong)seed).Next(records);
        return records;
    }

    private static double[] Warm(double size, int shots, int seed) =>
        Simulate(Qubit(state: $"{1 - (size / 100)} * fock_dm(2, 0) + {size / 100} * fock_dm(2, 1)"), shots, seed);

    private static double[] Spreading(double size, int shots, int seed) =>
        Simulate(Qubit(tables: size == 0 ? "" : $"[spread]\nomega = {Omega * size / 100}"), shots, seed);

    private static double[] Late(double size, int shots, int seed) =>
        Simulate(Qubit(channel: $"{Known}\ndelay = {0.1 * size}"), shots, seed);

    private static double[] Ramp(double size, int shots, int seed)
    {
        const int Steps = 100;
        var records = new double[shots * Samples];
        var simulator = new Simulator(Model.Parse(Qubit()), [Omega, Gamma], (ulong)seed);
        for (int step = 0, length = records.Length / Steps; step < Steps; step++)
        {
            simulator.SetParameters([Omega * (1 + (size / 100 * (step + 0.5) / Steps)), Gamma]);
            simulator.Next(records.AsSpan(step * length, length));
        }

        return records;
    }

    // Processes whose memories are a factor of four apart add up to 1/f noise.
    private static double[] Wandering(double size, int shots, int seed)
    {
        double[] records = Simulate(Qubit(), shots, seed);
        double[] keeps = [.. Enumerable.Range(0, 8).Select(i => Math.Exp(-Math.Pow(4, -i)))];
        var normal = new Normal(new Random(seed));
        double[] levels = Array.ConvertAll(keeps, _ => normal.Sample());
        for (int shot = 0; shot < shots; shot++)
        {
            levels = [.. levels.Zip(keeps, (level, keep) => (keep * level) + (Math.Sqrt(1 - (keep * keep)) * normal.Sample()))];
            Span<double> row = records.AsSpan(shot * Samples, Samples);
            TensorPrimitives.Add(row, size / 100 * Math.Sqrt(0.1 / keeps.Length) * levels.Sum(), row);
        }

        return records;
    }

    private static double[] Railed(double size, int shots, int seed)
    {
        double[] records = Simulate(Qubit(), shots, seed);
        var random = new Random(seed);
        foreach (int shot in Enumerable.Range(0, shots).Where(_ => random.NextDouble() < size / 100))
        {
            records.AsSpan(shot * Samples, Samples).Fill(8 * Math.Sqrt(0.1));
        }

        return records;
    }

    // A driven cavity stays coherent, so its record is its field's closed form and white noise.
    private static double[] Ring(double skew, double drive, int shots, int seed)
    {
        var rate = new Complex(Kappa / 2, Detuning);
        Complex Field(int j) => -Complex.ImaginaryOne * drive / rate
            * (1 - ((Complex.Exp(-rate * j * Bin) - Complex.Exp(-rate * (j + 1) * Bin)) / (rate * Bin)));
        Complex[] mean = [.. Enumerable.Range(0, Samples).Select(j => Math.Sqrt(2 * 0.3 * Kappa) * Field(j))];
        var (sin, cos) = Math.SinCos(double.DegreesToRadians(skew));
        var records = new double[shots * 2 * Samples];
        Normal.Samples(new Random(seed), records, 0, 1 / Math.Sqrt(Bin));
        for (int at = 0; at < records.Length; at += 2 * Samples)
        {
            for (int j = 0; j < Samples; j++)
            {
                records[at + j] += mean[j].Real;
                records[at + Samples + j] = (cos * (records[at + Samples + j] + mean[j].Imaginary)) + (sin * records[at + j]);
            }
        }

        return records;
    }
}
