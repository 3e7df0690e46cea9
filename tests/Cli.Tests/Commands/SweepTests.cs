using System.Text.Json.Nodes;
using static System.FormattableString;

namespace OnlineSme.Cli.Tests;

public sealed class SweepTests(TestServer server) : IClassFixture<TestServer>, IDisposable
{
    private static readonly double[][] Rows = RamseySweep.Rows(3050, seed: 1);

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Sweep_AsATable_AnArray_OrSent_GivesOneEstimate()
    {
        var table = Table("all.csv", Rows);
        var expected = (await Sme.RunAsync("fit", RamseySweep.Path, table, "--json", "--plot", scratch["sweep.svg"])).Json;
        Assert.Contains("wait (us)", await File.ReadAllTextAsync(scratch["sweep.svg"]));

        var packed = scratch.Rows("packed.npy", [.. Rows.SelectMany(row => row)], samples: 3);
        Estimates.AssertSame(expected, (await Sme.RunAsync("fit", RamseySweep.Path, packed, "--json")).Json);

        var experiment = await server.CreateAsync(RamseySweep.Text);
        (await server.RunAsync("send", experiment.Name, table)).Done();
        Estimates.AssertSame(expected, (await server.RunAsync("watch", experiment.Name, "--once", "--json")).Json);
    }

    [Fact]
    public async Task Fit_OfAnArray_TakesItsAxisFromTheOption()
    {
        double[][] rows = [.. Rows.Where(row => row[1] != 0).OrderBy(row => row[0])];
        var grid = scratch.Rows("grid.npy", [.. rows.Select(row => row[2])], samples: 25);
        string[] fit = ["fit", scratch.Text("positive.toml", RamseySweep.Text.Replace("min = -3", "min = 0")), "--json"];

        Estimates.AssertSame(
            (await Sme.RunAsync([.. fit, Table("y.csv", rows)])).Json,
            (await Sme.RunAsync([.. fit, grid, "--control", "wait=0:30:61", "--control", "angle=1.5707963"])).Json);
        (await Sme.RunAsync([.. fit, grid, "--control", "wait=0:30:61"])).Refused(2, "nothing gives the control angle");
        (await Sme.RunAsync([.. fit, grid, "--control", "wait=0:30:60", "--control", "angle=0"])).Refused(2, "fits no axis");
        (await Sme.RunAsync([.. fit, scratch.Text("other.csv", "y,x,phase\n1,0,0\n")])).Refused(2, "no column is named wait");
    }

    [Fact]
    public async Task Client_FollowsSuggestions_WhichTheCommandPrintsToo()
    {
        var experiment = await server.CreateAsync(RamseySweep.Text);
        await using var source = await experiment.OpenSourceAsync().InTime();
        var random = new Random(2);
        for (var round = 0; round < 10; round++)
        {
            foreach (var point in await experiment.SuggestAsync("detuning", 20).InTime())
            {
                double[] results =
                    [.. Enumerable.Range(0, 15)
                        .Select(_ => RamseySweep.Draw(random, point.Controls["wait"], point.Controls["angle"]))];
                await source.SendAtAsync(point, results).InTime();
            }

            await source.FlushAsync().InTime();
        }

        var detuning = (await server.RunAsync("watch", experiment.Name, "--once", "--json")).Json["parameters"]![0]!;
        Assert.Equal(1.3, (double)detuning["value"]!, 4 * (double)detuning["standard_error"]!);
        var printed = (await server.RunAsync("suggest", experiment.Name, "--count", "3", "--json")).Done().Lines;
        Assert.Equal(
            (await experiment.SuggestAsync(count: 3).InTime()).Select(point => point.Controls["wait"]),
            printed.Select(line => (double)JsonNode.Parse(line)!["controls"]!["wait"]!));
        Assert.Throws<ArgumentException>(() => source.Send<double>([1]));
    }

    [Fact]
    public async Task Check_GivesTheClosedFormsVariance_AndABetterDesign()
    {
        var text = RamseySweep.Text.Replace("scale = { min = 0.1, max = 5, nuisance = true }", "")
            .Replace("level = { min = -5, max = 5, nuisance = true }", "").Replace("\"scale\"", "1").Replace("\"level\"", "0");
        var plan = (await Sme.RunAsync("check", scratch.Text("known.toml", text), "--at", "detuning=1.3,t2=12", "--json")).Json;

        // Over both angles, the detuning's slope is orthogonal to that of t2.
        var points = Enumerable.Range(0, 242)
            .Select(i => (Wait: i / 2 * 0.5, Phase: (1.3 * (i / 2) * 0.5) - (i % 2 * Math.PI / 2)))
            .Select(at => (Square: Math.Pow(at.Wait * Math.Exp(-at.Wait / 12) * Math.Sin(at.Phase), 2),
                Noise: 1.16 - Math.Pow(Math.Exp(-at.Wait / 12) * Math.Cos(at.Phase), 2))).ToList();
        var v = points.Average(at => at.Square * at.Noise) / Math.Pow(points.Average(at => at.Square), 2);
        Assert.Equal(v, (double)plan["v"]![0]![0]!, 1e-6 * v);
        Assert.InRange((double)plan["quantities"]![0]!["saving"]!, 2, 10);
    }

    private string Table(string name, double[][] rows) => scratch.Text(
        name, "signal,angle,wait\n" + string.Concat(rows.Select(row => Invariant($"{row[2]:R},{row[1]:R},{row[0]:R}\n"))));
}
