using System.Globalization;
using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Tests;

/// <summary>A derived name works wherever a parameter's does. Twice alpha has exactly twice its value and error.</summary>
public sealed class DerivedQuantityTests(TestServer server) : IClassFixture<TestServer>
{
    private static string Model =>
        File.ReadAllText(Sme.Qubit).Replace("beta = {", "beta = { nuisance = true,")
        + "\n[derived]\ntwice = { value = '2 * alpha', unit = 'Hz' }\n";

    [Theory]
    [InlineData("contrast", false)]
    [InlineData("likelihood", false)]
    [InlineData("window", true)]
    public async Task Fit_ModelWithATrend_GivesRatesOnlyForTheWindow(string estimator, bool hasRates)
    {
        using var scratch = new Scratch();
        var model = scratch.Text("m.toml", Model + "[estimation]\nwindow = 200\ntrend = true\n");

        var json = (await Sme.RunAsync("fit", model, Sme.QubitShots, "--estimator", estimator, "--json")).Json;

        Assert.Equal(hasRates, json["derived"]![0]!["rate"] is not null);
    }

    [Fact]
    public async Task Fit_GivesItInJsonTablesAndPlots()
    {
        using var scratch = new Scratch();
        string[] fit = ["fit", scratch.Text("m.toml", Model), Sme.QubitShots, "--against", "alpha=1.2,twice=2.4"];

        var json = (await Sme.RunAsync([.. fit, "--json"])).Json;
        var lines = (await Sme.RunAsync([.. fit, "--plot", scratch["fit.svg"]])).Done().Lines;

        AssertTwiceAlpha(json);
        Assert.Equal((double)json["parameters"]![0]!["studentised"]!, (double)json["derived"]![0]!["studentised"]!, 1e-9);
        Assert.Equal([false, true], json["parameters"]!.AsArray().Select(parameter => (bool)parameter!["nuisance"]!));
        Assert.Matches("^beta .* nuisance$", lines[3]);
        Assert.Matches("^twice .* Hz .* derived$", lines[4]);
        Assert.Contains("twice = ", File.ReadAllText(scratch["fit.svg"]));
    }

    [Fact]
    public async Task Server_WaitsForItListsItAndStoresIt()
    {
        var experiment = await server.CreateAsync(Model);
        var name = experiment.Name;
        Assert.Matches(@"no shots +alpha, beta, twice$", await ListedAsync(name));
        (await server.RunAsync("send", name, Sme.QubitShots)).Done();

        var waited = (await server.RunAsync("wait", name, "--half-width", "twice=1", "--json")).Json;
        (await server.RunAsync("wait", name, "--half-width", "twice=1e-6", "--timeout", "0.01")).Refused(1, "twice has reached");
        AssertTwiceAlpha(waited);
        Assert.Matches(@" usable +alpha=[\d.]+\+/-[\d.]+, twice=[\d.]+\+/-[\d.]+$", await ListedAsync(name));

        await experiment.ResetAsync().InTime();
        var result = await experiment.GetEstimateAsync(run: 1).InTime();
        var table = (await server.RunAsync("export", name)).Done().Lines;
        var last = table[0].Split(',').Zip(table[^1].Split(',')).ToDictionary();
        Assert.Equal(2 * result["alpha"].Value, result["twice"].Value, 1e-12);
        Assert.Equal(result["twice"].Interval.Upper, double.Parse(last["twice_upper"], CultureInfo.InvariantCulture));
    }

    private static void AssertTwiceAlpha(JsonNode estimate)
    {
        JsonNode alpha = estimate["parameters"]![0]!, twice = estimate["derived"]![0]!;
        Assert.Equal(2 * (double)alpha["value"]!, (double)twice["value"]!, 1e-12);
        Assert.Equal(2 * (double)alpha["standard_error"]!, (double)twice["standard_error"]!, 1e-12);
        Assert.Equal(2 * (double)alpha["anytime_interval"]![0]!, (double)twice["anytime_interval"]![0]!, 1e-9);
    }

    private async Task<string> ListedAsync(string name) =>
        (await server.RunAsync("list")).Done().Lines.Single(line => line.StartsWith($"{name} ", StringComparison.Ordinal));
}
