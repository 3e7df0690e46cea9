using Grpc.Core;
using Grpc.Health.V1;
using Microsoft.Data.Sqlite;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>File permissions do not bind root, so these tests have SQLite itself refuse to write or to grow.</summary>
public sealed class StoreFaultTests
{
    private const string ReadOnly = "PRAGMA query_only = ON";

    /// <summary>Any change to a run now needs new pages, of which there are none.</summary>
    private const string FullDisk = """
        CREATE TABLE ballast (bytes BLOB);
        CREATE TRIGGER grow AFTER UPDATE ON sources BEGIN INSERT INTO ballast VALUES (zeroblob(1000000)); END;
        PRAGMA max_page_count = 1
        """;

    private const string Repair = "PRAGMA query_only = OFF; PRAGMA max_page_count = 1000000; DROP TRIGGER IF EXISTS grow";

    private static readonly Rig Qubit = Rig.Qubit;

    [Theory]
    [InlineData(ReadOnly, "readonly", false)]
    [InlineData(ReadOnly, "readonly", true)]
    [InlineData(FullDisk, "full", false)]
    [InlineData(FullDisk, "full", true)]
    public async Task Commit_ThatFails_AcknowledgesNothing_AndTheResendCountsOnce(string fault, string cause, bool crash)
    {
        await using var server = await TestServer.StartAsync();
        server.ExpectedError = cause;
        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Qubit.Batch(0, 100));
        await server.EstimateAsync();
        await stream.SettleAsync();
        server.Sql(fault);

