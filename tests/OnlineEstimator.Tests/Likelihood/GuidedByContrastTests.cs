using System.Text.Json;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Likelihood;

/// <summary>The likelihood as users get it: inside an <see cref="Estimator"/>, beside the real contrast.</summary>
public sealed class GuidedByContrastTests
{
    private const string On = "\n[estimation]\nlikelihood = true\n";

    [Theory]
    [InlineData("paper-qubit")]
    [InlineData("coarse-bins")]
    [InlineData("two-qubits")]
    public void Fit_ReferenceCase_MatchesTheFullMaximum(string name)
    {
        string text = Experiments.CaseModel(name) + On;
        var estimate = Fit(text, Experiments.Read(Repository.Case($"{name}/shots.npy"), text));
        using var json = JsonDocument.Parse(File.ReadAllText(Repository.Case($"{name}/likelihood.expected.json")));
        var expected = json.RootElement.GetProperty("expected");
        Assert.Equal(expected.GetProperty("shots").GetInt64(), estimate.Shots);
        Assert.Empty(estimate.Warnings);
        foreach (var parameter in expected.GetProperty("parameters").EnumerateArray())
        {
            var found = estimate[parameter.GetProperty("name").GetString()!];
            double error = parameter.GetProperty("standard_error").GetDouble();
            Assert.Equal(parameter.GetProperty("value").GetDouble(), found.Value!.Value, 0.5 * error);
            Assert.Equal(error, found.StandardError!.Value, 0.15 * error);
        }
    }

    [Fact]
    public void Fit_ManyReplications_CoversAtTheCramerRaoBound()
    {
        const int Replications = 200, Shots = 600;
        string text = Experiments.Qubit(samples: 10) + On;
        Estimate[] estimates = [.. Experiments.Simulate(text, Experiments.Truth, Replications * Shots, 1)
            .Chunk(Shots).Select(shots => Fit(text, shots))];
        Assert.InRange(estimates.Count(estimate => !estimate.Usable), 0, 3);

        // The bounds at dt = 0.5 are from an independent simulation. The tolerances are 3.5 standard errors.
        foreach (var (name, truth, bound) in new[] { ("alpha", 1.2, 0.193), ("beta", 0.7, 0.055) })
        {
            Assert.InRange(estimates.Count(estimate => estimate[name].Interval!.Value.Contains(truth)), 179, 200);
            Assert.Equal(bound, Shots * estimates.Average(e => Math.Pow(e[name].Value!.Value - truth, 2)), 0.35 * bound);
        }
    }

    [Fact]
    public void Fit_MillionShotsInCoarseBins_ShowsNoBias()
    {
        var prepared = Experiments.Prepare(Experiments.Qubit(samples: 10) + On);
        var (estimator, simulator) = (new Estimator(prepared), new Simulator(prepared.Model, Experiments.Truth, 2));
        var shot = new double[prepared.Model.ShotLength];
        for (int i = 0; i < 1_000_000; i++)
        {
            simulator.Next(shot);
            estimator.TryAdd(shot);
        }

        var estimate = estimator.Fit(EstimatorKind.Likelihood);
        Assert.Equal((1_000_000, true), (estimate.Shots, estimate.Usable));
        Assert.InRange(estimate["alpha"].Studentise(1.2)!.Value, -3.5, 3.5);
        Assert.InRange(estimate["beta"].Studentise(0.7)!.Value, -3.5, 3.5);
    }

    [Theory]
    [InlineData("0.005")]
    [InlineData("0.02")]
    [InlineData("0.2")]
    public void Fit_LowPassFilteredRecords_IsNotUsable(string responseTime)
    {
        string source = Experiments.Qubit(samples: 250, channel: $"response_time = {responseTime}");
        var estimate = Fit(Experiments.Qubit(samples: 250) + On, Experiments.Simulate(source, Experiments.Truth, 1000, 3));
        Assert.False(estimate.Usable);
        Assert.True(estimate.Has(WarningCodes.ColouredNoise));
    }

