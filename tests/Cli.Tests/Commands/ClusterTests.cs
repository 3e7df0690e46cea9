using System.Text.Json.Nodes;
using OnlineSme.Client;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Cli.Tests;

/// <summary>Nodes that are real processes, with a real broker.</summary>
public sealed class ClusterTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Dictionary<string, SmeProcess> nodes = [];
    private readonly Model model = Model.Parse(File.ReadAllText(Sme.Qubit));

    [NatsFact]
    public async Task Nodes_KilledWhileTakingShots_CountEveryShotOnce()
    {
        var random = new Random(1);
        string[] names = ["a", "b"];
        using var broker = await NatsServer.StartAsync();
        var url = broker.Address.Authority;
        using Relay toA = new(await ServeAsync("a", url)), toB = new(await ServeAsync("b", url));
        Relay[] cables = [toA, toB];
        await Task.WhenAll(cables.Select(cable => EstimateAsync(cable.Address, shots: 0)));
        var patient = new LabOptions { ReconnectTimeout = Sme.Patience };
        using Lab a = new(toA.Address, patient), b = new(toB.Address, patient);
        var sources = await Task.WhenAll(new[] { a, b }.Select(async lab => await (await lab.GetAsync("q")).OpenSourceAsync()))
            .InTime();
        var simulator = new Simulator(model, [1.2, 0.7], seed: 1);
        var sent = new List<double>();

        // Each node dies alone, and then both at once, with shots that are unacknowledged and parts that are unpublished.
        foreach (var victims in new int[][] { [0], [1], [0, 1] })
        {
            await SendAsync(flush: true);
            await SendAsync(flush: false);
            foreach (var victim in victims)
            {
                cables[victim].Close();
                nodes[names[victim]].Dispose();
                nodes.Remove(names[victim]);
            }

            await SendAsync(flush: false);
            await Task.WhenAll(victims.Select(async victim => cables[victim].MoveTo(await ServeAsync(names[victim], url))));
        }

        await Task.WhenAll(sources.Select(source => source.DisposeAsync().InTime()));
        var file = scratch.Rows("sent.npy", [.. sent], model.Record.Samples);
        var expected = (await Sme.RunAsync("fit", Sme.Qubit, file, "--json")).Json;
        foreach (var cable in cables)
        {
            var live = await EstimateAsync(cable.Address, sent.Count / model.ShotLength);
            Estimates.AssertSame(expected, live);
            Assert.Equal(
                sources.Select(source => source.Delivery.Queued), live["nodes"]!.AsArray().Select(node => (long)node!["shots"]!));
        }

        async Task SendAsync(bool flush)
        {
            for (var batch = 0; batch < 100; batch++)
            {
                var shots = new double[random.Next(1, 40) * model.ShotLength];
                simulator.Next(shots);
                sent.AddRange(shots);
                await sources[random.Next(2)].SendAsync(shots).InTime();
            }

            await Task.WhenAll(sources.Where(_ => flush).Select(async source => await source.FlushAsync())).InTime();
        }
    }

    [NatsFact]
    public async Task Node_FirstStartedWithoutItsBroker_ListsWhatWaits_AndJoinsLater()
    {
        using var broker = await NatsServer.StartAsync();
        using var cable = new Relay(null);
        var late = (await ServeAsync("late", new Uri(cable.Address).Authority, $"unwanted={Sme.Qubit}")).ToString();

        var list = (await Sme.RunAsync("list", "--json", "--server", late)).Done();
        Assert.Empty(list.Lines);
        Assert.Contains("q is being prepared", list.Error);
        (await Sme.RunAsync("delete", "unwanted", "--server", late)).Done();
        var waiting = (await Sme.RunAsync("list", "--preparing", "--json", "--server", late)).Json;
        Assert.Equal("q", (string?)waiting["name"]);
        Assert.Contains("waits for the broker", (string?)waiting["obstacle"]);

        // It must take up the cluster's experiment, and not make one of its own.
        var early = await ServeAsync("early", broker.Address.Authority);
        var shots = (long)(await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--json")).Json["shots"]!;
        (await Sme.RunAsync("send", "q", Sme.QubitShots, "--server", early.ToString())).Done();
        cable.MoveTo(broker.Address);
        Assert.True((bool)(await EstimateAsync(late, shots))["usable"]!);
        Assert.Equal("q", (string?)(await Sme.RunAsync("list", "--json", "--server", late)).Json["name"]);
    }

    [NatsFact]
    public async Task Node_ThatJoinsLaterWithAnotherModel_Ends()
    {
        using var broker = await NatsServer.StartAsync();
        using var cable = new Relay(null);
        using var lab = new Lab((await ServeAsync("early", broker.Address.Authority)).ToString());
        await lab.CreateAsync("other", model.Text + "\n[estimation]\nwindow = 100\n").InTime();
        await ServeAsync("late", new Uri(cable.Address).Authority, $"other={Sme.Qubit}");

        cable.MoveTo(broker.Address);
        (await nodes["late"].EndAsync()).Refused(2, "another model");
    }

    public void Dispose()
    {
        nodes.Values.ToList().ForEach(node => node.Dispose());
        scratch.Dispose();
    }

    /// <summary>The first estimate with so many shots. More would be a double count, and fail at once.</summary>
    private static async Task<JsonNode> EstimateAsync(string server, long shots)
    {
        using var patience = new CancellationTokenSource(Sme.Patience);
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(100));
        while (true)
        {
            var outcome = await Sme.RunAsync("watch", "q", "--once", "--json", "--server", server);
            if (outcome.Status == 0 && (long)outcome.Json["shots"]! >= shots)
            {
                Assert.Equal(shots, (long)outcome.Json["shots"]!);
                return outcome.Json;
            }

            if (patience.IsCancellationRequested)
            {
                Assert.Fail($"It never had {shots} shots. {outcome} {await Sme.RunAsync("list", "--server", server)}");
            }

            await timer.WaitForNextTickAsync();
        }
    }

    private async Task<Uri> ServeAsync(string name, string broker, params string[] more)
    {
        var (process, address) = await SmeProcess.ServeAsync(
            scratch[name], [$"q={Sme.Qubit}", .. more, "--nats", broker, "--node", name]);
        lock (nodes)
        {
            nodes[name] = process;
        }

        return address;
    }
}
