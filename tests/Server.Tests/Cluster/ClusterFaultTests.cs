using Grpc.Core;
using OnlineSme.Cluster.Merging;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class ClusterFaultTests
{
    private static Rig Qubit => Rig.Qubit;

    [NatsFact]
    public async Task Node_KilledWithUnpublishedShots_EndsExactAfterResend()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        await nodes[0].SendAsync(Qubit.Batch(0, 100));
        using var stream = await nodes[1].OpenAsync();
        await stream.SettleAsync(Qubit.Batch(100, 100));
        await CountAsync(nodes[0], 200);

        // The broker hears no farewell, and the successor has only what the disk held.
        cluster.Cut(nodes[1]);
        await stream.SettleAsync(Qubit.Batch(200, 100));
        var successor = await nodes[1].Server.Registry.Server.Store.Use(_ => cluster.AddAsync("b", store: nodes[1].Folder));
        await nodes[1].Server.StopAsync().Soon();

        using var again = await successor.OpenAsync(earlier: stream.Opened);
        Expect.Counts(await again.SettleAsync(Qubit.Batch(100, 300)), accepted: 100, duplicates: 200);
        await AllAgreeAsync([nodes[0], successor], 400);
    }

    [NatsTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Broker_KilledOrWiped_EndsExact(bool wipe)
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(3);
        await SendAsync(nodes, 0);
        await AllAgreeAsync(nodes, 300);

        await cluster.RestartBrokerAsync(wipe);
        await SendAsync(nodes, 300);
        var cutOff = await WarnedAsync(nodes[0], NodeReport.CutOff);
        Assert.Equal((400, true), (cutOff.Shots, cutOff.Usable));

        cluster.Mend(nodes);
        await AllAgreeAsync([.. nodes, await cluster.AddAsync("newcomer")], 600);
    }

    [NatsFact]
    public async Task Broker_FallsSilent_IsNoticedAndRejoined()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2, change: options => options with { Timeout = TimeSpan.FromSeconds(2) });
        cluster.Cable(nodes[0]).LoseReplies();
        await SendAsync(nodes, 0);
        await WarnedAsync(nodes[0], NodeReport.CutOff);
        cluster.Mend(nodes[0]);
        await AllAgreeAsync(nodes, 200);
    }

    [NatsFact]
    public async Task Node_ThatKeepsLosingTheBrokerAndMissingResets_FallsQuiet()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        var linesBefore = 0;
        for (var run = 1; run <= 16; run++)
        {
            linesBefore = run <= 13 ? nodes[1].LinesLogged : linesBefore;
            cluster.Cut(nodes[1]);
            await WarnedAsync(nodes[1], NodeReport.CutOff);
            await nodes[0].ResetAsync();
            await nodes[1].SendAsync(Qubit.Batch(run, 1));
            cluster.Mend(nodes[1]);
            await UntilAsync(
                () => nodes[1].EstimateAsync(), seen => seen.Run > run && seen.Warnings.All(w => w.Code != NodeReport.CutOff));
        }

        Assert.InRange(nodes[1].LinesLogged - linesBefore, 0, 1);
    }

    [NatsFact]
    public async Task Changes_WhileCutOff_AreRefusedButKnownExperimentsWork()
    {
        await using var cluster = await StartAsync();
        var node = (await cluster.AddAsync(1))[0];
        cluster.Cut(node);
        await node.RestartAsync();
        Func<Task>[] changes =
        [
            () => node.ResetAsync(),
            () => node.CreateAsync("new", Qubit),
            () => node.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon(),
        ];
        foreach (var change in changes)
        {
            var message = await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.CutOff, change);
            Assert.Contains("Nothing was changed", message, StringComparison.Ordinal);
        }

        Assert.Equal(1, (await node.CreateAsync("q", Qubit)).Run);
        Expect.Counts(await node.SendAsync(Qubit.Batch(0, 10)), accepted: 10);
    }

    [NatsFact]
    public async Task Reset_RacingWithIngest_PutsEveryShotInExactlyOneRun()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(3);
        var flowing = nodes.Select(_ => new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)).ToArray();
        var sending = Task.WhenAll(nodes.Select(async (node, i) =>
        {
            using var stream = await node.OpenAsync();
            var sent = 0;
            for (var afterReset = 0; afterReset < 5; sent += 10)
            {
                var batch = Qubit.Batch(sent % 4000, 10);
                batch.First = sent;
                var acknowledgement = await stream.SettleAsync(batch);
                Expect.Counts(acknowledgement, accepted: 10);
                afterReset += acknowledgement.Run == 2 ? 1 : 0;
                flowing[i].TrySetResult();
            }

            return sent;
        }));
        await Task.WhenAll(flowing.Select(flow => flow.Task)).Soon();
        var resets = await Task.WhenAll(nodes.Take(2).Select(node => UntilAsync(() => node.ResetAsync(run: 1), _ => true)));
        Assert.All(resets, reset => Assert.Equal(2, reset.Run));

        var total = (await sending.Soon()).Sum();
        var second = nodes.Sum(node => node.Live.Run.Shots);
        Assert.InRange(second, 120, total - 30);
        foreach (var node in nodes)
        {
            await CountAsync(node, second, run: 2);
            await CountAsync(node, total - second, run: 1);
            Assert.Equal([total - second, second], (await node.InfoAsync()).Runs.Select(run => run.Shots));
        }
    }

    [NatsTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Node_ThatMissedResets_KeepsItsShotsInTheOldRunAndSaysSo(bool refillsWipedBrokerFirst)
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        await SendAsync(nodes, 0);
        await AllAgreeAsync(nodes, 200);
        cluster.Cut(nodes[1]);
        await nodes[0].ResetAsync();
        await nodes[0].ResetAsync();
        await nodes[0].SendAsync(Qubit.Batch(1000, 70));
        await nodes[1].SendAsync(Qubit.Batch(200, 50));
        if (refillsWipedBrokerFirst)
        {
            await cluster.RestartBrokerAsync(wipe: true);
            cluster.Mend(nodes[1]);
            await CountAsync(await cluster.AddAsync("witness"), 150);
        }

        cluster.Mend(nodes);
        foreach (var node in nodes)
        {
            await CountAsync(node, 70, run: 3);
            var warning = (await WarnedAsync(node, NodeReport.MissedReset)).Warnings
                .Single(w => w.Code == NodeReport.MissedReset);
            Assert.Contains(refillsWipedBrokerFirst ? "Up to 150 " : "Up to 50 ", warning.Message, StringComparison.Ordinal);
            Expect.SameAs(Qubit.Fit(0, 250), await CountAsync(node, 250));
        }

        // The joint result is in the node's own store.
        cluster.Cut(nodes[1]);
        await nodes[1].RestartAsync();
        var result = await nodes[1].EstimateAsync(run: 1);
        Assert.Equal((250, NodeReport.MissedReset), (result.Shots, result.Warnings[^1].Code));
    }

    internal static Task SendAsync(TestServer[] nodes, int first) =>
        Task.WhenAll(nodes.Select((node, i) => node.SendAsync(Qubit.Batch(first + (100 * i), 100))));

    internal static async Task AllAgreeAsync(TestServer[] nodes, int shots)
    {
        foreach (var node in nodes)
        {
            Expect.SameAs(Qubit.Fit(0, shots), await CountAsync(node, shots));
        }
    }
}

/// <summary>In a class of its own, so that other tests run during its elections.</summary>
public sealed class ReplicatedBrokerTests
{
    [NatsFact]
    public async Task Broker_LosesTheLeaderOfThreeServers_EndsExact()
    {
        var servers = await NatsServer.StartThreeAsync();
        try
        {
            var url = string.Join(',', servers.Select(server => server.Address.Authority));
            await using var cluster = new TestCluster(await NatsServer.StartAsync());
            var nodes = await cluster.AddAsync(
                3, change: options => options with { Url = url, Replicas = 3, Timeout = TimeSpan.FromSeconds(2) });
            await ClusterFaultTests.SendAsync(nodes, 0);
            await ClusterFaultTests.AllAgreeAsync(nodes, 300);

            Assert.Contains(servers, server => server.BecameLeader > 0);
            servers.MaxBy(server => server.BecameLeader)!.Kill();
            await ClusterFaultTests.SendAsync(nodes, 300);
            await ClusterFaultTests.AllAgreeAsync(nodes, 600);
            await UntilAsync(() => nodes[1].ResetAsync(run: 1), _ => true);
            await CountAsync(nodes[2], 0, run: 2);
        }
        finally
        {
            Array.ForEach(servers, server => server.Dispose());
        }
    }
}
