using Grpc.Core;
using OnlineSme.Models;
using OnlineSme.Records;
using OnlineSme.Store;
using OnlineSme.Store.Archive;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class ArchiveTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Archive_HoldsEachCountedShotOnce_InItsOwnTypeAndOneKindToAFile()
    {
        var rig = Rig.Digitiser;
        await using var server = await TestServer.StartAsync(rig, new ServerOptions { ArchiveBytes = 1 << 20 });
        using var stream = await server.OpenAsync();
        var counts =
            new Batch { Count = 10, SampleType = SampleType.Int16, Data = Rig.Pack(rig.Values(0, 10), SampleType.Int16) };
        await stream.SettleAsync(
            counts, counts, new Batch(rig.Batch(10, 5)) { Averages = 8 }, new Batch { First = 15, Count = 1 });
        await server.ResetAsync();
        await stream.SendAsync(rig.Fragment(16, 20, 17));
        await stream.SendAsync(rig.Fragment(16, 0, 20));
        await stream.SettleAsync(rig.Batch(17, 3));

        var files = Files(server);
        Assert.Equal(
            [
                "run-0001/shots.averages-1.part-0001.npy",
                "run-0001/shots.averages-8.part-0001.npy",
                "run-0002/shots.averages-1.part-0001.npy",
            ],
            files.Select(file => string.Join('/', file.Split(Path.DirectorySeparatorChar)[^2..])));
        Assert.Equal([rig.Values(0, 10), rig.Values(10, 5), rig.Values(16, 4)], files.Select(file => Read(file, rig.Model)));
        Assert.Equal(128 + (10 * 74 * sizeof(short)), new FileInfo(files[0]).Length);
        await server.RestartAsync();
        Assert.Empty(Directory.GetFiles(server.Folder, ArchiveGaps.FileName, SearchOption.AllDirectories));
    }

    [Fact]
    public async Task Archive_AfterAFailedCommit_ShowsOnlyWhatWasCommitted()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        server.ExpectedError = "readonly";
        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Qubit.Batch(0, 10));
        server.Sql("PRAGMA query_only = ON");
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.StoreFailed, () => stream.SettleAsync(Qubit.Batch(10, 10)));
        await server.RestartAsync();
        using var again = await server.OpenAsync(earlier: stream.Opened);
        await again.SettleAsync(Qubit.Batch(0, 30));

        Assert.Equal([Qubit.Values(0, 10), Qubit.Values(10, 20)], Files(server).Select(file => Read(file, Qubit.Model)));
    }

    [Fact]
    public async Task Archive_AtItsCap_PausesWhileShotsStillCount_AndResumesWhenFilesAreMovedAway()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 20_000 });
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 500)), accepted: 500);

        var file = Assert.Single(Files(server));
        Assert.InRange(new FileInfo(file).Length, 10_000, 20_000);
        var kept = Read(file, Qubit.Model);
        Assert.Equal(Qubit.Values(0, kept.Length / 20), kept);
        AssertGap(server, 500 - (kept.Length / 20), ArchiveGaps.Cap);

        Directory.Delete(Path.GetDirectoryName(file)!, recursive: true);
        server.Server.Registry.Server.Archive!.TryResume();
        await server.SendAsync(Qubit.Batch(500, 10));
        Assert.Equal(Qubit.Values(500, 10), Read(Assert.Single(Files(server)), Qubit.Model));
        AssertGap(server, 500 - (kept.Length / 20), ArchiveGaps.Cap);
    }

    [Fact]
    public async Task Archive_OnAFillingDisk_LeavesTheStoreRoom_AndResumesWhenThereIsMore()
    {
        const long Total = 1000 << 20;
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1L << 40 });
        var context = server.Server.Registry.Server;
        var room = (Total / 20) + new FileInfo(context.Store.FilePath).Length;
        var free = room + 100_000;
        context.SpaceAt = _ => new DiskSpace(free - context.Archive!.UsedBytes, Total);

        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 2000)), accepted: 2000);
        context.Archive!.TryResume();
        await server.SendAsync(Qubit.Batch(2000, 10));

        var file = Assert.Single(Files(server));
        Assert.InRange(new FileInfo(file).Length, 90_000, 100_000);
        AssertGap(server, 2010 - (Read(file, Qubit.Model).Length / 20), ArchiveGaps.FullDisk);

        free += 100 << 20;
        context.Archive.TryResume();
        await server.SendAsync(Qubit.Batch(2010, 10));
        Assert.Equal(Qubit.Values(2010, 10), Read(Files(server)[1], Qubit.Model));
    }

    [Fact]
    public void SpaceAt_AFolderThatIsNoDisksRoot_IsKnown()
    {
        using var folder = new TempFolder();

        var space = Disk.SpaceAt(folder.Path);

        Assert.InRange(space.Total, 1, long.MaxValue - 1);
        Assert.InRange(space.Free, 1, space.Total);
    }

    [Fact]
    public async Task Archive_TurnedOnLate_NotesTheGapInThatRunAlone()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 30));
        await server.RestartAsync(options => options with { ArchiveBytes = 1 << 20 });
        await server.SendAsync(Qubit.Batch(30, 10));
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(40, 10));

        AssertGap(server, 30, ArchiveGaps.NotRunning);
        AssertGap(server, 0, cause: null, run: 2);
    }

    [Theory]
    [InlineData(0, null)]
    [InlineData(25, ArchiveGaps.NotRunning)]
    public async Task Archive_TurnedOffForAWhile_WarnsMeanwhile_AndThenKnowsWhatItMissed(int missed, string? cause)
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        await server.SendAsync(Qubit.Batch(0, 30));
        await server.RestartAsync(options => options with { ArchiveBytes = 0 });
        AssertGap(server, 0, ArchiveGaps.TurnedOff);
        if (missed > 0)
        {
            await server.SendAsync(Qubit.Batch(30, missed));
        }

        await server.RestartAsync(options => options with { ArchiveBytes = 1 << 20 });

        AssertGap(server, missed, cause);
    }

    [Fact]
    public async Task Archive_AfterTheStoreWentBack_NotesItsSurplus_AndUsesNoFolderTwice()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        var (path, backup) = (Path.Combine(server.Folder, ExperimentStore.FileName), Path.Combine(server.Folder, "backup"));
        await server.SendAsync(Qubit.Batch(0, 30));
        await server.RestartAfterAsync(() => File.Copy(path, backup));
        await server.SendAsync(Qubit.Batch(30, 20));
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(50, 10));
        await server.RestartAfterAsync(() =>
        {
            File.Copy(backup, path, overwrite: true);
            Directory.Delete(Path.Combine(server.Folder, "last-runs"), recursive: true);
        });
        await server.SendAsync(Qubit.Batch(60, 5));

        AssertGap(server, -20, ArchiveGaps.WentBack);
        Assert.Equal(Qubit.Values(50, 10), Read(Files(server)[^2], Qubit.Model));
        Assert.Contains("run-0003", Files(server)[^1], StringComparison.Ordinal);
    }

    [Fact]
    public async Task Archive_WhoseFileWasMovedAwayBetweenShots_GoesOnUnderANewNameWithoutAGap()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        await server.SendAsync(Qubit.Batch(0, 30));
        Directory.Move(Path.Combine(server.Folder, "archive"), Path.Combine(server.Folder, "moved"));

        await server.SendAsync(Qubit.Batch(30, 10));

        var file = Assert.Single(Files(server));
        Assert.Equal("shots.averages-1.part-0002.npy", Path.GetFileName(file));
        Assert.Equal(Qubit.Values(30, 10), Read(file, Qubit.Model));
        AssertGap(server, 0, cause: null);
    }

    [Theory]
    [InlineData("all", "run-0001 run-0002")]
    [InlineData("archive", "run-0001 run-0002.restored-19700101-000000")]
    [InlineData("nothing", "run-0001.restored-19700101-000000 run-0002.restored-19700101-000000")]
    public async Task Archive_AfterARestoreToAnotherFolder_SharesNoFolderWithRunsThatItCannotKnow(string kept, string expected)
    {
        using var shelf = new TempFolder();
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        var backup = Path.Combine(shelf.Path, "copy.db");
        await server.SendAsync(Qubit.Batch(0, 30));
        StoreBackup.Write(server.Folder, backup, replace: false);
        await server.RestartAfterAsync(() =>
        {
            foreach (var entry in Directory.GetFileSystemEntries(server.Folder))
            {
                if (kept != "all" && kept != Path.GetFileName(entry))
                {
                    Directory.Move(entry, Path.Combine(shelf.Path, Path.GetFileName(entry)));
                }
            }

            StoreRestore.PutBack(server.Folder, backup, replace: true, DateTimeOffset.UnixEpoch);
        });

        await server.SendAsync(Qubit.Batch(30, 10));
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(40, 10));
        await server.RestartAsync();
        await server.SendAsync(Qubit.Batch(50, 10));

        Assert.Equal(expected.Split(' '), Files(server).Select(file => Directory.GetParent(file)!.Name).Distinct());
        Assert.Equal(2, (await server.InfoAsync()).Run);
    }

    [Fact]
    public async Task Archive_ThatCannotBeWritten_KeepsNoShotFromCounting()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        File.WriteAllText(Path.Combine(server.Folder, "archive"), "a file where the folder should be");

        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 50)), accepted: 50);
    }

    private static void AssertGap(TestServer server, long missing, string? cause, long run = 1)
    {
        var gaps = ArchiveGaps.Read(new ArchiveLayout(server.Folder, server.Live.Definition).RunFolder(run));
        Assert.Equal((missing, cause), (gaps.Missing, gaps.Causes.SingleOrDefault()));
    }

    private static List<string> Files(TestServer server) =>
        [.. Directory.GetFiles(Path.Combine(server.Folder, "archive"), "*.npy", SearchOption.AllDirectories)
            .Order(StringComparer.Ordinal)];

    private static double[] Read(string file, Model model)
    {
        using var reader = ShotReader.Open(file, RecordShape.Of(model), axes: "shot,column,time");
        var values = new double[reader.Rows * model.ShotLength];
        reader.Read(values);
        return values;
    }
}
