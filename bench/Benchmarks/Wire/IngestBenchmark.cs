using System.Diagnostics;
using OnlineSme.Benchmarks.Speed;
using OnlineSme.Client;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>
/// Shots a second into the real server, with its store on and a subscriber, until the last one is acknowledged.
/// </summary>
internal static class IngestBenchmark
{
    private const int Batch = 64;
    private const int ShotBytes = 500 * sizeof(double);
    private const int Rounds = 5;
    private const double Seconds = 2;

    private static readonly Lazy<double[]> Shots = new(() => Case.Paper.Simulate(2048));
    private static readonly Lazy<byte[]> Pool = new(() => BareSender.Bytes(Shots.Value));

    public static async Task SustainedAsync()
    {
        await using Child bare = await Child.BareAsync(echo: false), server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        string[] hundred = [.. Enumerable.Range(0, 100).Select(i => $"many{i}")];
        await using Watchers watchers = await Watchers.CreateAsync(
            lab, [("one", Case.Paper), ("likelihood", Case.Paper.Estimating("likelihood = true")),
            .. hundred.Select(name => (name, Case.Paper))]);

        // A young run is reviewed often, so the hundred are first given a few tens of thousands of shots each.
        await SendAsync(server.Address, hundred, 20);
        (double Rate, double Processor)[] results = await InTurnsAsync(
            (bare, () => SendAsync(bare.Address, [null])),
            (server, () => SendAsync(server.Address, ["one"])),
            (server, () => SendWithClientAsync(lab, "one")),
            (server, () => SendAsync(server.Address, ["likelihood"])),
            (server, () => SendAsync(server.Address, hundred)),
            (bare, () => SendAsync(bare.Address, new string?[hundred.Length])));

        Report.Table("Sustained ingest", "Shots a second", "Server's processor time a shot", "Beside", "Ratio");
        void Row(string name, int row, string beside, int other) => Report.Row(
            name, $"{results[row].Rate:n0}", Report.Time(results[row].Processor), beside,
            $"{results[row].Rate / results[other].Rate:0%}");
        Row("Endpoint that discards the bytes", 0, "itself", 0);
        Row("OnlineSme", 1, "the endpoint", 0);
        Row("The same through the .NET client", 2, "the endpoint", 0);
        Row("With the likelihood", 3, "the endpoint", 0);
        Row("100 experiments at once", 4, "one experiment", 1);
        Row("100 streams to the endpoint", 5, "one stream", 0);
        Console.WriteLine($"\nAllocated by the server, per shot of one experiment: {await AllocationAsync(server):0} B.");
        Console.WriteLine($"Subscribers received {watchers.Received:n0} estimates.");
    }

    public static async Task EveryShotAsync()
    {
        await using Child server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        await using Watchers watchers = await Watchers.CreateAsync(lab, [("q0", Case.Paper.Estimating("refit = 'every-shot'"))]);
        double ours = 1 / (await InTurnsAsync((server, () => SendAsync(server.Address, ["q0"]))))[0].Rate;

        Report.Table("Whole server, refitting after every shot", "OnlineSme", "Peer, which only refits", "Its time", "Ratio");
        foreach (string peer in new[] { "numpy", "tuned" })
        {
            (double seconds, _) = await UpdateBenchmark.PeerAsync(peer, Case.Paper, new(Case.Paper.Model), Shots.Value);
            Report.Row("Per shot", Report.Time(ours), peer, Report.Time(seconds), Report.Number(seconds / ours));
        }
    }

    public static async Task FromPythonAsync()
    {
        await using Child bare = await Child.BareAsync(echo: false), server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        await using Watchers watchers = await Watchers.CreateAsync(lab, [("q0", Case.Paper)]);
        string path = Case.Paper.Save(Shots.Value);
        async Task<double> RateAsync(string how, Child to) =>
            (await Peer.RunAsync("send.py", how, new Uri(to.Address).Authority, path, $"{Seconds}")).GetProperty("rate")
                .GetDouble();
        var rounds = new List<(double Bare, double Ours)>();
        for (int round = 0; round < 3; round++)
        {
            rounds.Add((await RateAsync("bare", bare), await RateAsync("client", server)));
        }

        (double limit, double ours) =
            (Report.Median(rounds.Select(round => round.Bare)), Report.Median(rounds.Select(round => round.Ours)));
        Report.Table("From Python", "Our client to OnlineSme", "grpcio to the endpoint that discards", "Ratio");
        Report.Row("Shots a second", $"{ours:n0}", $"{limit:n0}", $"{ours / limit:0%}");
    }

    private static async Task<double> AllocationAsync(Child server)
    {
        long before = await server.AllocatedBytesAsync(), shots = await SendAsync(server.Address, ["one"], 4);
        return (double)(await server.AllocatedBytesAsync() - before) / shots;
    }

    // Taking turns spreads the machine's moods over all contenders. The first round warms them up.
    private static async Task<(double Rate, double Processor)[]> InTurnsAsync(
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

                // Lets the server review what it took, before the next turn.
                await Task.Delay(700);
            }
        }

        return [.. results.Select(all =>
            (Report.Median(all.Skip(1).Select(one => one.Rate)), Report.Median(all.Skip(1).Select(one => one.Processor))))];
    }

    private static async Task<long> SendAsync(string address, string?[] experiments, double seconds = Seconds)
    {
        var watch = Stopwatch.StartNew();
        return (await Task.WhenAll(experiments.Select(experiment => Task.Run(async () =>
        {
            using var sender = new BareSender(address, Pool.Value, ShotBytes);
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

    private static async Task<long> SendWithClientAsync(Lab lab, string experiment)
    {
        await using ShotSource source = await (await lab.GetAsync(experiment)).OpenSourceAsync();
        for (var watch = Stopwatch.StartNew(); watch.Elapsed.TotalSeconds < Seconds;)
        {
            await source.SendAsync(Shots.Value);
        }

        await source.FlushAsync();
        return source.Delivery.Delivered;
    }
}
