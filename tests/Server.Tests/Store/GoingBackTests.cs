using Grpc.Core;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>The store's file is put back by copying. Its folder may or may not recall the later runs.</summary>
public sealed class GoingBackTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Client_InALostRun_IsToldAndGoesOnInANewOne(bool folderRecalls)
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 100));
        var backup = await BackUpAsync(server);
        var lost = await SendInRunAsync(server, 3);
        await PutBackAsync(server, backup, folderRecalls);
        Assert.Equal(folderRecalls ? 4 : 1, (await server.InfoAsync()).Run);

        using var stream = await TestStream.OpenAsync(server.Channel, lost);
        var answer = await stream.SettleAsync(Qubit.Batch(50, 10, run: 3), Qubit.Batch(60, 200, run: 4));

        Assert.Equal((4, 50), (stream.Opened.Run, stream.Opened.Forgotten));
        Assert.Contains("lost run 3 and 50 acknowledged", stream.Opened.WentBack, StringComparison.Ordinal);
        Expect.Counts(answer, accepted: 200, rejected: 10);
        Assert.Equal(RejectionCodes.EarlierRun, Assert.Single(answer.Rejections).Code);
        Expect.SameAs(Qubit.Fit(60, 200), await server.EstimateAsync());
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync(run: 1));

        await server.RestartAsync();
        using var again = await TestStream.OpenAsync(server.Channel, stream.Next);
        Assert.Equal((4, ""), (again.Opened.Run, again.Opened.WentBack));
        Assert.Equal([1, 4], (await server.InfoAsync()).Runs.Select(run => run.Number));
    }

    [Fact]
    public async Task ClientOfRelease01_InALostRun_HearsOfAHigherRunAndGoesOn()
    {
        await using var server = await TestServer.StartAsync();
        var backup = await BackUpAsync(server);
        var lost = await SendInRunAsync(server, 3);
        await PutBackAsync(server, backup, folderRecalls: true);

        using var stream = await server.OpenAsync(
            earlier: new Opened { StoreId = lost.StoreId, ExperimentId = lost.ExperimentId });

        Assert.Equal(4, stream.Opened.Run);
        Expect.Counts(await stream.SettleAsync(Qubit.Batch(50, 10, run: 4)), accepted: 10);
    }

    [Theory]
    [InlineData(3, 4)]
    [InlineData(5, 5)]
    public async Task Client_WhoseRunsNumberWasUsedAgain_NeverAddsToThatRun(long reached, long goesOnIn)
    {
        var time = new FakeTimeProvider();
        await using var server = await TestServer.StartAsync(options: new ServerOptions { Time = time });
        var backup = await BackUpAsync(server);
        var lost = await SendInRunAsync(server, 3);
        await PutBackAsync(server, backup, folderRecalls: false);
        time.Advance(TimeSpan.FromSeconds(1));
        await SendInRunAsync(server, reached, "newcomer");

        using var stream = await TestStream.OpenAsync(server.Channel, lost);

        Assert.Equal(goesOnIn, stream.Opened.Run);
        Assert.Contains("lost run 3", stream.Opened.WentBack, StringComparison.Ordinal);
        Expect.Counts(await stream.SettleAsync(Qubit.Batch(50, 10, run: 3)), rejected: 10);
        var namesake = await server.EstimateAsync(run: 3);
        Assert.NotEqual(lost.KnownRunId, namesake.RunId);
        Assert.Equal(namesake.RunId, (await server.InfoAsync()).Runs[2].Id);
    }

    [Fact]
    public async Task Source_WhoseShotsWereLostWithinARun_IsToldHowManyAndGoesOnInIt()
    {
        await using var server = await TestServer.StartAsync();
        using var first = await server.OpenAsync();
        await first.SettleAsync(Qubit.Batch(0, 100));
        var backup = await BackUpAsync(server);
        using var second = await TestStream.OpenAsync(server.Channel, first.Next);
        await second.SettleAsync(Qubit.Batch(100, 30));
        await PutBackAsync(server, backup, folderRecalls: true);

        using var third = await TestStream.OpenAsync(server.Channel, second.Next);

        Assert.Equal("", second.Opened.WentBack);
        Assert.Equal((1, first.Opened.RunId, 30), (third.Opened.Run, third.Opened.RunId, third.Opened.Forgotten));
        Expect.Counts(await third.SettleAsync(Qubit.Batch(130, 70, run: 1)), accepted: 70);
        Assert.Equal(170, (await server.EstimateAsync()).Shots);
    }

    [Fact]
    public async Task Source_UnknownWhereManyHaveRetired_GoesOnOnlyIfItCannotBeOneOfThem()
    {
        var time = new FakeTimeProvider();
        await using var server = await TestServer.StartAsync(
            options: new ServerOptions { Time = time, Limits = new() { Sources = 2 } });
        var dropped = await RetireAsync("dropped");
        await RetireAsync("b");
        await RetireAsync("c");
        var backup = await BackUpAsync(server);
        var later = await RetireAsync("later");
        await PutBackAsync(server, backup, folderRecalls: true);

        using var stream = await TestStream.OpenAsync(server.Channel, later);

        Assert.Equal(10, stream.Opened.Forgotten);
        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.SourceRetired, () => TestStream.OpenAsync(server.Channel, dropped));

        async Task<Open> RetireAsync(string source)
        {
            time.Advance(TimeSpan.FromSeconds(1));
            using var visit = await server.OpenAsync(source);
            await visit.SettleAsync(Qubit.Batch(0, 10));
            var next = visit.Next;
            await visit.CloseAsync(retire: true);
            return next;
        }
    }

    [Fact]
    public async Task Client_ThatOnlyMissedResets_IsToldOfNoLoss()
    {
        await using var server = await TestServer.StartAsync();
        var away = await SendInRunAsync(server, 2);
        await SendInRunAsync(server, 4, "other");
        await server.RestartAsync();

        using var stream = await TestStream.OpenAsync(server.Channel, away);

        Assert.Equal((4, ""), (stream.Opened.Run, stream.Opened.WentBack));
    }

    [Theory]
    [InlineData(-1, true, "")]
    [InlineData(long.MaxValue, true, "")]
    [InlineData(7, false, "")]
    [InlineData(7, true, "made up")]
    public async Task Open_WithBadKnowledge_IsRefusedAndEndsNoRun(long knownRun, bool withId, string receipt)
    {
        await using var server = await TestServer.StartAsync();
        var id = withId ? server.Live.Id : "";
        var open = new Open { Experiment = "q", Source = "s", ExperimentId = id, KnownRun = knownRun, Receipt = receipt };

        await Expect.RefusalAsync(
            StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => TestStream.OpenAsync(server.Channel, open));

        Assert.Equal(1, (await server.InfoAsync()).Run);
    }

    private static async Task<byte[]> BackUpAsync(TestServer server)
    {
        byte[] backup = [];
        await server.RestartAfterAsync(() => backup = File.ReadAllBytes(Path.Combine(server.Folder, ExperimentStore.FileName)));
        return backup;
    }

    private static Task PutBackAsync(TestServer server, byte[] backup, bool folderRecalls) => server.RestartAfterAsync(() =>
    {
        if (!folderRecalls)
        {
            Directory.Delete(server.Folder, recursive: true);
            Directory.CreateDirectory(server.Folder);
        }

        File.WriteAllBytes(Path.Combine(server.Folder, ExperimentStore.FileName), backup);
    });

    /// <summary>Resets up to a run and sends 50 shots in it. Returns how that source would come back.</summary>
    private static async Task<Open> SendInRunAsync(TestServer server, long run, string source = "s")
    {
        for (var current = (await server.InfoAsync()).Run; current < run; current++)
        {
            await server.ResetAsync();
        }

        using var stream = await server.OpenAsync(source);
        await stream.SettleAsync(Qubit.Batch(0, 50, run));
        return stream.Next;
    }
}
