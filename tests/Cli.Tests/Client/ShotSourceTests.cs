using Grpc.Net.Client;
using OnlineSme.Client;
using OnlineSme.V1;

namespace OnlineSme.Cli.Tests;

public sealed class ShotSourceTests(TestServer server) : IClassFixture<TestServer>, IDisposable
{
    private const int Samples = 10;

    private readonly Relay relay = new(server.Address);
    private readonly List<Lab> labs = [];

    public void Dispose()
    {
        labs.ForEach(lab => lab.Dispose());
        relay.Dispose();
    }

    [Fact]
    public async Task Send_EachSampleType_ArrivesWithItsValues()
    {
        var experiment = await server.CreateAsync();
        var source = await experiment.OpenSourceAsync().InTime();
        int[] ramp = [.. Enumerable.Range(1, Samples)];

        await source.SendAsync(Array.ConvertAll(ramp, x => x / 8.0)).InTime();
        await source.SendAsync(Array.ConvertAll(ramp, x => x / 4f)).InTime();
        await source.SendAsync(Array.ConvertAll(ramp, x => (short)-x)).InTime();
        source.Send<ushort>(Array.ConvertAll(ramp, x => (ushort)(2 * x)));
        await source.SendAsync(Array.ConvertAll(ramp, x => -3 * x), averages: 4).InTime();
        await source.DisposeAsync().InTime();

        var trace = Assert.Single((await experiment.GetMeanTraceAsync().InTime()).Traces);
        Assert.Equal(8, trace.Shots);
        Assert.Equal(ramp.Select(x => x * (0.125 + 0.25 - 1 + 2 - 12) / 8), trace.Mean, (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.Equal([1L, 1, 1, 1, 4], (await experiment.GetRecentScoresAsync().InTime()).Scores.Select(score => score.Averages));
    }

    [Fact]
    public async Task Send_WrongArguments_ThrowsAndQueuesNothing()
    {
        await using var source = await (await server.CreateAsync()).OpenSourceAsync().InTime();

        Assert.Contains("1 x 10", Assert.Throws<ArgumentException>(() => source.Send<double>(new double[25])).Message);
        Assert.Contains("Int64", Assert.Throws<ArgumentException>(() => source.Send<long>(new long[Samples])).Message);
        Assert.Contains("no settings", Assert.Throws<ArgumentException>(() => source.Send<double>(Shots(1), "x")).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => source.Send<double>(Shots(1), averages: 0));
        Assert.Throws<ArgumentException>(() => source.BeginTrajectory().Send<double>(new double[Samples + 1]));
        Assert.Equal(default, source.Delivery);
    }

    [Fact]
    public async Task Send_FromManyThreadsThroughASmallBuffer_CountsEveryShot()
    {
        var experiment = await server.CreateAsync();
        await using var source = await experiment.OpenSourceAsync(new() { BufferBytes = 100_000 }).InTime();

        await Parallel.ForAsync(0, 2000, new ParallelOptions { MaxDegreeOfParallelism = 4 }, (i, _) =>
            source.SendAsync(Shots(1 + (i % 9)), cancellation: _)).InTime();
        await source.FlushAsync().InTime();

        var total = Enumerable.Range(0, 2000).Sum(i => 1 + (i % 9));
        Assert.Equal(new(total, total, 0), source.Delivery);
        Assert.Equal(total, (await experiment.GetEstimateAsync().InTime()).Shots);
    }

    [Fact]
    public async Task Send_BufferFull_WaitsUntilTheServerIsBack()
    {
        var experiment = await ThroughRelayAsync();
        await using var source = await experiment.OpenSourceAsync(new() { BufferBytes = 1 << 20 }).InTime();
        relay.MoveTo(null);

        var sending = source.SendAsync(Shots(50_000));

        Assert.False(sending.IsCompleted);
        Assert.InRange(source.Delivery.Pending * Samples * sizeof(double), 1 << 19, (1 << 20) + (1 << 18));
        relay.MoveTo(server.Address);
        await sending.InTime();
        await source.FlushAsync().InTime();
        Assert.Equal(new(50_000, 50_000, 0), source.Delivery);
    }

    [Fact]
    public async Task Flush_AcknowledgementsLost_ResendsAndCountsOnce()
    {
        var experiment = await ThroughRelayAsync();
        var direct = await server.Lab.GetAsync(experiment.Name).InTime();
        await using var source = await experiment.OpenSourceAsync().InTime();
        relay.LoseReplies();
        var unfinished = source.BeginTrajectory();
        unfinished.Send<double>(new double[4]);
        source.Send<double>(Shots(40));
        await SeenAsync(direct, estimate => estimate.Shots == 40);

        relay.MoveTo(server.Address);
        unfinished.Send<double>(new double[Samples - 4]);
        await source.FlushAsync().InTime();

        Assert.Equal(new(41, 41, 0), source.Delivery);
        var info = await direct.RefreshAsync().InTime();
        Assert.Equal((41, 40), (info.Shots, info.Duplicates));
    }

    [Fact]
    public async Task Reset_ShotsQueuedBeforeIt_NeverEnterTheNextRun()
    {
        var experiment = await ThroughRelayAsync();
        await using var source = await experiment.OpenSourceAsync().InTime();
        relay.MoveTo(null);
        source.Send<double>(Shots(7));
        await (await server.Lab.GetAsync(experiment.Name).InTime()).ResetAsync().InTime();

        relay.MoveTo(server.Address);
        await source.FlushAsync().InTime();
        source.Send<double>(Shots(3));
        await source.FlushAsync().InTime();

        Assert.Equal(new(10, 3, 7), source.Delivery);
        var estimate = await experiment.GetEstimateAsync().InTime();
        Assert.Equal((2, 3), (estimate.Run, estimate.Shots));
    }

    [Fact]
    public async Task Reset_ThroughAnotherHandle_StampsTheVeryNextShot()
    {
        var experiment = await server.CreateAsync();
        var other = await server.Lab.GetAsync(experiment.Name).InTime();
        await using var source = await experiment.OpenSourceAsync().InTime();
        for (var run = 1; run <= 10; run++)
        {
            await other.ResetAsync().InTime();
            source.Send<double>(Shots(1));
            await source.FlushAsync().InTime();
        }

        Assert.Equal(new(10, 10, 0), source.Delivery);
    }

    [Fact]
    public async Task Flush_AShotWasRejected_ThrowsOnceAndTheSourceGoesOn()
    {
        await using var source = await (await server.CreateAsync()).OpenSourceAsync().InTime();
        var shots = Shots(5);
        shots[2 * Samples] = double.NaN;
        source.Send<double>(shots);

        var error = await Assert.ThrowsAsync<ShotsRejectedException>(() => source.FlushAsync().InTime());

        Assert.Equal((1, 2, RejectionCodes.BadValues), (error.Count, error.Rejections[0].First, error.Code));
        source.Send<double>(Shots(1));
        await source.FlushAsync().InTime();
        Assert.Equal(new(6, 5, 1), source.Delivery);
    }

    [Fact]
    public async Task Trajectory_RejectedWhileUnderWay_CountsAsOneRejection()
    {
        var experiment = await server.CreateAsync();
        await using var source = await experiment.OpenSourceAsync().InTime();
        var trajectories = Enumerable.Range(0, 50).Select(_ => source.BeginTrajectory()).ToList();
        await experiment.ResetAsync().InTime();
        for (var time = 0; time < Samples; time++)
        {
            trajectories.ForEach(trajectory => trajectory.Send([0.0]));
        }

        source.Send<double>(Shots(1));
        await source.FlushAsync().InTime();

        Assert.Equal(new(51, 1, 50), source.Delivery);
    }

    [Fact]
    public async Task Trajectory_UnfinishedOnesFillTheBuffer_ThrowsAndDoesNotHang()
    {
        await using var source = await (await server.CreateAsync()).OpenSourceAsync(new() { BufferBytes = 1 }).InTime();
        source.BeginTrajectory().Send([0.0]);

        Assert.Contains(
            "BufferBytes", Assert.Throws<InvalidOperationException>(() => source.BeginTrajectory().Send([0.0])).Message);
    }

    [Fact]
    public async Task Flush_SourceRetiredMeanwhile_FailsAndCountsNothing()
    {
        var experiment = await ThroughRelayAsync();
        var source = await experiment.OpenSourceAsync().InTime();
        relay.MoveTo(null);
        source.Send<double>(Shots(4));
        using var channel = GrpcChannel.ForAddress(server.Address);
        using var call = new V1.Ingest.IngestClient(channel).Stream();
        await call.RequestStream.WriteAsync(new() { Open = new() { Experiment = experiment.Name, Source = source.Id } }).InTime();
        Assert.True(await call.ResponseStream.MoveNext(default).InTime());
        await call.RequestStream.WriteAsync(new() { Retire = new() }).InTime();
        await call.RequestStream.CompleteAsync().InTime();
        while (await call.ResponseStream.MoveNext(default).InTime())
        {
        }

        relay.MoveTo(server.Address);

        var error = await Assert.ThrowsAsync<LabException>(() => source.DisposeAsync().InTime());
        Assert.Equal(ErrorCodes.SourceRetired, error.Code);
        Assert.Contains("4 more may or may not have been counted", error.Message);
        Assert.Equal(0, (await experiment.RefreshAsync().InTime()).Shots);
    }

    [Fact]
    public async Task Flush_AnotherStoreAnswers_FailsAndCountsNothing()
    {
        using var other = new TestServer();
        await other.InitializeAsync();
        var experiment = await ThroughRelayAsync();
        var namesake = await other.Lab.CreateAsync(experiment.Name, experiment.Info.ModelText).InTime();
        var source = await experiment.OpenSourceAsync().InTime();

        relay.MoveTo(null);
        source.Send<double>(Shots(4));
        relay.MoveTo(other.Address);

        Assert.Equal(
            ErrorCodes.ForeignSource, (await Assert.ThrowsAsync<LabException>(() => source.DisposeAsync().InTime())).Code);
        Assert.Equal(0, (await namesake.RefreshAsync().InTime()).Shots);
        await other.DisposeAsync();
    }

    [Fact]
    public async Task Flush_ServerStaysAway_GivesUpAndSaysWhatIsUnknown()
    {
        var source = await (await ThroughRelayAsync(new() { ReconnectTimeout = TimeSpan.FromMilliseconds(50) }))
            .OpenSourceAsync().InTime();
        relay.MoveTo(null);
        source.Send<double>(Shots(2));

        var error = await Assert.ThrowsAsync<LabException>(() => source.FlushAsync().InTime());

        Assert.Equal(LabException.Unreachable, error.Code);
        Assert.Same(error, Assert.Throws<LabException>(() => source.Send<double>(Shots(1))));
        source.Abort();
        await source.DisposeAsync().InTime();
    }

    [Fact]
    public async Task Watch_ConnectionCut_GoesOn()
    {
        var events = new List<string>();
        var experiment = await ThroughRelayAsync(
            new() { OnDisconnected = _ => events.Add("lost"), OnReconnected = () => events.Add("back") });
        await using var estimates = experiment.WatchAsync().GetAsyncEnumerator();
        Assert.True(await estimates.MoveNextAsync().AsTask().InTime());

        relay.MoveTo(server.Address);
        (await server.RunAsync("send", experiment.Name, Sme.QubitShots)).Done();

        Assert.True(await estimates.MoveNextAsync().AsTask().InTime());
        Assert.True(estimates.Current["alpha"].HasValue);
        Assert.Equal(["lost", "back"], events);
    }

    private static double[] Shots(int count) => [.. Enumerable.Range(0, count * Samples).Select(i => Math.Sin((double)i * i))];

    private static Task<V1.Estimate> SeenAsync(RemoteExperiment experiment, Func<V1.Estimate, bool> wanted) =>
        experiment.WatchAsync().FirstAsync(wanted).AsTask().InTime();

    private async Task<RemoteExperiment> ThroughRelayAsync(LabOptions? options = null)
    {
        labs.Add(new(relay.Address, options));
        return await labs[^1].GetAsync((await server.CreateAsync()).Name).InTime();
    }
}
