using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;

namespace OnlineSme.Server.Tests;

public sealed class BackupTests : IDisposable
{
    private static readonly Rig Qubit = Rig.Qubit;

    private readonly TempFolder shelf = new();
    private readonly TempFolder data = new();

    private string Backup => Path.Combine(shelf.Path, "copy.db");

    private string Store => Path.Combine(data.Path, ExperimentStore.FileName);

    [Fact]
    public async Task Backup_WhileShotsPourIn_HoldsOneMomentWithAllThatWasAcknowledged()
    {
        await using var server = await TestServer.StartAsync();
        server.Sql("CREATE TABLE ballast AS SELECT randomblob(40000000) AS bytes");
        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Qubit.Batch(0, 100));

        var backup = OwnThread.Run(() => StoreBackup.Write(server.Folder, Backup, replace: false));
        var sent = 100;
        for (; !backup.IsCompleted; sent++)
        {
            await stream.SettleAsync(new V1.Batch(Qubit.Batch(sent % 4000, 1)) { First = sent });
        }

        await backup;
        Assert.Equal([Backup], Directory.GetFiles(shelf.Path));
        Restore();
        await using var restored = await TestServer.StartFromAsync(data.Path);
        using var again = await TestStream.OpenAsync(restored.Channel, stream.Next);
        var shots = (await restored.EstimateAsync()).Shots;
        Assert.InRange(shots, 100, sent);
        Assert.Equal(sent, shots + again.Opened.Forgotten);
    }

    [Fact]
    public async Task Backup_OfADamagedStore_LeavesTheEarlierBackupAlone()
    {
        await using var server = await TestServer.StartAsync();
        File.WriteAllText(Backup, "the earlier one");
        server.Sql("UPDATE experiments SET model = model || ' '");

        var error = Assert.Throws<StoreException>(() => StoreBackup.Write(server.Folder, Backup, replace: true));

        Assert.Contains("No backup was written", error.Message, StringComparison.Ordinal);
        Assert.Equal("the earlier one", File.ReadAllText(Assert.Single(Directory.GetFiles(shelf.Path))));
    }

    [Theory]
    [InlineData("sme backup")]
    [InlineData("sqlite backup")]
    [InlineData("stopped copy")]
    [InlineData("copy before a checkpoint")]
    public async Task Start_OnABackupCopiedOverACrashedStore_NamesTheLogAndChangesNothing(string kind)
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        await CopyAsync(server, kind);
        await server.SendAsync(Qubit.Batch(100, 50));
        Crash(server);
        File.Copy(Backup, Store, overwrite: true);
        var log = File.ReadAllBytes(Store + "-wal");

        var error = Assert.Throws<StoreException>(() => ExperimentStore.Open(data.Path, out _));
        var copying = Assert.Throws<StoreException>(() => StoreBackup.Write(data.Path, Backup + "2", replace: false));

        Assert.StartsWith($"The log {Store}-wal was written for another file", error.Message, StringComparison.Ordinal);
        Assert.Equal(error.Message, copying.Message);
        Assert.Equal(File.ReadAllBytes(Backup), File.ReadAllBytes(Store));
        Assert.Equal(log, File.ReadAllBytes(Store + "-wal"));
        File.Delete(Store + "-wal");
        Assert.Equal(100, await ShotsInAsync(data.Path));
    }

    [Fact]
    public void Log_TornOrCheckpointedAtAnyCommit_IsNeverTakenForForeign()
    {
        var random = new Random(1);
        using var store = ExperimentStore.Open(shelf.Path, out _);
        var run = new StoredRun(1, DateTimeOffset.UnixEpoch, 0, 0, 0, []);
        store.Add(new StoredDefinition("id", "q", "", [], run.Started), run);
        for (var commit = 0; commit < 150; commit++)
        {
            File.Copy(store.FilePath, Store, overwrite: true);
            var earlierLog = File.ReadAllBytes(store.FilePath + "-wal");
            var state = new byte[random.Next(200_000)];
            random.NextBytes(state);
            store.Commit([new Checkpoint("id", run with { State = state })]);

            // A kill amid the commit leaves the file as it was, and a log whose end may be torn.
            var log = File.ReadAllBytes(store.FilePath + "-wal");
            File.WriteAllBytes(Store + "-wal", log);
            Assert.False(LogStamp.IsForeign(Store));
            var firstChange = log.AsSpan().CommonPrefixLength(earlierLog);
            File.WriteAllBytes(Store + "-wal", log[..random.Next(firstChange, log.Length)]);
            Assert.False(LogStamp.IsForeign(Store));

            if (random.Next(40) == 0)
            {
                store.Use(database => database.Execute("PRAGMA wal_checkpoint(PASSIVE)"));
            }

            File.Copy(store.FilePath, Store, overwrite: true);
            File.Copy(store.FilePath + "-wal", Store + "-wal", overwrite: true);
            Assert.False(LogStamp.IsForeign(Store));
        }
    }

    [Fact]
    public async Task Restore_OverACrashedStore_GivesTheBackup_AndKeepsAllThatItReplaced()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        StoreBackup.Write(server.Folder, Backup, replace: false);
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(100, 50));
        Crash(server);

        Assert.Null(StoreRestore.PutBack(data.Path, Backup, replace: false, DateTimeOffset.UnixEpoch));
        var restored = Restore();

        Assert.Equal((1, 2), (restored.Experiments[0].Run.Number, restored.Experiments[0].HighestRun));
        Assert.Equal(100, await ShotsInAsync(data.Path));
        var undone = Restore(Path.Combine(restored.KeptIn!, ExperimentStore.FileName));
        Assert.NotEqual(restored.KeptIn, undone.KeptIn);
        Assert.Equal(50, await ShotsInAsync(data.Path));
    }

    [Fact]
    public async Task Restore_OfABackupUnderAForeignLog_IgnoresTheLogAndSaysSo()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        StoreBackup.Write(server.Folder, Backup, replace: false);
        await server.SendAsync(Qubit.Batch(100, 50));
        Crash(server);
        File.Copy(Backup, Store, overwrite: true);

        Assert.Equal(Store + "-wal", Restore(Store).IgnoredLog);

        Assert.Equal(100, await ShotsInAsync(data.Path));
    }

    [Theory]
    [InlineData(0, "is damaged (it is empty)")]
    [InlineData(10_000, "is damaged")]
    public async Task Restore_OfADamagedBackup_ChangesNothing(int length, string words)
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        StoreBackup.Write(server.Folder, Backup, replace: false);
        File.WriteAllBytes(Backup, File.ReadAllBytes(Backup)[..length]);
        Crash(server);

        var error = Assert.Throws<StoreException>(() => Restore());

        Assert.StartsWith($"The backup {Backup} {words}", error.Message, StringComparison.Ordinal);
        Assert.Equal(
            [Store, Store + "-wal"], Directory.GetFileSystemEntries(data.Path, "*.db*").Order(StringComparer.Ordinal));
        Assert.Equal(100, await ShotsInAsync(data.Path));
    }

    [NatsTheory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Restore_OfANode_RejoinsTheClustersRunWithoutEndingIt(bool folderRecalls)
    {
        await using var cluster = await TestCluster.StartAsync();
        var nodes = await cluster.AddAsync(2);
        var (a, b) = (nodes[0], nodes[1]);
        await a.SendAsync(Qubit.Batch(0, 100));
        StoreBackup.Write(a.Folder, Backup, replace: false);
        await b.ResetAsync();
        await b.ResetAsync();
        await b.SendAsync(Qubit.Batch(100, 200));
        await TestCluster.UntilAsync(a.InfoAsync, info => info.Run == 3);
        using var before = await a.OpenAsync();
        await before.SettleAsync(Qubit.Batch(300, 10, run: 3));
        cluster.Cut(a);
        await a.RestartAfterAsync(() =>
        {
            StoreRestore.PutBack(a.Folder, Backup, replace: true, DateTimeOffset.UnixEpoch);
            if (!folderRecalls)
            {
                Directory.Delete(Path.Combine(a.Folder, "last-runs"), recursive: true);
            }
        });

        using var after = await TestStream.OpenAsync(a.Channel, before.Next);
        Expect.Counts(await after.SettleAsync(Qubit.Batch(310, 50, run: 3)), accepted: 50);
        cluster.Mend(a);

        Assert.Equal((3, 10), (after.Opened.Run, after.Opened.Forgotten));
        await TestCluster.CountAsync(a, 250, run: 3);
        await TestCluster.CountAsync(b, 250, run: 3);
        await TestCluster.CountAsync(a, 100, run: 1);
        Assert.Equal(3, (await b.InfoAsync()).Run);
    }

    public void Dispose()
    {
        shelf.Dispose();
        data.Dispose();
    }

    private static async Task<long> ShotsInAsync(string folder)
    {
        await using var server = await TestServer.StartFromAsync(folder);
        return (await server.EstimateAsync()).Shots;
    }

    private Restored Restore(string? file = null) =>
        StoreRestore.PutBack(data.Path, file ?? Backup, replace: true, DateTimeOffset.UnixEpoch)!;

    /// <summary>Leaves in the data folder what a kill of the server would.</summary>
    private void Crash(TestServer server) => server.Server.Registry.Server.Store.Use(_ =>
    {
        var live = Path.Combine(server.Folder, ExperimentStore.FileName);
        File.Copy(live, Store);
        File.Copy(live + "-wal", Store + "-wal");
        return true;
    });

    private async Task CopyAsync(TestServer server, string kind)
    {
        var live = Path.Combine(server.Folder, ExperimentStore.FileName);
        switch (kind)
        {
            case "sme backup":
                StoreBackup.Write(server.Folder, Backup, replace: false);
                break;
            case "sqlite backup":
                using (var source = new Microsoft.Data.Sqlite.SqliteConnection($"Data Source={live};Pooling=false"))
                using (var target = new Microsoft.Data.Sqlite.SqliteConnection($"Data Source={Backup};Pooling=false"))
                {
                    source.Open();
                    source.BackupDatabase(target);
                }

                break;
            case "stopped copy":
                await server.RestartAfterAsync(() => File.Copy(live, Backup));
                break;
            default:
                server.Sql("PRAGMA wal_checkpoint(TRUNCATE)");
                File.Copy(live, Backup);
                await server.SendAsync(Qubit.Batch(200, 10));
                server.Sql("PRAGMA wal_checkpoint(TRUNCATE)");
                break;
        }
    }
}
