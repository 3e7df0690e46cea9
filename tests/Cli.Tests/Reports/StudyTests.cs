using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using OnlineSme.Models;
using OnlineSme.Reports.Studies;

namespace OnlineSme.Cli.Tests;

public sealed class StudyTests : IDisposable
{
    private const string Truth = "alpha=1.2,beta=0.7";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    // Nothing moves, so a shot is white noise about 2 g cos(phi), and g's estimate is linear with V = 1 / (4 T).
    internal static string Still(string parameters, string channel = "", string record = "") => $"""
        [parameters]
        {parameters}
        [system]
        initial_state = "basis(2, 0)"
        [[channels]]
        name = "y"
        operator = "g * sigmaz()"
        {channel}
        [record]
        dt = 0.25
        samples = 8
        {record}
        """;

    [Theory]
    [InlineData("", "1")]
    [InlineData("values = 'current'", "1")]
    [InlineData("timing = 'end'", "1")]
    [InlineData("", "2")]
    public async Task Study_LinearModel_MatchesTheClosedFormAtEveryBinWidth(string record, string averages)
    {
        const int Runs = 300, Shots = 64;
        var model = scratch.Text("m.toml", Still("g = { min = 0.1, max = 3 }", "gain = 3\noffset = 5", record));

        var lines = await Lines(
            model, "--at", "g=1", "--shots", "64", "--dt", "0.25,1,0.4", "--replications", "300",
            "--averages", averages);

        // Each tolerance is four standard errors. V-hat divides by the rows, and not by one fewer.
        var (v, rows) = (1 / 8.0, averages == "1" ? Shots : Shots / 2.0);
        Assert.Equal([0.25, 1, 0.4], lines.Select(line => (double)line["dt"]!));
        Assert.All(lines, line =>
        {
            Assert.Equal(v, (double)line["v"]![0]![0]!, 1e-6);
            Assert.Equal(1, (double)line["mean"]![0]!, 4 * Math.Sqrt(v / Shots / Runs));
            Assert.Equal(v, (double)line["n_var"]![0]!, 4 * v * Math.Sqrt(2.0 / Runs));
            Assert.Equal(v * (rows - 1) / rows, (double)line["v_hat"]![0]![0]!, 4 * v * Math.Sqrt(2 / rows / Runs));
            Assert.Equal(0.95, (double)line["coverage"]![0]!, 4 * Math.Sqrt(0.95 * 0.05 / Runs));
            Assert.Equal(0, (int)line["undefined"]!);
        });
    }

    [Fact]
    public async Task Study_MonotonicDerivedQuantity_IsCoveredExactlyWhenItsParameterIs()
    {
        var model = scratch.Text("m.toml", Still("g = { min = 0.1, max = 3 }") + "\n[derived]\ninverse = '1 / g'\n");

        var line = Assert.Single(await Lines(model, "--at", "g=0.5", "--shots", "40", "--replications", "200"));

        // The slope of 1 / g is -4 there.
        var inverse = line["derived"]![0]!;
        Assert.Equal(("inverse", 2.0), ((string)inverse["name"]!, (double)inverse["truth"]!));
        Assert.Equal(16 / 8.0, (double)inverse["v"]!, 1e-6);
        Assert.Equal((double)line["coverage"]![0]!, (double)inverse["coverage"]!);
        Assert.InRange((double)inverse["coverage"]!, 0.95 - (4 * Math.Sqrt(0.95 * 0.05 / 200)), 0.999);
        Assert.Equal(WarningCodes.All, line["warnings"]!.AsObject().Select(entry => entry.Key));
    }

