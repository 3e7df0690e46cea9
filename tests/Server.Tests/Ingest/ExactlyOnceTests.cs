using Grpc.Core;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class ExactlyOnceTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Batch_RepeatedOrOverlapping_CountsOnce_ButAnotherSourceCountsAgain()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();

        var sum = await stream.SettleAsync(Qubit.Batch(50, 20), Qubit.Batch(50, 20), Qubit.Batch(10, 10), Qubit.Batch(0, 100));
        Expect.Counts(sum, accepted: 100, duplicates: 50);
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync());
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 100)), accepted: 100);
    }

    [Fact]
    public async Task Shots_WithoutAFlush_AreAcknowledged_AndThenSurviveACrash()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        await stream.SendAsync(Qubit.Batch(0, 200));
        Assert.Equal(new ShotRange { Count = 200 }, (await stream.ReadAsync())!.Acknowledgement.Settled.Single());

        await using var restarted = await server.CrashCopyAsync();
        Expect.SameAs(Qubit.Fit(0, 200), await restarted.EstimateAsync());
    }

    [Fact]
    public async Task Sources_CutAndCrashedAtRandomMoments_EndWithTheBatchFit()
    {
        const int Batches = 100;
        var random = new Random(3);
        var server = await TestServer.StartAsync();
        var unsettled = Enumerable.Range(0, 2)
            .Select(source => Enumerable.Range(source * Batches, Batches).Select(i => i * 10).ToList()).ToArray();
        var opened = new Opened?[2];
        for (var round = 1; unsettled.Any(list => list.Count > 0); round++)
        {
            var plans = opened.Select(_ => (Send: random.Next(1, 12), Wait: random.Next(3) > 0)).ToArray();
            await Task.WhenAll(plans.Select((plan, source) => SendAndCutAsync(source, plan.Send, plan.Wait)));
            if (round % 7 == 0)
            {
                await using var crashed = server;
                server = await crashed.CrashCopyAsync();
            }
        }

        await using (server)
        {
            Expect.SameAs(Qubit.Fit(0, 2 * Batches * 10), await server.EstimateAsync());
        }

        async Task SendAndCutAsync(int source, int count, bool wait)
        {
            using var stream = await server.OpenAsync(source == 0 ? "a" : "b", opened[source]);
            opened[source] = stream.Opened;
            var firsts = unsettled[source].Take(count).ToList();
            var settled = wait
                ? (await stream.SettleAsync([.. firsts.Take(count / 2).Select(first => Qubit.Batch(first, 10))])).Settled
                : [];
            foreach (var first in firsts)
            {
                await stream.SendAsync(Qubit.Batch(first, 10));
            }

            unsettled[source].RemoveAll(first => settled.Any(range => range.First <= first && first < range.First + range.Count));
        }
    }

    [Fact]
    public async Task Resend_AcrossAReset_IsADuplicate_AndWhatWasNeverCountedIsRejected()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        await stream.SendAsync(Qubit.Fragment(500, 0, 10));
        await stream.SettleAsync(Qubit.Batch(0, 100, run: 1));
        await server.ResetAsync();
        Assert.Equal(2, (await stream.ReadAsync())!.Acknowledgement.Run);

        await stream.SendAsync(Qubit.Fragment(500, 10, 10));
        var sum = await stream.SettleAsync(Qubit.Batch(0, 120, run: 1), Qubit.Batch(120, 80, run: 2));

        Expect.Counts(sum, accepted: 80, duplicates: 100, rejected: 21);
        Assert.All(sum.Rejections, rejection => Assert.Equal(RejectionCodes.EarlierRun, rejection.Code));
        Expect.SameAs(Qubit.Fit(120, 80), await server.EstimateAsync());
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync(run: 1));
    }

    [Fact]
    public async Task Resets_RacingWithShots_PutEachShotInExactlyOneRun()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        var resets = new List<Task>();
        for (var i = 0; i < 400; i++)
        {
            await stream.SendAsync(Qubit.Batch(i * 5, 5));
            resets.AddRange(i % 50 == 25 ? [server.ResetAsync()] : []);
        }

        await Task.WhenAll(resets);
        Expect.Counts(await stream.SettleAsync(), accepted: 2000);
        await using var restarted = await server.CrashCopyAsync();
        var runs = (await restarted.InfoAsync()).Runs;
        Assert.Equal((9, 2000), (runs.Count, runs.Sum(run => run.Shots)));
    }

    [Fact]
    public async Task Source_RetiredInAnyWay_IsRefusedForEver()
    {
        var time = new FakeTimeProvider();
        await using var server = await TestServer.StartAsync(
            options: new ServerOptions { Time = time, Limits = new() { Sources = 2 } });
        var opened = await VisitAsync("finished", retire: true);
        await RefusedAsync("finished", earlier: null);

        await VisitAsync("crowded-out");
        await VisitAsync("idle");
        await VisitAsync("last");
        await RefusedAsync("crowded-out", opened);

        time.AdjustTime(time.GetUtcNow() + TimeSpan.FromDays(8));
        server.Live.Worker.RequestSweep();
        await server.UseRunAsync(run => run.Number).Soon();
        await server.RestartAsync();
        foreach (var source in new[] { "finished", "crowded-out", "idle", "last" })
        {
            await RefusedAsync(source, opened);
        }

        Assert.Equal(2, server.Count("SELECT count(*) FROM sources"));
        Assert.Equal(40, (await server.EstimateAsync()).Shots);

        Task RefusedAsync(string source, Opened? earlier) =>
            Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.SourceRetired, () => server.OpenAsync(source, earlier));

        async Task<Opened> VisitAsync(string source, bool retire = false)
        {
            time.Advance(TimeSpan.FromSeconds(1));
            using var stream = await server.OpenAsync(source);
            await stream.SettleAsync(Qubit.Batch(0, 10));
            await stream.CloseAsync(retire);
            return stream.Opened;
        }
    }

    [Fact]
    public async Task Source_OfAnotherStoreOrOfADeletedExperiment_IsRefused()
    {
        await using var server = await TestServer.StartAsync();
        await using var other = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.ForeignSource, () => other.OpenAsync(earlier: stream.Opened));

        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoExperiment, stream.ReadAsync);
        await server.CreateAsync("q", Qubit);
        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.ExperimentReplaced, () => server.OpenAsync(earlier: stream.Opened));
        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.SourceRetired, () =>
                server.OpenAsync(earlier: new Opened { StoreId = stream.Opened.StoreId }));
    }

    [Fact]
    public async Task Open_OfAConnectedSource_SupersedesItsStream_AndOthersMeetTheLimit()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { Sources = 1 });
        using var older = await server.OpenAsync();
        using var newer = await server.OpenAsync(earlier: older.Opened);

        await Expect.RefusalAsync(StatusCode.Aborted, ErrorCodes.Superseded, older.ReadAsync);
        await Expect.RefusalAsync(StatusCode.ResourceExhausted, ErrorCodes.Limit, () => server.OpenAsync("another"));
        Expect.Counts(await newer.SettleAsync(Qubit.Batch(0, 5)), accepted: 5);
    }
}
