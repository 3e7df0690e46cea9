using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Cli.Tests;

public sealed class SimulateTests : IDisposable
{
    private const int Samples = 10;

    private readonly Scratch scratch = new();
    private readonly Simulator library = new(Model.Parse(File.ReadAllText(Sme.Qubit)), [1.2, 0.7], seed: 5);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Simulate_WithARate_GivesTheSameShotsAsTheLibrary() =>
        Assert.Equal(Next(500), await SimulateAsync("--shots", "500", "--rate", "1e4"));

    [Fact]
    public async Task Simulate_Averages_WritesMeansOfSingleShots()
    {
        var means = await SimulateAsync("--shots", "1e4", "--averages", "5000");

        var expected = Next(10_000).Chunk(Samples).Chunk(5000)
            .SelectMany(shots => Enumerable.Range(0, Samples).Select(time => shots.Average(shot => shot[time])));
        Assert.Equal(expected, means, (a, b) => Math.Abs(a - b) < 1e-12);
    }

    [Fact]
    public async Task Simulate_Step_ChangesAtExactlyThatShot()
    {
        var before = Next(45);
        library.SetParameters([3, 0.7]);

        Assert.Equal(before.Concat(Next(55)), await SimulateAsync("--shots", "100", "--step", "alpha=3@45"));
    }

    [Fact]
    public async Task Simulate_Ramp_MovesEvery32Shots()
    {
        var expected = Next(32).ToList();
        foreach (var alpha in new[] { 2.2, 3.2, 3.2 })
        {
            library.SetParameters([alpha, 0.7]);
            expected.AddRange(Next(32));
        }

        Assert.Equal(
            expected, await SimulateAsync("--shots", "128", "--ramp", "alpha=3.2@0:64"), (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public async Task Simulate_UnsignedIntegers_RoundAndSaturate() =>
        Assert.Equal(Next(50).Select(x => Math.Max(0, Math.Round(x))), await SimulateAsync("--shots", "50", "--dtype", "uint16"));

    [Fact]
    public async Task Simulate_ExistingFile_IsReplacedOnlyWithForce()
    {
        var path = scratch.Text("out.npy", "precious");

        (await Sme.RunAsync("simulate", Sme.Qubit, "--at", "alpha=1,beta=1", "--shots", "3", "--out", path))
            .Refused(2, "--force");

        Assert.Equal("precious", File.ReadAllText(path));
        Assert.Equal(Next(3), await SimulateAsync("--shots", "3", "--force"));
    }

    private double[] Next(int shots)
    {
        var rows = new double[shots * Samples];
        library.Next(rows);
        return rows;
    }

    private async Task<double[]> SimulateAsync(params string[] options)
    {
        string[] simulate = ["simulate", Sme.Qubit, "--at", "alpha=1.2,beta=0.7", "--seed", "5", "--out", scratch["out.npy"]];
        (await Sme.RunAsync([.. simulate, .. options])).Done();
        return Scratch.ReadRows(scratch["out.npy"], 1, Samples);
    }
}