    [Fact]
    public async Task Study_Prior_IsDrawnAnewAroundTheTruth()
    {
        // The prior holds three quarters of the information. As it stands in the model, it is far from the truth.
        const int Runs = 300, Shots = 50;
        var model = scratch.Text("m.toml", Still("g = { min = 0.1, max = 3, prior = { value = 2, error = 'sqrt(1 / 1200)' } }"));

        var line = Assert.Single(await Lines(model, "--at", "g=1", "--shots", "50", "--replications", "300"));

        var v = 1 / 32.0;
        Assert.Equal(v, (double)line["v"]![0]![0]!, 1e-6);
        Assert.Equal(1, (double)line["mean"]![0]!, 4 * Math.Sqrt(v / Shots / Runs));
        Assert.Equal(v, (double)line["n_var"]![0]!, 4 * v * Math.Sqrt(2.0 / Runs));
        Assert.Equal(0.95, (double)line["coverage"]![0]!, 4 * Math.Sqrt(0.95 * 0.05 / Runs));
    }

    [Fact]
    public async Task Study_AnyNumberOfThreads_GivesTheSameResult()
    {
        string[] study = ["study", Sme.Qubit, "--at", Truth, "--shots", "40,4", "--replications", "12", "--seed", "5", "--json"];

        var (one, many) = (await Sme.RunAsync([.. study, "--threads", "1"]), await Sme.RunAsync([.. study, "--threads", "5"]));

        Assert.Equal(2, one.Done().Lines.Length);
        Assert.Equal(one.Out, many.Out);
        Assert.DoesNotContain("report", one.Error);
        var few = JsonNode.Parse(one.Lines[0])!;
        Assert.Equal((4, 0.0, 1.0), ((int)few["shots"]!, (double)few["usable"]!, (double)few["warnings"]!["too_few_shots"]!));
    }

    [Fact]
    public async Task Study_SmallerSample_IsTheStartOfTheLarger()
    {
        var alone = await Lines(Sme.Qubit, "--at", Truth, "--shots", "200", "--replications", "4");
        var nested = await Lines(Sme.Qubit, "--at", Truth, "--shots", "50,200", "--replications", "4");

        Assert.Equal((double)alone[0]["mean"]![0]!, (double)nested[1]["mean"]![0]!, 1e-4);
    }

    [Fact]
    public async Task Study_PhaseAtTheEndOfItsRange_MeasuresErrorsTheShortWayRound()
    {
        var model = scratch.Text("m.toml", Still(
            "g = { min = 0.1, max = 3 }\nphi = { min = 0, max = 6.283185307179586, periodic = true }",
            "detection = 'heterodyne'\nphase = 'phi'"));

        var line = Assert.Single(await Lines(model, "--at", "g=1,phi=0", "--shots", "100", "--replications", "100"));

        // The Q column has the slope sqrt(2) g in phi, so V = 1 / (2 T) and the error is 0.05.
        Assert.Equal(0, (double)line["mean"]![1]!, 4 * 0.005);
        Assert.Equal(0.05, (double)line["sd"]![1]!, 4 * 0.05 / Math.Sqrt(200));
        Assert.True((double)line["coverage"]![1]! > 0.86);
    }

    [Fact]
    public async Task Study_Likelihood_ReportsItsOwnSmallerVariance()
    {
        var line = Assert.Single(
            await Lines(Sme.Qubit, "--at", Truth, "--shots", "300", "--replications", "4", "--estimator", "likelihood"));

        // An independent simulation put the Cramer-Rao bound at 0.193 for these bins. The contrast's V is 1.73.
        Assert.Equal(0.193, (double)line["v"]![0]![0]!, 0.02);
        Assert.InRange((double)line["v_hat"]![0]![0]!, 0.1, 0.4);
    }

