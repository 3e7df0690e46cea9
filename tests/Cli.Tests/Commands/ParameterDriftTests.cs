using OnlineSme.Cli.Shots;
using OnlineSme.Models;

namespace OnlineSme.Cli.Tests;

public sealed class ParameterDriftTests
{
    private static readonly Model Qubit = Model.Parse(File.ReadAllText(Repository.Case("paper-qubit/model.toml")));

    [Fact]
    public void StepAndRamp_AtTheirEnds_GiveTheNamedValues()
    {
        var step = ParameterDrift.Step(Qubit, "beta", 2, 100);
        var ramp = ParameterDrift.Ramp(Qubit, "alpha", 3, 100, 200);
        Assert.Equal((1, 1.0, 2.0), (step.Index, step.ValueAt(1, 99), step.ValueAt(1, 100)));
        Assert.Equal([1, 1, 2, 3, 3], new long[] { 0, 100, 150, 200, 999 }.Select(shot => ramp.ValueAt(1, shot)));
    }

    [Fact]
    public void RandomWalk_FarFromTheBounds_HasIndependentStepsOfTheGivenSize()
    {
        var walk = ParameterDrift.RandomWalk(Qubit, "alpha", 1e-3, 1);
        double[] path = [.. Enumerable.Range(0, 10_001).Select(shot => walk.ValueAt(5, shot))];
        double[] steps = [.. path.Skip(1).Zip(path, (after, before) => (after - before) / 1e-3)];
        Assert.Equal(5, path[0]);
        Assert.Equal(1, steps.Average(z => z * z), 4 * Math.Sqrt(2.0 / steps.Length));
        Assert.Equal(0, steps.Zip(steps.Skip(1), (a, b) => a * b).Average(), 4 / Math.Sqrt(steps.Length));
    }

    [Fact]
    public void ValueAt_BeyondTheBounds_StaysInsideOrWraps()
    {
        var walk = ParameterDrift.RandomWalk(Qubit, "beta", 3, 2);
        Assert.All(Enumerable.Range(0, 500), shot => Assert.InRange(walk.ValueAt(1, shot), 1e-6, 10 - 1e-6));
        Assert.True(ParameterDrift.Step(Qubit, "beta", 0, 0).ValueAt(1, 0) > 0);
        var circular = Model.Parse(Qubit.Text.Replace(
            "[parameters]", "[parameters]\nphi = { min = '-pi', max = 'pi', periodic = true }", StringComparison.Ordinal)
            .Replace("[[channels]]", "[[channels]]\nphase = 'phi'", StringComparison.Ordinal));
        Assert.Equal(4 - (2 * Math.PI), ParameterDrift.Step(circular, "phi", 4, 0).ValueAt(0, 0), 1e-12);
    }

    [Fact]
    public void Factories_BadInput_NameTheCause()
    {
        Assert.Contains("alpha, beta", Assert.Throws<ArgumentException>(() => ParameterDrift.Step(Qubit, "gamma", 1, 0)).Message);
        Assert.Contains("bounds", Assert.Throws<ArgumentException>(() => ParameterDrift.Step(Qubit, "beta", 11, 0)).Message);
        Assert.Throws<ArgumentException>(() => ParameterDrift.RandomWalk(Qubit, "beta", double.NaN, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => ParameterDrift.Ramp(Qubit, "beta", 1, 5, 4));
    }
}
