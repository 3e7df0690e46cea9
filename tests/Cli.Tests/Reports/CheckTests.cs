using System.Text.Json.Nodes;
using OnlineSme.Inference;

namespace OnlineSme.Cli.Tests;

public sealed class CheckTests : IDisposable
{
    private const string Truth = "alpha=1.2,beta=0.7";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Check_PapersQubit_GivesTheExactLimitAndTheShots()
    {
        var plan = (await Sme.RunAsync("check", Sme.Qubit, "--at", Truth, "--precision", "alpha=0.01", "--json")).Json;

        // V and the Cramer-Rao bound at dt = 0.5 are from an independent implementation.
        double[] v = [.. plan["v"]!.AsArray().SelectMany(row => row!.AsArray().Select(entry => (double)entry!))];
        Assert.All(v.Zip([1.7333, 0.6773, 0.6773, 0.6760]), pair => Assert.Equal(pair.Second, pair.First, 1e-4));
        Assert.Equal(1.7333 / 0.193, (double)plan["likelihood"]!["saving"]![0]!, 0.9);
        Assert.True((bool)plan["identifiable"]!);
        Assert.Equal(1.959964 * 1.959964 * v[0] / 1e-4, (double)plan["shots"]!, 5.0);
        Assert.Null(plan["parameters"]![1]!["shots"]);

        var anytime = (long)plan["anytime_shots"]!;
        double HalfWidth(long shots) => Intervals.Anytime(0.95, shots - 1, shots) * Math.Sqrt(v[0] / shots);
        Assert.InRange(0.01, HalfWidth(anytime), HalfWidth(anytime - 1));
    }

    [Fact]
    public async Task Check_Settings_ShareTheShotsEqually()
    {
        // Only one of the two settings sees g, so V is twice 1 / (4 T).
        var model = scratch.Text("m.toml", StudyTests.Still("g = { min = 0.1, max = 3 }").Replace("g * ", "on * g * ")
            + "\n[definitions]\non = 1\n[settings.lit]\n[settings.dark]\non = 0\n");

        var outcome = await Sme.RunAsync("check", model, "--precision", "50%", "--json");

        var plan = outcome.Json;
        Assert.Contains("guesses", outcome.Error);
        Assert.Equal(0.25, (double)plan["v"]![0]![0]!, 1e-9);
        Assert.Equal(1.55 / 2, (double)plan["parameters"]![0]!["half_width"]!, 1e-12);
        Assert.Equal(60, (int)plan["shots"]!);
        Assert.All(Mean(plan, "lit"), sample => Assert.Equal(2 * 1.55 * 0.25, sample, 1e-9));
        Assert.All(Mean(plan, "dark"), sample => Assert.Equal(0, sample, 1e-9));
    }

    [Fact]
    public async Task Check_BothSignsInTheBox_NamesTheSymmetry()
    {
        var model = scratch.Text("m.toml", File.ReadAllText(Sme.Qubit).Replace("alpha = { min = 0", "alpha = { min = -10"));

        var outcome = await Sme.RunAsync("check", model, "--at", Truth);

        Assert.Contains("Symmetry: alpha = -1.2, beta = 0.7 gives the same record", outcome.Done().Out);
        Assert.Equal("Not identifiable.", outcome.Lines[^1]);
    }

    [Fact]
    public async Task Check_ParametersInAProduct_NamesBoth()
    {
        var model =
            scratch.Text("m.toml", StudyTests.Still("g = { min = 0.1, max = 3 }\nk = { min = 0.5, max = 2 }", "gain = 'k'"));

        var plan = (await Sme.RunAsync("check", model, "--at", "g=1,k=1", "--json")).Json;

        Assert.False((bool)plan["identifiable"]!);
        Assert.Null(plan["v"]);
        Assert.Null(plan["shots"]);
        Assert.Contains("g and k move together in the ratio 1 : -1", (string)plan["undetermined"]![0]!);
    }

    [Fact]
    public async Task Check_PriorOnOneFactor_DeterminesTheOtherDownToAFloor()
    {
        // The shots give g k with a variance of 1 / 8 N. So at k = 1 and g = 2, g has 1 / 8 N + (2 * 0.01)^2.
        const string Parameters = "g = { min = 0.1, max = 3 }\nk = { min = 0.5, max = 2, prior = { value = 1, error = 0.01 } }";
        var model = scratch.Text("m.toml", StudyTests.Still(Parameters, "gain = 'k'"));
        string[] check = ["check", model, "--at", "g=2,k=1", "--precision"];

        var plan = (await Sme.RunAsync([.. check, "g=0.041", "--json"])).Json;
        var beyond = (await Sme.RunAsync([.. check, "g=0.039"])).Done();

        // Student's quantile adds a few dozen shots this close to the floor.
        Assert.True((bool)plan["identifiable"]!);
        Assert.Equal(0.02, (double)plan["parameters"]![0]!["floor"]!, 1e-9);
        Assert.InRange((long)plan["shots"]! - (1 / (8 * (Math.Pow(0.041 / 1.959964, 2) - 0.0004))), 0, 40);
        Assert.Null(plan["anytime_shots"]);
        Assert.Contains("Out of reach: the priors keep the half-width of g above 0.0392", beyond.Out);
        Assert.StartsWith("Identifiable", beyond.Lines[^1]);
    }

    [Fact]
    public async Task Check_OnlyTheProductIsWanted_IsIdentifiable()
    {
        const string Parameters = "g = { min = 0.1, max = 3, nuisance = true }\nk = { min = 0.5, max = 2, nuisance = true }";
        var model = scratch.Text("m.toml", StudyTests.Still(Parameters, "gain = 'k'") + "\n[derived]\nproduct = 'g * k'");

        var plan =
            (await Sme.RunAsync("check", model, "--at", "g=2,k=1", "--precision", "product=1%", "--shots", "200", "--json")).Json;

        var gain = plan["systematics"]!.AsArray().Single(line => (string)line!["effect"]! == "gain")!["tolerances"]!.AsArray();
        Assert.True((bool)plan["identifiable"]!);
        Assert.Equal(1.959964 * 1.959964 / 8 / 4e-4, (double)plan["shots"]!, 5.0);
        Assert.Equal(1 / 40.0, (double)plan["derived"]![0]!["error"]!, 1e-9);
        Assert.Equal(1 / 80.0, (double)Assert.Single(gain)!["size"]!, 1e-9);
    }

    [Theory]
    [InlineData("--precision alpha=0", "above 0")]
    [InlineData("--precision gamma=1%", "no parameter 'gamma'")]
    [InlineData("--precision 0.01", "NAME=VALUE")]
    [InlineData("--precision 1%,2%", "one percentage")]
    [InlineData("--at alpha=0,beta=1 --precision alpha=1%", "Give the width itself")]
    [InlineData("--at alpha=11,beta=1", "within its bounds")]
    [InlineData("--plot record.png", "writes SVG")]
    public async Task Check_BadOptions_AreRefused(string options, string cause) =>
        (await Sme.RunAsync(["check", Sme.Qubit, .. options.Split(' ')])).Refused(2, cause);

    private static IEnumerable<double> Mean(JsonNode plan, string setting) => plan["records"]!.AsArray()
        .Single(record => (string)record!["setting"]! == setting)!["mean"]!.AsArray().Select(sample => (double)sample!);
}
