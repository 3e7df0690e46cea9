using Grpc.Core;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class ExperimentTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Create_DescribesTheModel_AndIsHarmlessToRepeatEvenAtOnce()
    {
        await using var server = await TestServer.StartAsync();
        var made = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => server.CreateAsync("adc", Rig.Digitiser)));
        var reworded = await Create(server, "adc", "# The same.\n" + Rig.Digitiser.Text);

        Assert.Single(made.Append(reworded).Select(experiment => experiment.Id).Distinct());
        Assert.Equal(["y.I", "y.Q"], reworded.Columns);
        Assert.Equal((37, 1, Rig.Digitiser.Text), (reworded.Samples, reworded.Run, reworded.ModelText));
        Assert.True(reworded.Parameters[0] is { Name: "alpha", Unit: "rad/us", Min: 0.2, Max: 3 });
        Assert.Equal(
            ["adc", "q"], (await server.Experiments.ListAsync(new ListRequest()).Soon()).Experiments.Select(e => e.Name));
    }

    [Fact]
    public async Task Create_WrongInAnyWay_IsRefusedWithTheCause()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { Experiments = 1 });
        var changed = Qubit.Text.Replace("dt = 0.25", "dt = 0.5", StringComparison.Ordinal);
        var difference = await Expect.RefusalAsync(
            StatusCode.AlreadyExists, ErrorCodes.ModelDiffers, () => Create(server, "q", changed));
        var place = await Expect.RefusalAsync(
            StatusCode.InvalidArgument, ErrorCodes.BadModel, () => Create(server, "r", "[nonsense]"));

        Assert.Contains("dt", difference, StringComparison.Ordinal);
        Assert.StartsWith("model:1:", place, StringComparison.Ordinal);
        await Expect.RefusalAsync(
            StatusCode.InvalidArgument, ErrorCodes.BadModel, () => Create(server, "r", Qubit.Text + new string('#', 3 << 20)));
        await Expect.RefusalAsync(StatusCode.ResourceExhausted, ErrorCodes.Limit, () => Create(server, "r", Qubit.Text));
        foreach (var name in new[] { "", "..", "../x", "a/b", "-a", "a b", "q\n", "é", new string('a', 65) })
        {
            await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => Create(server, name, Qubit.Text));
        }
    }

    [Fact]
    public async Task Prepare_OverItsTimeLimit_IsRefusedAndFreesItsTurn()
    {
        var preparer = new ModelPreparer(new ServerLimits { Preparations = 1, PreparationTime = TimeSpan.Zero }, default);
        var error = await Assert.ThrowsAsync<RequestException>(() => preparer.RunAsync<int>(
            token => throw new OperationCanceledException(
                token.WaitHandle.WaitOne(Expect.Patience) ? token : default), default).Soon());

        Assert.Contains("too heavy", error.Message, StringComparison.Ordinal);
        Assert.Equal(7, await preparer.RunAsync(_ => 7, default).Soon());
    }

    [Fact]
    public async Task Reset_NamingItsRun_IsHarmlessToRetry()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 50));

        Assert.Equal(2, (await server.ResetAsync(run: 1)).Run);
        var again = await server.ResetAsync(run: 1);
        Assert.Equal([(1, 50, true), (2, 0, false)], again.Runs.Select(run => (run.Number, run.Shots, run.Ended is not null)));
        await Expect.RefusalAsync(StatusCode.Aborted, ErrorCodes.RunChanged, () => server.ResetAsync(run: 5));
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoRun, () => server.EstimateAsync(run: 3));
    }

    [Fact]
    public async Task Delete_RemovesEveryRow()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 50));
        await server.ResetAsync();
        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        await server.RestartAsync();

        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoExperiment, server.InfoAsync);
        foreach (var table in new[] { "experiments", "current_runs", "sources", "ended_runs", "results", "history" })
        {
            Assert.Equal(0, server.Count("SELECT count(*) FROM " + table));
        }
    }

    [Fact]
    public async Task Experiment_ThatIsStuck_HoldsBackOnlyItsOwnSources()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { QueueBytes = 20_000 });
        await server.CreateAsync("other", Qubit);
        var session = await server.Live.OpenAsync(new Open { Source = "s" }).Soon();
        using var release = await StallAsync(server);

        Assert.True(await server.Live.Worker.SubmitAsync(session, Message(Qubit.Batch(0, 100))).AsTask().Soon());
        var heldBack = server.Live.Worker.SubmitAsync(session, Message(Qubit.Batch(100, 100))).AsTask();
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 100), "other"), accepted: 100);
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync(experiment: "other"));
        Assert.False(heldBack.IsCompleted);

        release.Set();
        Assert.True(await heldBack.Soon());
    }

    [Fact]
    public async Task Stop_WithShotsInTheQueue_CommitsAndAcknowledgesThem()
    {
        await using var server = await TestServer.StartAsync();
        var session = await server.Live.OpenAsync(new Open { Source = "s" }).Soon();
        await session.NextAsync(default).AsTask().Soon();
        using var stream = await server.OpenAsync("remote");
        using var subscription = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q" });
        await subscription.NextAsync(_ => true);
        using var release = await StallAsync(server);
        await server.Live.Worker.SubmitAsync(session, Message(Qubit.Batch(0, 100))).AsTask().Soon();

        var draining = server.Live.Worker.DrainAsync();
        release.Set();
        await draining.Soon();

        Expect.Counts((await session.NextAsync(default).AsTask().Soon())!, accepted: 100);
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.ShuttingDown, stream.ReadAsync);
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.ShuttingDown, () => subscription.NextAsync(_ => false));
        await server.RestartAsync();
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync());
    }

    [Fact]
    public async Task Experiment_ThatThrows_StopsAlone_AndARestartContinuesFromWhatWasAcknowledged()
    {
        await using var server = await TestServer.StartAsync();
        server.ExpectedError = "a fault";
        await server.CreateAsync("other", Qubit);
        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Qubit.Batch(0, 100));

        await Assert.ThrowsAsync<RequestException>(() => server.UseRunAsync<int>(run =>
        {
            run.Estimator.Add(Qubit.Values(0, 1));
            run.CountAccepted();
            throw new InvalidOperationException("a fault");
        }).Soon());

        await Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.ExperimentFailed, stream.ReadAsync);
        await Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.ExperimentFailed, () => server.EstimateAsync());
        Assert.Contains("a fault", (await server.InfoAsync()).Failure, StringComparison.Ordinal);
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 10), "other"), accepted: 10);
        await server.RestartAsync();
        Expect.SameAs(Qubit.Fit(0, 100), await server.EstimateAsync());
    }

    [Fact]
    public async Task Requests_OnAStalledExperiment_AreBounded_AndSkippedOnceCancelled()
    {
        await using var server = await TestServer.StartAsync();
        using var gaveUp = new CancellationTokenSource();
        using var release = await StallAsync(server);
        for (var i = 0; i < 2000; i++)
        {
            server.Live.Worker.RequestSweep();
        }

        var reset = server.Live.ResetAsync(0, gaveUp.Token);
        var waiting = Enumerable.Range(0, 1023).Select(_ => server.UseRunAsync(run => run.Number)).ToList();
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.Busy, () => server.OpenAsync());
        await gaveUp.CancelAsync();
        release.Set();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(reset.Soon);
        Assert.All(await Task.WhenAll(waiting).Soon(), run => Assert.Equal(1, run));
        Expect.Counts(await server.SendAsync(Qubit.Batch(0, 5)), accepted: 5);
    }

    [Fact]
    public async Task Requests_ThatWaitTogether_AreServedInOneTurn()
    {
        await using var server = await TestServer.StartAsync();
        var session = await server.Live.OpenAsync(new Open { Experiment = "q", Source = "s" }).Soon();
        using var release = await StallAsync(server);

        // The first request queues shots, which the next turn would take before anything else.
        var first = server.UseRunAsync(_ => Task.Factory.StartNew(
            () => server.Live.Worker.SubmitAsync(session, Message(Qubit.Batch(0, 5))).AsTask(),
            CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default).Unwrap().Wait(Expect.Patience));
        var second = server.UseRunAsync(run => run.Shots);
        release.Set();

        Assert.True(await first.Soon());
        Assert.Equal(0, await second.Soon());
    }

    private static Task<V1.Experiment> Create(TestServer server, string name, string text) =>
        server.Experiments.CreateAsync(new CreateRequest { Name = name, ModelText = text }).Soon();

    private static IngestMessage Message(Batch batch) =>
        IngestMessage.Parse(new(Google.Protobuf.MessageExtensions.ToByteArray(new IngestRequest { Batch = batch })));

    /// <summary>Occupies the experiment, as a long review would, until the event is set.</summary>
    private static async Task<ManualResetEventSlim> StallAsync(TestServer server)
    {
        var (entered, release) =
            (new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), new ManualResetEventSlim());
        _ = server.UseRunAsync(_ => entered.TrySetResult() && release.Wait(Expect.Patience));
        await entered.Task.Soon();
        return release;
    }
}
