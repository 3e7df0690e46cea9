using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Tests.Fixtures;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>A store with an experiment of each kind. One of them has an ended run with its history, and a raw archive.</summary>
internal static class ExperimentsFixture
{
    private const string Archived = "settings";
    private const int ArchivedRows = 20;

    private static readonly ServerOptions WithArchive = new() { ArchiveBytes = 1 << 20 };

    private static readonly string[] Recipes =
        [Archived, "projected", "few-averages", "likelihood-first-shots", "likelihood-epochs", "drift-alarm"];

    public static async Task WriteAsync(string folder)
    {
        await using var server = await TestServer.StartBareAsync(new ServerOptions());
        foreach (var recipe in Recipes.Select(FixtureCase.Named))
        {
            var rows = recipe.Simulate(seed: 1);
            await server.Server.CreateAsync(recipe.Name, recipe.ModelText).Soon();
            await server.SendAsync(recipe.Name, Model.Parse(recipe.ModelText), rows[..recipe.SavedRows]);
            FixtureRow.Write(RowsFile(folder, recipe.Name), rows[recipe.SavedRows..]);
        }

        var model = await server.ModelAsync(Archived);
        var secondRun = FixtureCase.Named(Archived).Simulate(seed: 2)[..200];
        await server.Experiments.ResetAsync(new ResetRequest { Name = Archived }).Soon();
        await server.SendAsync(Archived, model, secondRun[ArchivedRows..]);
        await server.RestartAsync(options => options with { ArchiveBytes = WithArchive.ArchiveBytes });
        await server.SendAsync(Archived, model, secondRun[..ArchivedRows]);
        await server.StopAndCopyToAsync(folder);
        CopyArchive(server.Folder, folder);
        FixtureRow.Write(Path.Combine(folder, "archived.bin"), secondRun[..ArchivedRows]);
        (await OpenAndContinueAsync(folder)).WriteTo(folder);
    }

    public static async Task<FixtureResults> OpenAndContinueAsync(string folder)
    {
        var results = new FixtureResults();
        await using var server = await TestServer.StartBareAsync(WithArchive, folder);
        CopyArchive(folder, server.Folder);
        foreach (var name in (await TestCluster.ListAsync(server)).Experiments.Select(experiment => experiment.Name))
        {
            var model = await server.ModelAsync(name);
            await server.RecordAsync(results, FixtureResults.Opened, name);
            await server.SendAsync(name, model, FixtureRow.Read(RowsFile(folder, name), model));
            await server.RecordAsync(results, "continued", name);
        }

        await server.RecordAsync(results, FixtureResults.Opened, Archived, run: 1);
        var history = await server.Monitor.HistoryAsync(new HistoryRequest { Experiment = Archived, Run = 1 }).Soon();
        Assert.NotEmpty(history.Estimates);
        foreach (var point in history.Estimates)
        {
            results.Add($"{FixtureResults.Opened} history", point.Estimator, FixtureSteps.Recorded(point));
        }

        await AssertArchiveContinuesAsync(folder, server);
        return results;
    }

    /// <summary>The old part is left as it is, and the further rows of its setting go to the next.</summary>
    private static async Task AssertArchiveContinuesAsync(string folder, TestServer server)
    {
        var model = await server.ModelAsync(Archived);
        var experiment = Assert.Single(Directory.GetDirectories(Path.Combine(server.Folder, "archive"), $"{Archived}-*"));
        Assert.Equal(Sent(Path.Combine(folder, "archived.bin")), Part(1));
        Assert.Equal(Sent(RowsFile(folder, Archived)), Part(2));

        double[] Sent(string file) =>
            [.. FixtureRow.Read(file, model).Where(row => row.Setting == 0).SelectMany(row => row.Samples)];

        double[] Part(int number)
        {
            var file = Path.Combine(experiment, "run-0002", $"full.averages-1.part-000{number}.npy");
            using var reader = ShotReader.Open(file, RecordShape.Of(model), axes: "shot,column,time");
            var values = new double[reader.Rows * model.ShotLength];
            reader.Read(values);
            return values;
        }
    }

    private static string RowsFile(string folder, string experiment) => Path.Combine(folder, $"{experiment}.rows.bin");

    private static void CopyArchive(string from, string to)
    {
        foreach (var file in Directory.GetFiles(Path.Combine(from, "archive"), "*", SearchOption.AllDirectories))
        {
            var copy = Path.Combine(to, Path.GetRelativePath(from, file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy);
        }
    }
}
