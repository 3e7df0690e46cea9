using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using OnlineSme.Client;
using OnlineSme.Server;
using OnlineSme.V1;

namespace OnlineSme.Cli.Tests;

/// <summary>What clients do when the server comes back, with its own store or with a backup.</summary>
public sealed class RestartTests : IAsyncLifetime, IDisposable
{
    private static readonly string Model = File.ReadAllText(Sme.Qubit);
    private static readonly Dictionary<string, double> Wide = new() { ["alpha"] = 5 };

    private readonly Scratch scratch = new();
    private readonly Relay relay = new(null);
    private readonly ConcurrentQueue<string> warnings = new();
    private readonly Lab lab;
    private SmeServer server = null!;

    public RestartTests() => lab = new(relay.Address, new() { OnRestored = warnings.Enqueue });

    public Task InitializeAsync() => StartAsync();

    public Task DisposeAsync() => StopAsync();

    public void Dispose()
    {
        lab.Dispose();
        relay.Dispose();
        scratch.Dispose();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Restart_WithTwelveExperiments_BringsBackEveryStreamAndCall(bool abruptly)
    {
        var experiments = await Task.WhenAll(Enumerable.Range(0, 12).Select(i => lab.CreateAsync($"q{i}", Model))).InTime();
        var sources = await Task.WhenAll(experiments.Select(experiment => experiment.OpenSourceAsync())).InTime();
        var watches = experiments.Select(each => each.WatchAsync().FirstAsync(estimate => estimate.Shots == 5).AsTask()).ToList();
        if (abruptly)
        {
            relay.MoveTo(null);
        }

        await StopAsync();
        Array.ForEach(sources, source => source.Send<double>(Shots(5)));
        Assert.True((await Assert.ThrowsAsync<LabException>(() => lab.ListAsync().InTime())).IsTransient);
        await StartAsync();

        Assert.Equal(12, (await lab.ListAsync().InTime()).Count);
        await Task.WhenAll(sources.Select(source => source.DisposeAsync().AsTask())).InTime();
        await Task.WhenAll(watches).InTime();
        Assert.All(sources, source => Assert.Equal(new(5, 5, 0), source.Delivery));
        Assert.Empty(warnings);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Restore_UnderASource_WarnsAndKeepsTheLostRunsShotsOut(bool wholeFolder)
    {
        var qubit = await InRunThreeAsync();
        await using var source = await qubit.OpenSourceAsync().InTime();
        source.Send<double>(Shots(20));
        await source.FlushAsync().InTime();

        await RestoreAsync(wholeFolder, meanwhile: () => source.Send<double>(Shots(7)));
        await source.FlushAsync().InTime();
        source.Send<double>(Shots(3));
        await source.FlushAsync().InTime();

        Assert.Contains("run 3 and 20 acknowledged", Assert.Single(warnings));
        Assert.Equal(new(30, 23, 7) { Forgotten = 20 }, source.Delivery);
        var estimate = await qubit.GetEstimateAsync().InTime();
        Assert.Equal((4, 3, 5), (estimate.Run, estimate.Shots, (await qubit.GetEstimateAsync(run: 1).InTime()).Shots));
    }

    [Theory]
    [InlineData(true, 3, 5)]
    [InlineData(false, 3, 5)]
    [InlineData(true, 0, 4)]
    [InlineData(false, 0, 5)]
    public async Task Restore_ThenAReset_WarnsAndStartsARunWithAFreshNumber(bool wholeFolder, long run, long expected)
    {
        var qubit = await InRunThreeAsync();
        await RestoreAsync(wholeFolder);

        Assert.Equal(expected, await qubit.ResetAsync(run).InTime());

        // Only a reset that names its run is harmless to repeat.
        Assert.Equal(run == 0 ? expected + 1 : expected, await qubit.ResetAsync(run).InTime());
        Assert.Contains("run 3", Assert.Single(warnings));
    }

    [Theory]
    [InlineData(true, 1)]
    [InlineData(false, 4)]
    public async Task Restore_UnderReaders_WarnsOnceAndEndsNoRun(bool wholeFolder, long current)
    {
        var qubit = await InRunThreeAsync();
        await using var watch = qubit.WatchAsync().Select(estimate => estimate.Run).Distinct().GetAsyncEnumerator();
        Assert.True(await watch.MoveNextAsync().AsTask().InTime());
        await RestoreAsync(wholeFolder);

        Assert.True(await watch.MoveNextAsync().AsTask().InTime());

        Assert.Contains($"was in run 3, and is now in run {current}", Assert.Single(warnings));
        Assert.Equal((current, current), (watch.Current, (await qubit.GetEstimateAsync().InTime()).Run));
        Assert.Single(warnings);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Restore_UnderAWait_GoesOnInTheNextRun(bool wholeFolder)
    {
        var qubit = await InRunThreeAsync();
        var before = qubit.Info;
        var wait = qubit.WaitUntilPreciseAsync(Wide);

        // A wait begins by fetching the description, and outlasts an outage from then on.
        await Task.Run(() => SpinWait.SpinUntil(() => !ReferenceEquals(qubit.Info, before), Sme.Patience));
        await RestoreAsync(wholeFolder);
        await using var source = await qubit.OpenSourceAsync().InTime();
        source.Send<double>(Scratch.ReadRows(Sme.QubitShots, 1, 10));

        Assert.Equal(4, (await wait.InTime()).Run);
        Assert.NotEmpty(warnings);
    }

    [Fact]
    public async Task Reset_OfARunThatWasNotLost_StillFails()
    {
        var qubit = await InRunThreeAsync();

        foreach (var run in new[] { 1, 9 })
        {
            Assert.Equal(ErrorCodes.RunChanged, (await Assert.ThrowsAsync<LabException>(() => qubit.ResetAsync(run))).Code);
        }

        Assert.Empty(warnings);
    }

    [Fact]
    public async Task Reset_OfALostRun_FromNewClients_EndsOnlyTheRunThatTookOver()
    {
        await InRunThreeAsync();
        await RestoreAsync(wholeFolder: false);

        Assert.Equal((5, 5), (await ResetAnewAsync(3), await ResetAnewAsync(3)));
        Assert.Equal(6, await ResetAnewAsync(5));
        Assert.Equal(ErrorCodes.RunChanged, (await Assert.ThrowsAsync<LabException>(() => ResetAnewAsync(3))).Code);

        async Task<long> ResetAnewAsync(long run)
        {
            using var other = new Lab(relay.Address, new() { OnRestored = warnings.Enqueue });
            return await (await other.GetAsync("q").InTime()).ResetAsync(run).InTime();
        }
    }

    [Fact]
    public async Task Runs_ThatWereThinnedOut_AreNotTakenForLost()
    {
        using var direct = new Lab(server.GrpcAddress.ToString(), new() { OnRestored = warnings.Enqueue });
        var qubit = await direct.CreateAsync("q", Model).InTime();
        while (qubit.Info.Runs.Count == qubit.Info.Run)
        {
            await qubit.ResetAsync().InTime();
        }

        var dropped = Enumerable.Range(1, 1000).First(number => qubit.Info.Runs.All(run => run.Number != number));

        foreach (var run in new[] { dropped - 1, dropped })
        {
            Assert.Equal(ErrorCodes.RunChanged, (await Assert.ThrowsAsync<LabException>(() => qubit.ResetAsync(run))).Code);
        }

        Assert.Empty(warnings);
    }

    [Fact]
    public async Task Calls_ThatAreToBeRetried_OutlastARestart()
    {
        using var away = new CountdownEvent(10);
        using var patient = new Lab(relay.Address, new() { RetryCalls = true, OnDisconnected = _ => away.Signal() });
        var qubit = await patient.CreateAsync("q", Model).InTime();
        await StopAsync();
        var opening = qubit.OpenSourceAsync();
        var waiting = qubit.WaitUntilPreciseAsync(Wide);
        Task[] calls =
        [
            patient.ListAsync(), patient.GetAsync("q"), patient.CreateAsync("r", Model), qubit.RefreshAsync(),
            qubit.GetEstimateAsync(), qubit.GetHistoryAsync(), qubit.GetMeanTraceAsync(), qubit.GetRecentScoresAsync(),
        ];
        Assert.True(await Task.Run(() => away.Wait(Sme.Patience)));

        await StartAsync();

        await Task.WhenAll(calls).InTime();
        await using var source = await opening.InTime();
        source.Send<double>(Scratch.ReadRows(Sme.QubitShots, 1, 10));
        Assert.True((await waiting.InTime()).Usable);
    }

    [Fact]
    public async Task Calls_ThatAreToBeRetried_FailAtOnceIfTheServerNeverAnswered()
    {
        using var patient = new Lab(relay.Address, new() { RetryCalls = true, ReconnectTimeout = Timeout.InfiniteTimeSpan });
        relay.MoveTo(null);

        Assert.True((await Assert.ThrowsAsync<LabException>(() => patient.ListAsync().InTime())).IsTransient);
    }

    [Fact]
    public async Task Delete_WhoseAnswerIsLost_Succeeds()
    {
        using var patient = new Lab(relay.Address, new() { RetryCalls = true });
        using var direct = new Lab(server.GrpcAddress.ToString());
        await patient.CreateAsync("q", Model).InTime();
        await using var watch = (await direct.GetAsync("q").InTime()).WatchAsync().GetAsyncEnumerator();
        Assert.True(await watch.MoveNextAsync().AsTask().InTime());
        relay.LoseReplies();
        var deleting = patient.DeleteAsync("q");
        await Assert.ThrowsAsync<LabException>(async () =>
        {
            while (await watch.MoveNextAsync().AsTask().InTime())
            {
                Assert.Equal(0, watch.Current.Shots);
            }
        });

        relay.MoveTo(server.GrpcAddress);

        await deleting.InTime();
        await Assert.ThrowsAsync<LabException>(() => patient.DeleteAsync("q"));
    }

    [Fact]
    public async Task Reset_WhoseAnswerIsLost_EndsOneRun()
    {
        // The first outage holds up the look at the run, so that replies are lost from just after that.
        var options = new LabOptions
        {
            RetryCalls = true,
            OnDisconnected = _ => relay.MoveTo(server.GrpcAddress),
            OnReconnected = relay.LoseReplies,
        };
        using var patient = new Lab(relay.Address, options);
        using var direct = new Lab(server.GrpcAddress.ToString());
        var qubit = await patient.CreateAsync("q", Model).InTime();
        relay.MoveTo(null);
        var resetting = qubit.ResetAsync();
        await (await direct.GetAsync("q").InTime()).WatchAsync().FirstAsync(estimate => estimate.Run == 2).AsTask().InTime();

        relay.MoveTo(server.GrpcAddress);

        Assert.Equal((2, 2), (await resetting.InTime(), (await direct.GetAsync("q").InTime()).Info.Run));
    }

    private static double[] Shots(int count) => [.. Enumerable.Range(0, count * 10).Select(i => Math.Sin((double)i * i))];

    private async Task StartAsync()
    {
        var options = new ServerOptions { DataDirectory = scratch["data"], GrpcPort = 0, HttpPort = 0 };
        server = await SmeServer.StartAsync(options with { LogLevel = LogLevel.Error, RestoreGrace = Sme.Patience }).InTime();
        relay.MoveTo(server.GrpcAddress);
    }

    private async Task StopAsync()
    {
        await server.StopAsync().InTime();
        relay.MoveTo(null);
    }

    /// <summary>Leaves a backup of run 1, with 5 shots from another client.</summary>
    private async Task<RemoteExperiment> InRunThreeAsync()
    {
        using (var other = new Lab(relay.Address))
        {
            await using var source = await (await other.CreateAsync("q", Model).InTime()).OpenSourceAsync().InTime();
            source.Send<double>(Shots(5));
        }

        await StopAsync();
        File.Copy(scratch["data/onlinesme.db"], scratch["backup.db"]);
        await StartAsync();
        var qubit = await lab.GetAsync("q").InTime();
        await qubit.ResetAsync().InTime();
        await qubit.ResetAsync().InTime();
        return qubit;
    }

    /// <summary>With only the database put back, the folder recalls run 3. Otherwise only the clients do.</summary>
    private async Task RestoreAsync(bool wholeFolder, Action? meanwhile = null)
    {
        await StopAsync();
        meanwhile?.Invoke();
        if (wholeFolder)
        {
            Directory.Delete(scratch["data"], recursive: true);
            Directory.CreateDirectory(scratch["data"]);
        }

        File.Copy(scratch["backup.db"], scratch["data/onlinesme.db"], overwrite: true);
        await StartAsync();
    }
}
