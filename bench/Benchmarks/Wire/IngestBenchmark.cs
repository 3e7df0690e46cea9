using System.Diagnostics;
using OnlineSme.Benchmarks.Speed;
using OnlineSme.Client;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>
/// Shots a second into the real server, with its store on and a subscriber, until the last one is acknowledged.
/// </summary>
internal static class IngestBenchmark
{
    private const double Seconds = Load.Seconds;

    private static readonly Lazy<double[]> Shots = new(() => Case.Paper.Simulate(2048));

    public static async Task SustainedAsync()
    {
        var load = new Load(ShotPool.Of(Case.Paper.Model, Shots.Value));
        await using Child bare = await Child.BareAsync(echo: false), server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        string[] hundred = [.. Enumerable.Range(0, 100).Select(i => $"many{i}")];
        await using Watchers watchers = await Watchers.CreateAsync(
            lab, [("one", Case.Paper), ("likelihood", Case.Paper.Estimating("likelihood = true")),
            .. hundred.Select(name => (name, Case.Paper))]);

        // A young run is reviewed often, so the hundred are first given a few tens of thousands of shots each.
        await load.SendAsync(server.Address, hundred, 20);
        (double Rate, double Processor)[] results = await Load.InTurnsAsync(
            (bare, () => load.SendAsync(bare.Address, [null])),
            (server, () => load.SendAsync(server.Address, ["one"])),
            (server, () => SendWithClientAsync(lab, "one")),
            (server, () => load.SendAsync(server.Address, ["likelihood"])),
            (server, () => load.SendAsync(server.Address, hundred)),
            (bare, () => load.SendAsync(bare.Address, new string?[hundred.Length])));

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
        double allocated = await load.AllocationAsync(server, "one");
        Console.WriteLine($"\nAllocated by the server, per shot of one experiment: {allocated:0} B.");
        Console.WriteLine($"Subscribers received {watchers.Received:n0} estimates.");
    }

    public static async Task EveryShotAsync()
    {
        var load = new Load(ShotPool.Of(Case.Paper.Model, Shots.Value));
        await using Child server = await Child.ServeAsync();
        using var lab = new Lab(server.Address);
        await using Watchers watchers = await Watchers.CreateAsync(lab, [("q0", Case.Paper.Estimating("refit = 'every-shot'"))]);
        double ours = 1 / (await Load.InTurnsAsync((server, () => load.SendAsync(server.Address, ["q0"]))))[0].Rate;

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
