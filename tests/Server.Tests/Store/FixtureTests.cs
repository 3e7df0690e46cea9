using Grpc.Core;
using Microsoft.Data.Sqlite;
using OnlineSme.Store;
using OnlineSme.Tests.Fixtures;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>Stores of every released format must stay readable. See docs/storage.md to add a format.</summary>
public sealed class FixtureTests
{
    public static TheoryData<int> Formats => [.. Enumerable.Range(1, StoreFormat.Version)];

    [Theory]
    [InlineData(1, "97fa148160af2af6")]
    public void Fixtures_OfAReleasedFormat_AreUntouched(int format, string digest) =>
        Assert.Equal(digest, FixtureFolder.Digest(FolderOf(format)));

    [Theory]
    [MemberData(nameof(Formats))]
    public async Task Experiments_OfEachFormat_GiveWhatTheBuildThatStoredThemGave(int format)
    {
        var folder = await FindOrWriteAsync(format, "experiments", ExperimentsFixture.WriteAsync);

        (await ExperimentsFixture.OpenAndContinueAsync(folder)).AssertSameAsIn(folder);
    }

    [NatsTheory]
    [MemberData(nameof(Formats))]
    public async Task Cluster_OfEachFormat_GivesWhatTheBuildThatStoredItGave(int format)
    {
        var folder = await FindOrWriteAsync(format, "cluster", ClusterFixture.WriteAsync);

        (await ClusterFixture.OpenAndContinueAsync(folder)).AssertSameAsIn(folder);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public async Task Store_OfEachFormat_ContinuesWhereItStopped(int format)
    {
        var folder = await FindOrWriteAsync(format, "resends", WriteAsync);

        // The shots come from a file, so that a change to the simulator leaves the fixtures right.
        var (model, shots) = ReadCase();
        var estimator = new Estimator(new PreparedModel(Models.Model.Parse(model)));
        await using var server = await TestServer.StartFromAsync(folder);
        Add(0, 100);
        Expect.SameAs(estimator.Fit(), await server.EstimateAsync(run: 1));
        Assert.NotEmpty((await server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = 1 }).Soon()).Estimates);
        await Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.SourceRetired, () => server.OpenAsync("retired"));

        using var stream = await server.OpenAsync(earlier: new Opened { StoreId = server.Server.Registry.Server.Store.Id });
        Expect.Counts(await stream.SettleAsync(Batch(shots, 0, 500)), accepted: 99, duplicates: 400, rejected: 1);
        estimator = new Estimator(estimator.Prepared);
        Add(100, 300);
        Add(401, 99);
        Expect.SameAs(estimator.Fit(), await server.EstimateAsync());
        Assert.InRange((await server.EstimateAsync("window")).Shots, 150, 170);
        Assert.Equal(399, (await server.EstimateAsync("likelihood")).Shots);

        void Add(int first, int count) => Array.ForEach(shots[first..(first + count)], shot => estimator.Add(shot));
    }

    [Fact]
    public async Task Store_OfAnOlderFormat_TakesTheCurrentOneWhenOpened()
    {
        await using var server = await TestServer.StartFromAsync(Path.Combine(FolderOf(1), "resends"));

        using var database = new Database(server.Server.Registry.Server.Store.FilePath, SqliteOpenMode.ReadOnly);
        Assert.Equal(StoreFormat.Version, database.Scalar<long>("PRAGMA user_version"));
    }

    private static string FolderOf(int format) =>
        Path.Combine(Repository.Root, "tests", "Server.Tests", "Store", "Fixtures", $"format-{format}");

    private static async Task<string> FindOrWriteAsync(int format, string name, Func<string, Task> write)
    {
        var folder = Path.Combine(FolderOf(format), name);
        if (format == StoreFormat.Version)
        {
            await FixtureFolder.WriteOnceAsync(folder, write);
        }

        return folder;
    }

    private static async Task WriteAsync(string folder)
    {
        var (model, shots) = ReadCase();
        await using var server = await TestServer.StartAsync();
        await server.Server.Registry.DeleteAsync("q").Soon();
        await server.Server.CreateAsync("q", model).Soon();
        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Batch(shots, 0, 100));
        await server.ResetAsync();
        await stream.SettleAsync(Batch(shots, 100, 300), new Batch { First = 400, Count = 1 });
        using var retired = await server.OpenAsync("retired");
        await retired.CloseAsync(retire: true);
        await server.StopAndCopyToAsync(folder);
    }

    private static Batch Batch(double[][] shots, int first, int count) =>
        new() { First = first, Count = count, Data = Rig.Pack(shots.Skip(first).Take(count).SelectMany(shot => shot)) };

    private static (string Model, double[][] Shots) ReadCase()
    {
        using var reader = Records.ShotReader.Open(Repository.Case("coarse-bins/shots.npy"), new Records.RecordShape(1, 10));
        var values = new double[500 * 10];
        Assert.Equal(500, reader.Read(values));
        var model = File.ReadAllText(
            Repository.Case("coarse-bins/model.toml")) + "\n[estimation]\nlikelihood = true\nwindow = 160\n";
        return (model, [.. values.Chunk(10)]);
    }
}