    [Fact]
    public async Task Paper_FewReplications_GivesNineLinesNearThePublishedOnes()
    {
        const int Runs = 16;
        var lines = await Lines("--paper", "--replications", "16", "--report", scratch["paper.html"]);

        Assert.Equal(
            Paper.Published.Select(design => (design.Shots, design.Dt)),
            lines.Select(line => ((long)line["shots"]!, (double)line["dt"]!)));
        foreach (var (line, published) in lines.Zip(Paper.Published).Where(pair => pair.Second.Shots == 1000))
        {
            // Four standard errors of a mean. One V-hat from 1,000 shots scatters by under 20%.
            Assert.Equal(published.Mean[0], (double)line["mean"]![0]!, 4 * published.StandardDeviation[0] / Math.Sqrt(Runs));
            Assert.Equal(published.Mean[1], (double)line["mean"]![1]!, 4 * published.StandardDeviation[1] / Math.Sqrt(Runs));
            Assert.Equal(published.VHat[0], (double)line["v_hat"]![0]![0]!, 0.2 * published.VHat[0]);
        }

        var html = File.ReadAllText(scratch["paper.html"]);
        Assert.Contains("Kobayashi and Nakajima", html);
        Assert.Contains("1.272 (0.045)", html);
        Assert.Equal(12, Figures(html).Count);
    }

    [Fact]
    public async Task Report_MarkupInTheModel_StaysTextAndNeedsNoOtherFile()
    {
        var model = scratch.Text("a&b.toml", Still("g = { min = 0.1, max = 3, unit = '<b>&' } # </pre><i>"));
        string[] study = ["study", model, "--at", "g=1", "--replications", "5", "--seed", "1", "--report", scratch["r.html"]];

        var outcome = await Sme.RunAsync(study);

        var html = File.ReadAllText(scratch["r.html"]);
        Assert.Contains(scratch["r.html"], outcome.Done().Error);
        Assert.Contains("g = 1 &lt;b&gt;&amp;", html);
        Assert.DoesNotMatch("<b>|<i>|<script|src=|href=|NaN", html);
        var ids = Figures(html).Descendants().Attributes("id").Select(id => id.Value).ToList();
        Assert.Equal(3, Figures(html).Count);
        Assert.Distinct(ids);
        (await Sme.RunAsync(study)).Refused(2, "exists already");
    }

    [Fact]
    public async Task Study_UndeterminedParameter_CountsEveryFitAsUndefined()
    {
        var model = scratch.Text("m.toml", Still("g = { min = 0.1, max = 3 }\nk = { min = 0.5, max = 2 }", "gain = 'k'"));

        var line = Assert.Single(
            await Lines(model, "--at", "g=1,k=1", "--shots", "50", "--replications", "5", "--report", scratch["r.html"]));

        Assert.Equal((5, 1.0), ((int)line["undefined"]!, (double)line["warnings"]!["not_identifiable"]!));
        Assert.Null(line["v_hat"]);
        Assert.Null(line["coverage"]![0]);
    }

    [Theory]
    [InlineData("--dt 0.3", "does not divide the record's length, 5")]
    [InlineData("--dt 20", "does not divide")]
    [InlineData("--dt 1e-9", "samples a shot")]
    [InlineData("--dt 0", "numbers above 0")]
    [InlineData("--shots 10,x", "must be a finite number")]
    [InlineData("--shots 2.5", "whole numbers")]
    [InlineData("--shots 100 --averages 30", "multiple of --averages")]
    [InlineData("--averages 10 --estimator likelihood", "averaged rows")]
    [InlineData("--replications 1", "from 2 to")]
    [InlineData("--paper", "does not go with a model file")]
    public async Task Study_BadOptions_AreRefused(string options, string cause) =>
        (await Sme.RunAsync(["study", Sme.Qubit, "--at", Truth, "--json", .. options.Split(' ')])).Refused(2, cause);

    [Fact]
    public void WithDt_DroppedSamples_StayDropped() => Assert.Equal(
        new RecordFormat(0.5, 10, Start: -1, DropFirst: 2, DropLast: 1),
        new RecordFormat(0.1, 50, Start: -1, DropFirst: 6, DropLast: 5).WithDt(0.5));

    private static List<XElement> Figures(string html) =>
        [.. Regex.Matches(html, "<svg.*?</svg>", RegexOptions.Singleline).Select(match => XElement.Parse(match.Value))];

    private static async Task<JsonNode[]> Lines(params string[] arguments) =>
        [.. (await Sme.RunAsync(["study", .. arguments, "--seed", "1", "--json"]))
            .Done().Lines.Select(line => JsonNode.Parse(line)!)];
}
