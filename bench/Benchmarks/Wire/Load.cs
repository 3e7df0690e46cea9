using System.Diagnostics;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>Sends a pool's shots as fast as a server takes them, for some seconds at a time.</summary>
internal sealed class Load(ShotPool pool)
{
    public const double Seconds = 2;

    private const int Batch = 64;
    private const int Rounds = 5;

    /// <summary>Each contender's shots a second, and its server's processor time a shot.</summary>
    /// <remarks>Taking turns spreads the machine's moods over all contenders. The first round warms them up.</remarks>
    public static async Task<(double Rate, double Processor)[]> InTurnsAsync(
        params (Child Server, Func<Task<long>> Send)[] contenders)
    {
        List<(double Rate, double Processor)>[] results = [.. contenders.Select(_ => new List<(double, double)>())];
        for (int round = 0; round < 1 + Rounds; round++)
        {
            foreach (var (i, (server, send)) in contenders.Index())
            {
                (var watch, double before) = (Stopwatch.StartNew(), server.ProcessorTime);
                long shots = await send();
                results[i].Add((shots / watch.Elapsed.TotalSeconds, (server.ProcessorTime - before) / shots));

                await RestAsync(server);
            }
        }

        return [.. results.Select(all =>
            (Report.Median(all.Skip(1).Select(one => one.Rate)), Report.Median(all.Skip(1).Select(one => one.Processor))))];
    }

    /// <summary>One stream to each experiment, or for null to a bare endpoint. Returns the shots that were taken.</summary>
    public async Task<long> SendAsync(string address, string?[] experiments, double seconds = Seconds)
    {
        var watch = Stopwatch.StartNew();
        return (await Task.WhenAll(experiments.Select(experiment => Task.Run(async () =>
        {
            using var sender = new BareSender(address, pool);
            await (experiment is null ? Task.CompletedTask : sender.OpenAsync(experiment));
            while (watch.Elapsed.TotalSeconds < seconds)
            {
                await sender.SendAsync(Batch);
            }

            await sender.FinishAsync();
            return experiment is null || sender.Accepted == sender.Sent ? sender.Sent
                : throw new InvalidOperationException("Shots were not accepted.");
        })))).Sum();
    }

    /// <summary>The bytes that the whole server allocates for each shot of an experiment.</summary>
    public async Task<double> AllocationAsync(Child server, string experiment)
    {
        long before = await server.AllocatedBytesAsync(), shots = await SendAsync(server.Address, [experiment], 4);
        return (double)(await server.AllocatedBytesAsync() - before) / shots;
    }

    // Lets the server review what it took, so that this does not slow the next contender.
    private static async Task RestAsync(Child server)
    {
        const double Pause = 0.7, IdleShare = 0.05;
        double before;
        do
        {
            before = server.ProcessorTime;
            await Task.Delay(TimeSpan.FromSeconds(Pause));
        }
        while (server.ProcessorTime - before > IdleShare * Pause);
    }
}
