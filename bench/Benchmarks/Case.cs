using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Simulation;

namespace OnlineSme.Benchmarks;

/// <summary>A model and its true parameters. Paths are from the root of the checkout.</summary>
internal sealed record Case(string Name, string Text, double[] Truth)
{
    public static Case Paper => Load("paper-qubit", [1.2, 0.7]);

    public static Case TwoQubits => Load("two-qubits", [1.4, 2.2, 0.3, 0.2]);

    public static Case Kerr => Load("kerr-cavity", [1.5, 0.7, 0.8]);

    /// <summary>The readout example, sampled at 2 GHz for a microsecond.</summary>
    public static Case Readout => new Case("readout", File.ReadAllText("examples/readout.toml"), [4, 10, 0.4, 0.5, 0.06, 12])
        .Replace("dt = 0.002", "dt = 0.0005").Replace("samples = 450", "samples = 2000");

    public Model Model => Model.Parse(Text);

    /// <summary>The paper's qubit over the same time, in another number of bins.</summary>
    public static Case Qubit(int samples) =>
        Paper.Replace("dt = 0.01", $"dt = {5.0 / samples}").Replace("samples = 500", $"samples = {samples}");

    public Case Replace(string text, string by) => this with { Text = Text.Replace(text, by, StringComparison.Ordinal) };

    public Case Estimating(string options) => this with { Text = $"{Text}\n[estimation]\n{options}\n" };

    public double[] Simulate(int shots, ulong seed = 1, int setting = 0)
    {
        Model model = Model;
        var samples = new double[(long)shots * model.ShotLength];
        new Simulator(model, Truth, seed, setting).Next(samples);
        return samples;
    }

    /// <summary>Shots as a 16-bit digitiser rounds them.</summary>
    public short[] Digitise(int shots, int setting = 0) =>
        Array.ConvertAll(Simulate(shots, seed: 1 + (ulong)setting, setting), sample => checked((short)Math.Round(sample)));

    /// <summary>Writes shots where a peer can read them, one to a row.</summary>
    public string Save(double[] samples)
    {
        string path = Path.GetFullPath($"artifacts/{Name}.npy");
        using NpyWriter writer = NpyWriter.Create(path, StoredType.Float64, [Model.ShotLength], overwrite: true);
        writer.Write(samples);
        return path;
    }

    private static Case Load(string name, double[] truth) => new(name, File.ReadAllText($"tests/cases/{name}/model.toml"), truth);
}