        await stream.SendAsync(Qubit.Batch(100, 100));
        var message = await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.StoreFailed, stream.ReadAsync);
        Assert.Contains(cause, message, StringComparison.Ordinal);
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.StoreFailed, () => server.OpenAsync(earlier: stream.Opened));
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.StoreFailed, () => server.ResetAsync());
        var health = await new Health.HealthClient(server.Channel).CheckAsync(new HealthCheckRequest()).Soon();
        Assert.Equal(HealthCheckResponse.Types.ServingStatus.NotServing, health.Status);

        await using var restarted = await server.CrashCopyAsync();
        Assert.True(await restarted.EstimateAsync() is { Shots: 100, Run: 1 });
        var survivor = crash ? restarted : server;
        survivor.Sql(Repair);
        using var again = await OpenOnceRepairedAsync(survivor, stream.Opened);
        Expect.Counts(await again.SettleAsync(Qubit.Batch(100, 200)), accepted: crash ? 200 : 100, duplicates: crash ? 0 : 100);

        await using var final = await survivor.CrashCopyAsync();
        Expect.SameAs(Qubit.Fit(0, 300), await final.EstimateAsync());
        using var last = await final.OpenAsync(earlier: stream.Opened);
        Expect.Counts(await last.SettleAsync(Qubit.Batch(0, 300)), duplicates: 300);
    }

    [Fact]
    public async Task CreateAndDelete_OnAReadOnlyStore_ChangeNothing()
    {
        await using var server = await TestServer.StartAsync();
        server.Sql(ReadOnly);

        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.StoreFailed, () => server.CreateAsync("other", Qubit));
        await Expect.RefusalAsync(
            StatusCode.Unavailable, ErrorCodes.StoreFailed, () =>
                server.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon());
        Assert.Equal("q", (await server.Experiments.ListAsync(new ListRequest()).Soon()).Experiments.Single().Name);
    }

    [Theory]
    [InlineData("PRAGMA user_version = 99", "format 99")]
    [InlineData("PRAGMA application_id = 7", "another program")]
    [InlineData("DROP TABLE sources", "damaged")]
    [InlineData("DROP TABLE history", "damaged")]
    [InlineData("DELETE FROM current_runs", "no current run")]
    [InlineData("UPDATE current_runs SET state = zeroblob(length(state))", "statistics of 'q'")]
    [InlineData("UPDATE sources SET ledger = zeroblob(8)", "shot numbers of 'q'")]
    [InlineData("UPDATE experiments SET model = model || ' '", "checksum")]
    [InlineData("overwrite", "damaged")]
    [InlineData("truncate", "damaged")]
    [InlineData("empty", "it is empty")]
    public async Task Open_NewerOrDamagedStore_IsRefusedByNameAndLeftUntouched(string damage, string words)
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 50));
        await server.StopAsync();
        var path = Path.Combine(server.Folder, ExperimentStore.FileName);
        Damage(path, damage);
        var before = File.ReadAllBytes(path);

        var error = await Assert.ThrowsAsync<StoreException>(() => server.RestartAsync());

        Assert.Contains(path, error.Message, StringComparison.Ordinal);
        Assert.Contains(words, error.Message, StringComparison.Ordinal);
        Assert.Equal(before, File.ReadAllBytes(path));
    }

    [Fact]
    public void Open_AfterAFirstStartWasCutShort_MakesTheStore_ButNotOverAStrayLog()
    {
        using var folder = new TempFolder();
        var path = Path.Combine(folder.Path, ExperimentStore.FileName);
        File.WriteAllText(path + ".new", "half a store");
        File.WriteAllText(path + ".new-wal", "half a log");

        ExperimentStore.Open(folder.Path, out var experiments).Dispose();

        Assert.Empty(experiments);
        Assert.Equal([path], Directory.GetFiles(folder.Path, "onlinesme.db*"));
        File.Move(path, path + "-wal");
        var error = Assert.Throws<StoreException>(() => ExperimentStore.Open(folder.Path, out _));
        Assert.Contains("it is missing", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Reads_OfEarlierRuns_DoNotNeedTheWritersConnection()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 50));
        await server.ResetAsync();
        await server.EstimateAsync();

        var finished = await OwnThread.Run(() => server.Server.Registry.Server.Store.Use(_ => Task.WhenAll(
            server.InfoAsync(),
            server.EstimateAsync(run: 1),
            server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = 1 }).Soon()).Wait(Expect.Patience)));

        Assert.True(finished);
    }

    [Fact]
    public async Task Open_FolderInUseOrUnusable_IsRefusedByName()
    {
        await using var server = await TestServer.StartAsync();
        var inUse = Assert.Throws<StoreException>(() => ExperimentStore.Open(server.Folder, out _));
        var belowAFile = Path.Combine(server.Folder, ExperimentStore.FileName, "data");
        var unusable = Assert.Throws<StoreException>(() => ExperimentStore.Open(belowAFile, out _));

        Assert.Contains("in use by another server", inUse.Message, StringComparison.Ordinal);
        Assert.Contains(belowAFile + " cannot be written", unusable.Message, StringComparison.Ordinal);
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 5)), accepted: 5);
    }

    [Fact]
    public async Task Start_WithAnExperimentThatCannotBeContinued_ServesTheOthers()
    {
        await using var server = await TestServer.StartAsync();
        server.ExpectedError = "odd";
        var now = DateTimeOffset.UtcNow;
        server.Server.Registry.Server.Store.Add(
            new StoredDefinition("0123456789", "odd", Qubit.Text, [1], now), new StoredRun(1, now, 0, 0, 0, [2]));
        await server.RestartAsync();

        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.ExperimentFailed, () => server.CreateAsync("odd", Qubit));
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 5)), accepted: 5);
        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "odd" }).Soon();
        Assert.Empty((await server.CreateAsync("odd", Qubit)).Failure);
    }

    /// <summary>A retry that failed just before the repair may still end the first new stream.</summary>
    private static async Task<TestStream> OpenOnceRepairedAsync(TestServer server, Opened earlier)
    {
        try
        {
            return await server.OpenAsync(earlier: earlier);
        }
        catch (RpcException error) when (error.StatusCode == StatusCode.Unavailable)
        {
            return await server.OpenAsync(earlier: earlier);
        }
    }

    private static void Damage(string path, string damage)
    {
        if (damage == "empty")
        {
            File.WriteAllBytes(path, []);
            return;
        }

        if (damage is "overwrite" or "truncate")
        {
            var bytes = File.ReadAllBytes(path);
            File.WriteAllBytes(
                path, damage == "truncate" ? bytes[..(bytes.Length / 2)] : [.. bytes.Select(value => (byte)~value)]);
            return;
        }

        using var database = new Database(path, SqliteOpenMode.ReadWrite);
        database.Execute(damage);
    }
}