    [Fact]
    public void Fit_LossThatTheModelLacks_IsNotUsable()
    {
        // The mean record cannot tell a lower efficiency from a smaller gain, but the noise can.
        string source = Experiments.Qubit(channel: "efficiency = 0.4");
        string text = Experiments.Qubit(channel: "gain = \"scale\"")
            .Replace("[system]", "scale = { min = 0.2, max = 5 }\n[system]", StringComparison.Ordinal) + On;
        Assert.False(Fit(text, Experiments.Simulate(source, Experiments.Truth, 10_000, 4)).Usable);
    }

    [Fact]
    public void Fit_EfficiencyAndGainThatTheMeanCannotSeparate_AreBothFound()
    {
        string text = Experiments.Qubit(channel: "gain = \"scale\"\nefficiency = \"eta\"").Replace(
            "[system]", "scale = { min = 0.2, max = 5 }\neta = { min = 0, max = 1 }\n[system]", StringComparison.Ordinal) + On;
        double[] truth = [1.2, 0.7, 2, 0.5];
        var estimator = new Estimator(Experiments.Prepare(text)).Feed(Experiments.Simulate(text, truth, 8000, 5));
        Assert.True(estimator.Fit().Has(WarningCodes.NotIdentifiable));
        var estimate = estimator.Fit(EstimatorKind.Likelihood);
        Assert.Empty(estimate.Warnings);
        Assert.All(estimate.Parameters.Zip(truth, (found, value) => found.Studentise(value)!.Value), z =>
            Assert.InRange(z, -4, 4));
    }

    [Fact]
    public void Fit_SettingsSentOneAfterAnother_JoinsThem()
    {
        // Neither setting alone separates the two parameters, and the second brings far less information.
        const string Text = """
            [parameters]
            drive = { min = 0.2, max = 3 }
            bias = { min = -0.5, max = 1 }
            [definitions]
            level = 1
            strength = 0.7
            [settings.full]
            [settings.half]
            level = 0.5
            strength = 0.3
            [system]
            hamiltonian = "(level * drive + bias) / 2 * sigmax()"
            initial_state = "basis(2, 0)"
            [[channels]]
            operator = "strength * sigmaz()"
            efficiency = 0.6
            [record]
            dt = 0.1
            samples = 50
            """ + On;
        var estimator = new Estimator(Experiments.Prepare(Text));
        estimator.Feed(Experiments.Simulate(Text, [1.2, 0.3], 6000, 6));
        Assert.True(estimator.Fit(EstimatorKind.Likelihood).Has(WarningCodes.NotIdentifiable));
        var estimate = estimator.Feed(Experiments.Simulate(Text, [1.2, 0.3], 30_000, 6, 1), 1).Fit(EstimatorKind.Likelihood);
        Assert.Empty(estimate.Warnings);
        Assert.InRange(estimate.Shots, 30_000, 36_000);
        Assert.InRange(estimate["drive"].Studentise(1.2)!.Value, -4, 4);
        Assert.InRange(estimate["bias"].Studentise(0.3)!.Value, -4, 4);
    }

    [Theory]
    [InlineData(54)]
    [InlineData(140)]
    public void Fit_WeakSignalWhoseEarlyEstimatesLieFarDownAValley_IsNotHeldThere(ulong seed)
    {
        // In these two runs of 150, the first 2,000 shots put alpha at half its value.
        string text = Experiments.Qubit(samples: 100, channel: "efficiency = 0.01") + On;
        var estimate = Fit(text, Experiments.Simulate(text, Experiments.Truth, 10_000, seed));
        Assert.True(estimate.Usable);
        Assert.InRange(estimate["alpha"].Studentise(1.2)!.Value, -4, 4);
    }

    private static Estimate Fit(string text, double[][] shots) =>
        new Estimator(Experiments.Prepare(text)).Feed(shots).Fit(EstimatorKind.Likelihood);
}
