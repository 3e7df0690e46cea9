using Grpc.Core;
using OnlineSme.Models;
using OnlineSme.Records;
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

        File.Delete(file);
        server.Server.Registry.Server.Archive!.TryResume();
        await server.SendAsync(Qubit.Batch(500, 10));
        Assert.Equal(Qubit.Values(500, 10), Read(Assert.Single(Files(server)), Qubit.Model));
    }

    [Fact]
    public async Task Archive_ThatCannotBeWritten_KeepsNoShotFromCounting()
    {
        await using var server = await TestServer.StartAsync(options: new ServerOptions { ArchiveBytes = 1 << 20 });
        File.WriteAllText(Path.Combine(server.Folder, "archive"), "a file where the folder should be");

        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 50)), accepted: 50);
    }

    private static List<string> Files(TestServer server) =>
        [.. Directory.GetFiles(Path.Combine(server.Folder, "archive"), "*", SearchOption.AllDirectories)
            .Order(StringComparer.Ordinal)];

    private static double[] Read(string file, Model model)
    {
        using var reader = ShotReader.Open(file, RecordShape.Of(model), axes: "shot,column,time");
        var values = new double[reader.Rows * model.ShotLength];
        reader.Read(values);
        return values;
    }
}
