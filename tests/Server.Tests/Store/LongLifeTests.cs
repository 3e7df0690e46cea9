using Grpc.Core;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Ingest.Context;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>A feedback loop that resets without end, on a clock that the test moves.</summary>
public sealed class LongLifeTests
{
    private static readonly TimeSpan Month = TimeSpan.FromDays(30);

    [Fact]
    public void LogThrottle_AskedTenTimesASecondForAMonth_AllowsALineEveryTenMinutes()
    {
        var time = new SteppedTime();
        var throttle = new LogThrottle(time);
        var lines = 0;
        for (; time.Ticks < Month.Ticks; time.Ticks += TimeSpan.TicksPerSecond / 10)
        {
            lines += throttle.Allows() ? 1 : 0;
        }

        Assert.InRange(lines, 30 * 24 * 6, (30 * 24 * 6) + 10);
    }

    [Fact]
    public async Task Resets_OverAMonthAndThenTenASecond_LeaveAQuietLogAndResultsOfTheWholeLife()
    {
        const int SlowRuns = 600;
        var time = new FakeTimeProvider();
        var born = time.GetUtcNow();
        await using var server = await TestServer.StartAsync(options: new ServerOptions { Time = time });
        server.Sql("PRAGMA synchronous = OFF");
        using var stream = await server.OpenAsync();
        var linesOfTheMonth = 0;
        for (var run = 1; run <= SlowRuns + 1100; run++)
        {
            // Each slow run has a shot, and a late one of the run before.
            if (run <= SlowRuns)
            {
                await stream.SettleAsync(Rig.Qubit.Batch(2 * run, 1, run), Rig.Qubit.Batch((2 * run) + 1, 1, run - 1));
                linesOfTheMonth = server.LinesLogged;
            }

            time.AdjustTime(time.GetUtcNow() + (run <= SlowRuns ? Month / SlowRuns : TimeSpan.FromSeconds(0.1)));
            await server.Live.ResetAsync(run).Soon();
        }

        Assert.InRange(server.LinesLogged - linesOfTheMonth, 0, 15);
        var runs = (await server.InfoAsync()).Runs;
        Assert.InRange(runs.Count, EndedRunTable.LatestRuns + 200, EndedRunTable.LatestRuns + EndedRunTable.OlderRuns);
        var history = await server.Monitor.HistoryAsync(
            new HistoryRequest { Experiment = "q", AllRuns = true, MaxPoints = 600 }).Soon();
        Assert.Equal(runs.Where(run => run.Shots > 0).Select(run => run.Number), history.Estimates.Select(point => point.Run));
        DateTimeOffset[] times = [born, .. history.Estimates.Select(point => point.Time.ToDateTimeOffset()), time.GetUtcNow()];
        Assert.All(times.Zip(times.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, TimeSpan.Zero, Month / 100));

        Assert.Equal(runs[1].Shots, (await server.EstimateAsync(run: runs[1].Number)).Shots);
        Assert.Single((await HistoryOfAsync(runs[1].Number)).Estimates);
        var dropped = Enumerable.Range(1, SlowRuns).First(number => runs.All(run => run.Number != number));
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoRun, () => HistoryOfAsync(dropped));
        using var back = await TestStream.OpenAsync(server.Channel, new Open(stream.Next) { KnownRun = dropped });
        Assert.Empty(back.Opened.WentBack);

        Task<HistoryResponse> HistoryOfAsync(long run) =>
            server.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = run }).Soon();
    }

    private sealed class SteppedTime : TimeProvider
    {
        public long Ticks { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Ticks;
    }
}
