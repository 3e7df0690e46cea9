using System.Collections.Concurrent;
using System.Text.Json;
using OnlineSme.Client;
using OnlineSme.V1;

namespace OnlineSme.Benchmarks.Faults;

/// <summary>The .NET client of the fault run. It does what <c>bench/faults/feeder.py</c> does, which describes it.</summary>
internal sealed class Feeder(RemoteExperiment experiment, ShotSource source, ConcurrentQueue<Rejection> rejections)
{
    private const int Client = 1;
    private const int Samples = 10;
    private const int NeverReset = 2;

    private readonly Lock gate = new();
    private readonly Random random = new(1);
    private TaskCompletionSource estimated = new();
    private long sent;

    public static async Task RunAsync(string address, string recordsFile)
    {
        double[][] records = JsonSerializer.Deserialize<double[][]>(await File.ReadAllTextAsync(recordsFile))!;
        using var lab = new Lab(address, new() { OnRestored = warning => Environment.FailFast(warning) });
        using var stop = new CancellationTokenSource();
        List<Feeder> feeders = [];
        foreach (Experiment listed in await lab.ListAsync())
        {
            RemoteExperiment remote = await lab.GetAsync(listed.Name);
            ConcurrentQueue<Rejection> rejected = [];
            feeders.Add(new(remote, await remote.OpenSourceAsync(new() { OnRejected = rejected.Enqueue }), rejected));
        }

        Task[] background = [.. feeders.Select(feeder => feeder.WatchAsync(stop.Token)), FeedAsync(feeders, records, stop.Token)];
        Task reset = Task.CompletedTask;
        var chance = new Random(2);
        while (Console.ReadLine() == "check")
        {
            Task all = Task.WhenAll([lab.ListAsync(), reset, .. feeders.Select(feeder => feeder.CheckAsync(records))]);
            await await Task.WhenAny([all, .. background]);
            Console.WriteLine("back");
            reset = feeders[chance.Next(NeverReset, feeders.Count)].ResetAsync(TimeSpan.FromSeconds(0.3 * chance.NextDouble()));
        }

        await reset;
        await stop.CancelAsync();
        await Task.WhenAll(background).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Console.WriteLine(JsonSerializer.Serialize(await Task.WhenAll(feeders.Select(feeder => feeder.FinishAsync()))));
    }

    private static async Task FeedAsync(List<Feeder> feeders, double[][] records, CancellationToken stop)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(20));
        for (int turn = 0; await timer.WaitForNextTickAsync(stop); turn++)
        {
            feeders[turn % feeders.Count].Send(records);
        }
    }

    private void Send(double[][] records)
    {
        lock (gate)
        {
            int count = random.Next(5);
            if (count > 0)
            {
                source.Send<double>([.. Enumerable.Range(0, count).SelectMany(_ => NextShot(records))]);
                return;
            }

            double[] shot = NextShot(records);
            Trajectory trajectory = source.BeginTrajectory();
            trajectory.Send<double>(shot.AsSpan(0, Samples / 2));
            trajectory.Send<double>(shot.AsSpan(Samples / 2));
        }
    }

    /// <summary>As in <c>bench/faults/shots.py</c>.</summary>
    private double[] NextShot(double[][] records)
    {
        long number = sent++;
        double[] shot = [.. records[number % records.Length]];
        shot[^1] += number % 499 == 498 ? double.NaN : Math.ScaleB((2 * number) + Client, -28);
        return shot;
    }

    private async Task CheckAsync(double[][] records)
    {
        var next = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Volatile.Write(ref estimated, next);
        Send(records);
        await Task.WhenAll(source.FlushAsync(), next.Task);
    }

    private async Task WatchAsync(CancellationToken stop)
    {
        await foreach (V1.Estimate _ in experiment.WatchAsync(minInterval: TimeSpan.FromSeconds(0.2), cancellation: stop))
        {
            Volatile.Read(ref estimated).TrySetResult();
        }
    }

    private async Task ResetAsync(TimeSpan after)
    {
        long run = source.Run;
        await Task.Delay(after);
        while (true)
        {
            try
            {
                await experiment.ResetAsync(run);
                return;
            }
            catch (LabException error) when (error.Code == ErrorCodes.RunChanged)
            {
                return;
            }
            catch (LabException error) when (error.IsTransient)
            {
                await Task.Delay(TimeSpan.FromSeconds(0.2));
            }
        }
    }

    private async Task<object> FinishAsync()
    {
        await source.DisposeAsync();
        return new
        {
            name = experiment.Name,
            sent,
            delivered = source.Delivery.Delivered,
            rejected = source.Delivery.Rejected,
            rejections = rejections.Select(rejection => new object[] { rejection.First, rejection.Count, rejection.Code }),
        };
    }
}
