using System.Diagnostics;
using System.Runtime.InteropServices;
using OnlineSme.Client;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>
/// From when a shot is due to when an estimate that covers it arrives, at 1,000 shots a second. Timing from when it was due, and
/// not from when it left, makes a stall count for every shot that it delays.
/// </summary>
internal static class LatencyBenchmark
{
    private const int WarmShots = 6000;
    private const int Shots = WarmShots + 12_000;

    public static async Task RunAsync()
    {
        var pool = ShotPool.Of(Case.Paper.Model, Case.Paper.Simulate(Shots));
        double[] echo = await MeasureAsync(pool, bare: true), ours = await MeasureAsync(pool, bare: false);
        Report.Table("Latency at 1,000 shots a second", "OnlineSme", "Bare gRPC echo", "Ratio");
        foreach (var (name, share) in new[] { ("Median", 0.5), ("99th percentile", 0.99) })
        {
            (double one, double other) = (Report.Quantile(ours, share), Report.Quantile(echo, share));
            Report.Row(name, Report.Time(one), Report.Time(other), Report.Number(one / other));
        }
    }

    private static async Task<double[]> MeasureAsync(ShotPool pool, bool bare)
    {
        var answered = new long[Shots];
        int covered = 0;
        void Cover(long shots)
        {
            for (long now = Stopwatch.GetTimestamp(); covered < shots; covered++)
            {
                answered[covered] = now;
            }
        }

        await using Child server = await (bare ? Child.BareAsync(echo: true) : Child.ServeAsync());
        using var lab = new Lab(server.Address);
        await using Watchers watchers =
            await Watchers.CreateAsync(lab, bare ? [] : [("q0", Case.Paper)], estimate => Cover(estimate.Shots));
        using var sender = new BareSender(server.Address, pool, bare ? () => Cover(covered + 1) : null);
        await (bare ? Task.CompletedTask : sender.OpenAsync("q0"));
        long[] due = await Task.Factory.StartNew(
            () => Pace(sender), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        await sender.FinishAsync();
        await Task.Delay(500);
        return covered == Shots
            ? [.. Enumerable.Range(WarmShots, Shots - WarmShots)
                .Select(i => Stopwatch.GetElapsedTime(due[i], answered[i]).TotalSeconds)]
            : throw new InvalidOperationException($"Only {covered} of {Shots} shots were answered.");
    }

    private static long[] Pace(BareSender sender)
    {
        long start = Stopwatch.GetTimestamp();
        long[] due = [.. Enumerable.Range(100, Shots).Select(i => start + (i * Stopwatch.Frequency / 1000))];
        foreach (long time in due)
        {
            // Spinning all the way would take one of the cores from the server, and .NET sleeps in whole milliseconds.
            if (Stopwatch.GetElapsedTime(Stopwatch.GetTimestamp(), time).TotalMicroseconds is var left and > 200
                && !OperatingSystem.IsWindows())
            {
                _ = Sleep((uint)(left - 150));
            }

            while (Stopwatch.GetTimestamp() < time)
            {
                Thread.SpinWait(1);
            }

            sender.SendAsync(1).Wait();
        }

        return due;
    }

    [DllImport("libc", EntryPoint = "usleep")]
    private static extern int Sleep(uint microseconds);
}
