using System.Globalization;

namespace OnlineSme.Cli.Tests;

public sealed class FitTests : IDisposable
{
    private const int Samples = 10;

    private readonly Scratch scratch = new();
    private readonly double[] rows = Scratch.ReadRows(Sme.QubitShots, Models.Model.Parse(File.ReadAllText(Sme.Qubit)));

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Fit_InAPipe_PrintsPlainRoundedText()
    {
        var outcome = await Sme.RunAsync(
            "fit", Repository.Case("paper-qubit/model.toml"), Repository.Case("paper-qubit/shots.npy"));

        Assert.Equal("contrast estimate from 1,000 shots", outcome.Done().Lines[0]);
        Assert.Matches(@"^alpha +1\.258 +0\.041 +\[1\.178, 1\.338\]", outcome.Lines[2]);
        Assert.Equal("Usable.", outcome.Lines[^1]);
        Assert.All(outcome.Lines, line => Assert.Matches("^[ -~]*$", line));
    }

    [Fact]
    public async Task Fit_BadRows_ReportsThemAndFitsTheRest()
    {
        var clean = scratch.Rows("clean.npy", rows.AsSpan(0, 500 * Samples), Samples);
        var spoilt = rows[..(500 * Samples)].ToList();
        spoilt.InsertRange(200 * Samples, Enumerable.Repeat(double.NaN, 2 * Samples));
        var bad = scratch.Rows("bad.npy", [.. spoilt], Samples);

        var outcome = await Sme.RunAsync("fit", Sme.Qubit, clean, bad, "--json");

        Assert.Contains("bad.npy, row 200 and the next 1:", outcome.Error);
        Assert.Equal(2, (int)outcome.Json["rejected"]!);
        Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, clean, clean, "--json")).Json, outcome.Json);
    }

    [Fact]
    public async Task Fit_OnlyBadRows_IsBadInput() =>
        (await Sme.RunAsync("fit", Sme.Qubit, scratch.Rows("nan.npy", [.. Enumerable.Repeat(double.NaN, 3 * Samples)], Samples)))
        .Refused(2, "Every row was rejected");

    [Fact]
    public async Task Fit_NotUsable_SaysWhyAndExitsWith0()
    {
        var outcome = (await Sme.RunAsync(
            "fit", Sme.Qubit, scratch.Rows("amplitude=0.3.npy", rows.AsSpan(0, 5 * Samples), Samples))).Done();

        Assert.Contains("NOT USABLE.", outcome.Lines);
        Assert.Contains("warning (too_few_shots): ", outcome.Out);
    }

    [Fact]
    public async Task Fit_Against_GivesTheStudentisedStatistic()
    {
        var parameters = (await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--against", "beta=0.7", "--json"))
            .Json["parameters"]!;

        Assert.Null(parameters[0]!["studentised"]);
        var beta = parameters[1]!;
        Assert.Equal(((double)beta["value"]! - 0.7) / (double)beta["standard_error"]!, (double)beta["studentised"]!, 1e-12);
    }

    [Fact]
    public async Task Fit_Window_UsesTheLastShots()
    {
        var window = (await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--window", "320", "--json")).Json;

        var shots = (int)window["shots"]!;
        Assert.InRange(shots, 300, 340);
        var last = scratch.Rows("last.npy", rows.AsSpan(rows.Length - (shots * Samples)), Samples);
        Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, last, "--json")).Json, window);
    }

    [Fact]
    public async Task Fit_Scores_LineUpWithTheRowsAndSumToZero()
    {
        rows[7 * Samples] = double.PositiveInfinity;
        var shots = scratch.Rows("shots.npy", rows, Samples);

        (await Sme.RunAsync("fit", Sme.Qubit, shots, "--scores", scratch["scores.csv"])).Done();
        (await Sme.RunAsync("fit", Sme.Qubit, shots, "--scores", scratch["scores.npy"])).Done();

        var table = File.ReadAllLines(scratch["scores.csv"]);
        Assert.Equal("file,row,setting,alpha,beta", table[0]);
        Assert.EndsWith(",7,,,", table[8]);
        var scores = table.Skip(1).SelectMany(line => line.Split(',')[^2..])
            .Select(cell => cell.Length == 0 ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture)).ToArray();
        Assert.Equal(2 * rows.Length / Samples, scores.Length);
        Assert.Equal(scores, Scratch.ReadRows(scratch["scores.npy"], 1, 2));
        for (var p = 0; p < 2; p++)
        {
            // At the maximum, the gradient of the contrast vanishes, to the fit's tolerance in standard errors.
            var column = scores.Where((score, index) => index % 2 == p && !double.IsNaN(score)).ToList();
            Assert.Equal(0, column.Sum(), 0.003 * Math.Sqrt(column.Sum(score => score * score)));
        }
    }

    [Fact]
    public async Task Fit_AStepInAParameter_WarnsOfDrift()
    {
        (await Sme.RunAsync(
            "simulate", Sme.Qubit, "--at", "alpha=1.2,beta=0.7", "--shots", "2e4",
            "--step", "alpha=1.6@1e4", "--seed", "1", "--out", scratch["step.npy"])).Done();

        Assert.Contains("warning (drift): ", (await Sme.RunAsync("fit", Sme.Qubit, scratch["step.npy"])).Done().Out);
    }

    [Fact]
    public async Task Fit_ControlCharactersInAFileName_AreSpeltOut() =>
        (await Sme.RunAsync("fit", Sme.Qubit, "a\e[2Jb.npy")).Refused(2, @"a\u001b[2Jb.npy");

    [Fact]
    public async Task Inspect_Npy_GivesShapeAndType()
    {
        var array = (await Sme.RunAsync("inspect", Repository.Case("adc-counts/shots.npy"), "--json")).Json;

        Assert.Equal("[2000,128,2]", array["shape"]!.ToJsonString());
        Assert.Equal("<i2", (string?)array["dtype"]);
    }
}
