using System.Globalization;
using System.Text.Json.Nodes;
using OnlineSme.Client;
using OnlineSme.Models;

namespace OnlineSme.Cli.Tests;

/// <summary>Records made elsewhere give their known answers, from files and through a server.</summary>
public sealed class ReferenceCaseTests(TestServer server) : IClassFixture<TestServer>
{
    public static TheoryData<string> Cases(bool likelihood) =>
    [
        .. Directory.GetFiles(Repository.Case(""), "*.expected.json", SearchOption.AllDirectories)
            .Where(path => Path.GetFileName(path).StartsWith("likelihood", StringComparison.Ordinal) == likelihood)
            .Select(path => Path.GetRelativePath(Repository.Case(""), path))
            .Order(StringComparer.Ordinal),
    ];

    [Theory]
    [MemberData(nameof(Cases), false)]
    public Task Contrast_SimulatedCase_IsTheKnownAnswerHoweverItIsSent(string name) => CheckContrastAsync(Repository.Case(name));

    [SharedTheory]
    [InlineData("real-cavity/model")]
    [InlineData("real-fluorescence/model")]
    [InlineData("real-fluorescence/free-efficiency")]
    public Task Contrast_RealExperiment_IsTheKnownAnswerHoweverItIsSent(string name) =>
        CheckContrastAsync(Path.Combine(Repository.Shared, "cases", name + ".expected.json"));

    [Theory]
    [MemberData(nameof(Cases), true)]
    public async Task Likelihood_SimulatedCase_IsNearTheFullMaximum(string name)
    {
        var (arguments, expected) = Read(Repository.Case(name));
        Estimates.AssertClose(expected, (await Sme.RunAsync(["fit", .. arguments, "--json"])).Json, 0.5, 0.15);
    }

    /// <summary>The case's arguments, with full paths, and its answer.</summary>
    private static (string[] Arguments, JsonNode Expected) Read(string path)
    {
        var json = JsonNode.Parse(File.ReadAllText(path))!;
        return ([.. json["arguments"]!.AsArray().Select(node => Resolve((string)node!))], json["expected"]!);

        string Resolve(string argument) => argument.Split('=') is [.. var setting, var file] && Path.HasExtension(file)
            ? string.Join('=', [.. setting, Path.Combine(Path.GetDirectoryName(path)!, file)])
            : argument;
    }

    private static async Task SendInDisorderAsync(RemoteExperiment experiment, Model model, string[] arguments)
    {
        var averages = arguments is [.., "--averages", var text] ? long.Parse(text, CultureInfo.InvariantCulture) : 1;
        var shots = arguments.Skip(1).Where(Path.HasExtension).Select(argument => argument.Split('=')).SelectMany(
            parts => Scratch.ReadRows(parts[^1], model).Chunk(model.ShotLength)
                .Select(row => (Setting: parts.Length > 1 ? parts[0] : null, Row: row)))
            .ToArray();
        var random = new Random(1);
        random.Shuffle(shots);
        var (columns, samples) = (model.Columns.Count, model.Record.Samples);
        await using var whole = await experiment.OpenSourceAsync();
        await using var pieces = await experiment.OpenSourceAsync(new() { Order = SampleOrder.Interleaved });
        foreach (var group in shots.Chunk(16))
        {
            var cut = random.Next(group.Length);
            foreach (var batch in group[..cut].GroupBy(shot => shot.Setting))
            {
                await whole.SendAsync(batch.SelectMany(shot => shot.Row).ToArray(), batch.Key, averages);
            }

            var open = group[cut..].Select(shot => (Trajectory: pieces.BeginTrajectory(shot.Setting, averages), shot.Row))
                .ToList();
            while (open.Count > 0)
            {
                var (trajectory, row) = open[random.Next(open.Count)];
                var times = Enumerable.Range(samples - trajectory.Remaining, random.Next(trajectory.Remaining) + 1);
                await trajectory.SendAsync(
                    times.SelectMany(time => Enumerable.Range(0, columns).Select(c => row[(c * samples) + time])).ToArray());
                open.RemoveAll(each => each.Trajectory.Remaining == 0);
            }
        }
    }

    private async Task CheckContrastAsync(string path)
    {
        var (arguments, expected) = Read(path);
        var fit = (await Sme.RunAsync(["fit", .. arguments, "--json"])).Json;
        Estimates.AssertClose(expected, fit, 0.01, 0.002);

        var experiment = await server.CreateAsync(File.ReadAllText(arguments[0]));
        (await server.RunAsync(["send", experiment.Name, .. arguments[1..]])).Done();
        var live = (await server.RunAsync("watch", experiment.Name, "--once", "--json")).Json;
        Estimates.AssertSame(fit, live);
        Assert.Equal(Codes(fit), Codes(live));

        await experiment.ResetAsync().InTime();
        await SendInDisorderAsync(experiment, Model.Parse(experiment.Info.ModelText), arguments).InTime();
        Estimates.AssertSame(fit, (await server.RunAsync("watch", experiment.Name, "--once", "--json")).Json);

        static IEnumerable<string?> Codes(JsonNode estimate) =>
            estimate["warnings"]!.AsArray().Select(warning => (string?)warning!["code"]);
    }
}
