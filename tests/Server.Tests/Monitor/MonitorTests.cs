using Grpc.Core;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class MonitorTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Subscribe_StartsAtOnce_EndsOnTheBatchFit_AndFollowsResetAndDeletion()
    {
        await using var server = await TestServer.StartAsync();
        using var subscription = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q" });
        var empty = await subscription.NextAsync(_ => true);
        Assert.True(empty is { Shots: 0, Usable: false, Run: 1, Experiment: "q" } && !empty.Parameters[0].HasValue);

        using var stream = await server.OpenAsync();
        await stream.SettleAsync([.. Enumerable.Range(0, 101).Select(i => Qubit.Batch(i * 7, 7))]);
        Expect.SameAs(Qubit.Fit(0, 707), await subscription.NextAsync(estimate => estimate is { Shots: 707, Reviewed: true }));

        await server.ResetAsync();
        Assert.Equal(0, (await subscription.NextAsync(estimate => estimate.Run == 2)).Shots);
        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoExperiment, () => subscription.NextAsync(_ => false));
    }

    [Fact]
    public async Task EveryShot_PublishesAnEstimateForEachShotOfABatch()
    {
        await using var server = await TestServer.StartAsync(Rig.EveryShot);
        var seen = new System.Collections.Concurrent.ConcurrentQueue<Snapshot>();
        using var subscription = server.Server.Monitor.Observe(server.Live).Subscribe(seen.Enqueue, _ => { });
        await server.SendAsync(Qubit.Batch(0, 300));

        Assert.Equal(Enumerable.Range(0, 301), seen.Select(snapshot => (int)snapshot.Shots).Distinct());
        var expected = Qubit.Fit(0, 250)["alpha"];
        Assert.Equal(
            expected.Value!.Value,
            seen.First(s => s.Shots == 250).Estimates[0]["alpha"].Value!.Value,
            0.003 * expected.StandardError!.Value);
    }

    [Fact]
    public async Task Get_WhileShotsKeepComing_CoversAllThatWereAcknowledged()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        using var finished = new CancellationTokenSource();
        var flood = Task.Run(async () =>
        {
            using var other = await server.OpenAsync("other");
            for (var number = 0; !finished.IsCancellationRequested; number++)
            {
                await other.SettleAsync(new Batch(Qubit.Batch(number % 4000, 1)) { First = number });
            }
        });

        for (var i = 1; i <= 20; i++)
        {
            await stream.SettleAsync(new Batch(Qubit.Batch(i, 1)) { Averages = 1_000_000 });
            Assert.Equal(i, (await server.EstimateAsync()).Shots / 1_000_000);
        }

        await finished.CancelAsync();
        await flood.Soon();
    }

    [Fact]
    public async Task AllThreeEstimators_SurviveARestart_AndAppearInGetSubscribeAndHistory()
    {
        var rig = Rig.AllEstimators;
        await using var server = await TestServer.StartAsync(rig);
        await server.SendAsync(rig.Batch(0, 600));
        await server.RestartAsync();
        await server.SendAsync(rig.Batch(600, 400));

        foreach (var kind in Enum.GetValues<EstimatorKind>())
        {
            var (expected, live) = (rig.Fit(0, 1000, kind), await server.EstimateAsync(kind.Name()));
            Assert.Equal((kind.Name(), expected.Shots, 1000), (live.Estimator, live.Shots, live.RunShots));

            // The one-pass likelihood depends a little on when it was refitted.
            Assert.Equal(expected["alpha"].Value!.Value, live.Parameters[0].Value, 0.2 * expected["alpha"].StandardError!.Value);
            using var subscription = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q", Estimator = kind.Name() });
            Assert.Equal(live, await subscription.NextAsync(_ => true));
            var history = await server.Monitor.HistoryAsync(
                new HistoryRequest { Experiment = "q", Estimator = kind.Name() }).Soon();
            Assert.All(history.Estimates, point => Assert.Equal(kind.Name(), point.Estimator));
            Assert.Equal(live.Parameters, history.Estimates[^1].Parameters);
        }
    }

    [Fact]
    public async Task History_KeepsEachRunInOrder_AndEndsWithItsResult()
    {
        await using var server = await TestServer.StartAsync(Rig.EveryShot);
        await server.SendAsync(Qubit.Batch(0, 1001));
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(0, 77));
        await server.RestartAsync();

        var all = (await server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", AllRuns = true }).Soon()).Estimates;
        var points = all.Select(point => (point.Run, point.Shots)).ToList();
        Assert.Equal(points.Distinct().Order(), points);
        Assert.InRange(points.Count, 100, 400);
        Expect.SameAs(Qubit.Fit(0, 1001), all.Last(point => point.Run == 1));
        Expect.SameAs(Qubit.Fit(0, 77), all[^1]);
        var few = await server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = 1, MaxPoints = 5 }).Soon();
        Assert.Equal((5, 1001), (few.Estimates.Count, few.Estimates[^1].Shots));
    }

    [Fact]
    public async Task TraceAndScores_AreThoseOfTheShots()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 200));

        var trace = (await server.Monitor.MeanTraceAsync(new MeanTraceRequest { Experiment = "q", MaxPoints = 10 }).Soon())
            .Traces.Single();
        var shots = Qubit.Values(0, 200).Chunk(20).ToList();
        Assert.Equal((10, 0.25), (trace.Mean.Count, trace.Times[0]));
        Assert.Equal(shots.Average(shot => (shot[18] + shot[19]) / 2), trace.Mean[9], 1e-12);

        // The estimate is where the scores of all shots sum to zero.
        var scores = (await server.Monitor.RecentScoresAsync(new RecentScoresRequest { Experiment = "q" }).Soon()).Scores;
        Assert.Equal(Enumerable.Range(0, 200), scores.Select(score => (int)score.Row));
        Assert.Equal(
            0, scores.Sum(score => score.Score[0]), 0.01 * Math.Sqrt(scores.Sum(score => score.Score[0] * score.Score[0])));
    }

    [Fact]
    public async Task Requests_WrongInAnyWay_AreRefusedWithTheCause()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { Subscribers = 1 });
        var off = await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.EstimatorOff, () => server.EstimateAsync("likelihood"));
        Assert.Contains("likelihood = true", off, StringComparison.Ordinal);
        await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => server.EstimateAsync("best"));
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoExperiment, () => server.EstimateAsync(experiment: "none"));
        await Expect.RefusalAsync(
            StatusCode.NotFound, ErrorCodes.NoRun, () =>
                server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = -1 }).Soon());

        using var never = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q", MinIntervalSeconds = double.NaN });
        await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => never.NextAsync(_ => true));
        using var first = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q" });
        await first.NextAsync(_ => true);
        using var second = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q" });
        await Expect.RefusalAsync(StatusCode.ResourceExhausted, ErrorCodes.Limit, () => second.NextAsync(_ => true));
    }
}
