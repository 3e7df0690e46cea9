using static System.FormattableString;

namespace OnlineSme.Cli.Tests;

/// <summary>The options that choose records reach every command that reads them.</summary>
public sealed class RecordOptionTests : IDisposable
{
    private const int Samples = 10;

    private readonly Scratch scratch = new();
    private readonly Models.Model model = Models.Model.Parse(File.ReadAllText(Sme.Qubit));

    private double[] Rows => Scratch.ReadRows(Sme.QubitShots, model);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Fit_UnexpandedWildcard_ReadsWhatTheIndexOfTheWholeReads()
    {
        foreach (var (part, rows) in Rows[..(600 * Samples)].Chunk(50 * Samples).Index())
        {
            scratch.Rows(Invariant($"part-{part}.npy"), rows, Samples);
        }

        var outcome = await Sme.RunAsync("fit", Sme.Qubit, scratch["part-*.npy"], "--json");

        Assert.Matches(@"matches 12 files, .*part-0\.npy to .*part-11\.npy", outcome.Error);
        var plain = await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--dataset", "[:600]", "--json");
        Estimates.AssertSame(plain.Json, outcome.Json);
        (await Sme.RunAsync("fit", Sme.Qubit, scratch["other-*.npy"])).Refused(2, "none matches");
    }

    [Fact]
    public async Task Fit_WildcardAfterASetting_GivesEachFileThatSetting()
    {
        var folder = Repository.Case("ramsey-pulses/");

        var outcome = await Sme.RunAsync("fit", folder + "model.toml", $"x={folder}x*", $"y={folder}[y].npy", "--json");

        var plain = await Sme.RunAsync("fit", folder + "model.toml", $"x={folder}x.npy", $"y={folder}y.npy", "--json");
        Estimates.AssertSame(plain.Json, outcome.Json);
    }

    [Fact]
    public async Task Fit_ChosenColumn_GivesTheEstimateOfItsShots()
    {
        var rows = Rows[..(300 * Samples)];
        var lines = rows.Select((value, i) => Invariant($"{i % 3},{value:R},{i / Samples}\n"));
        var table = scratch.Text("long.csv", "trigger,signal,shot\n" + string.Concat(lines));

        var outcome = await Sme.RunAsync("fit", Sme.Qubit, table, "--columns", "signal", "--json");

        var plain = await Sme.RunAsync("fit", Sme.Qubit, scratch.Rows("x.npy", rows, Samples), "--json");
        Estimates.AssertSame(plain.Json, outcome.Json);
    }

    [Fact]
    public async Task Inspect_WildcardAndOptions_ListsWhatTheyChoose()
    {
        scratch.Text("a.csv", "label,t,CH1,CH2\nx,0.1,5,7\ny,0.2,6,8\nz,0.3,4,9\n");
        File.Copy(scratch["a.csv"], scratch["b.csv"]);

        var listing = (await Sme.RunAsync("inspect", scratch["*.csv"])).Done();
        var chosen = (await Sme.RunAsync("inspect", scratch["a.csv"], "--columns", "CH2", "--dataset", "[1:]", "--json")).Json;

        Assert.Equal(2, listing.Lines.Count(line => line.Contains("2 \"t\", 3 \"CH1\", 4 \"CH2\"", StringComparison.Ordinal)));
        Assert.Equal("[2,1]", chosen["shape"]!.ToJsonString());
        Assert.Equal(4, (int)chosen["columns"]![0]!["number"]!);
    }
}
