using System.Text.Json.Nodes;
using Grpc.Core;
using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;
using OnlineSme.V1;
using Xunit.Abstractions;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class JointEstimateTests(ITestOutputHelper output)
{
    [NatsFact]
    public async Task ThreeNodes_UnequalPartsOfPaperQubit_EachGiveTheOneNodeEstimate()
    {
        await using var cluster = await StartAsync();
        TestServer[] nodes = [await cluster.AddAsync("a"), await cluster.AddAsync("b"), await cluster.AddAsync("c")];
        var model = await File.ReadAllTextAsync(Repository.Case("paper-qubit/model.toml"));
        var values = new double[1000 * 500];
        using (var reader = Records.ShotReader.Open(Repository.Case("paper-qubit/shots.npy"), new Records.RecordShape(1, 500)))
        {
            Assert.Equal(1000, reader.Read(values));
        }

        // All three ask for the experiment at once, as they do when they start together.
        var made = await Task.WhenAll(nodes.Select(node => UntilAsync(() => node.Server.CreateAsync("q", model), _ => true)));
        Assert.Single(made.DistinctBy(experiment => experiment.Id));
        await Task.WhenAll(nodes.Zip([0..7, 7..300, 300..1000], Send));

        await using var single = await TestServer.StartBareAsync(new ServerOptions());
        await single.Server.CreateAsync("q", model).Soon();
        await Send(single, 0..1000);
        var alone = await single.EstimateAsync();
        Assert.Empty(alone.Nodes);
        var reference = JsonNode.Parse(
            await File.ReadAllTextAsync(Repository.Case("paper-qubit/model.expected.json")))!["expected"]!;
        foreach (var node in nodes)
        {
            var joint = await CountAsync(node, 1000);
            Assert.True(joint is { Usable: true, Reviewed: true });
            Assert.Equal([("a", 7L), ("b", 293L), ("c", 700L)], joint.Nodes.Select(part => (part.Name, part.Shots)));
            Assert.Equal(293, (long)JsonNode.Parse(joint.ToJson())!["nodes"]![1]!["shots"]!);
            for (var i = 0; i < 2; i++)
            {
                // A fit converges to a thousandth of a standard error.
                var tolerance = 0.003 * alone.Parameters[i].StandardError;
                Assert.Equal(alone.Parameters[i].Value, joint.Parameters[i].Value, tolerance);
                Assert.Equal((double)reference["parameters"]![i]!["value"]!, joint.Parameters[i].Value, tolerance);
                for (var j = 0; j < 2; j++)
                {
                    Assert.Equal(1, joint.VHat[i].Values[j] / alone.VHat[i].Values[j], 1e-3);
                    Assert.Equal(1, joint.VHat[i].Values[j] / (double)reference["v_hat"]![i]![j]!, 1e-3);
                }
            }
        }

        Task Send(TestServer node, Range shots) => node.SendAsync(new Batch
        {
            Count = shots.End.Value - shots.Start.Value,
            Data = Rig.Pack(values[(shots.Start.Value * 500)..(shots.End.Value * 500)]),
        });
    }

    [NatsFact]
    public async Task Monitor_WithoutInstruments_ServesEveryViewJointly()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(3, Rig.AllEstimators);
        var (rig, monitor) = (Rig.AllEstimators, nodes[2]);
        await nodes[0].SendAsync(rig.Batch(0, 640));
        await nodes[1].SendAsync(new Batch { Count = 1 });

        // Neither node's shots alone would be this precise.
        var width = 1.1 * rig.Fit(0, 1600).Parameters[0].AnytimeInterval!.Value.HalfWidth;
        var wait = monitor.Monitor.WaitUntilPreciseAsync(
            new WaitRequest { Experiment = "q", HalfWidth = { ["alpha"] = width } });
        await nodes[1].SendAsync(rig.Batch(640, 960));
        Assert.InRange((await wait.Soon()).Shots, 961, 1600);

        var joint = await CountAsync(monitor, 1600);
        Expect.SameAs(rig.Fit(0, 1600), joint);
        Assert.Equal((1, 1600, 1), (joint.Rejected, (await monitor.InfoAsync()).Shots, (await monitor.InfoAsync()).Rejected));
        Expect.SameAs(
            rig.Accumulate([.. Enumerable.Range(320, 320), .. Enumerable.Range(1280, 320)]).Fit(),
            await monitor.EstimateAsync("window"));

        // Each node filters at its own guide, so the likelihoods agree to second order only.
        var likelihood = await monitor.EstimateAsync("likelihood");
        Assert.Equal(1600, likelihood.Shots);
        foreach (var (expected, actual) in rig.Fit(0, 1600, EstimatorKind.Likelihood).Parameters.Zip(likelihood.Parameters))
        {
            Assert.Equal(expected.Value!.Value, actual.Value, 0.3 * expected.StandardError!.Value);
            Assert.Equal(1, actual.StandardError / expected.StandardError.Value, 0.1);
        }

        Assert.Equal(
            1600, (await monitor.Monitor.MeanTraceAsync(new MeanTraceRequest { Experiment = "q" }).Soon()).Traces[0].Shots);
        await monitor.ResetAsync();
        var history = await monitor.Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = 1 }).Soon();
        Assert.Equal((1600, 3), (history.Estimates[^1].Shots, history.Estimates[^1].Nodes.Count));
    }

    [NatsFact]
    public async Task Get_AfterAcknowledgement_CoversTheShotAloneAndJointly()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        using var stream = await nodes[0].OpenAsync();
        for (var sent = 0; sent < 20; sent++)
        {
            if (sent == 10)
            {
                await nodes[1].SendAsync(Rig.Qubit.Batch(100, 100));
                await CountAsync(nodes[0], 110);
            }

            await stream.SettleAsync(Rig.Qubit.Batch(sent, 1));
            Assert.Equal(sent + (sent < 10 ? 1 : 101), (await nodes[0].EstimateAsync()).Shots);
        }

        // Another node has the same experiment, but not this source's ledger.
        await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.ForeignSource, () => nodes[1].OpenAsync(earlier: stream.Opened));
    }

    [NatsFact]
    public async Task Part_OfSilentNode_AgesAndLeavesTheWindow()
    {
        await using var cluster = await StartAsync();
        var rig = Rig.AllEstimators;
        var nodes = await cluster.AddAsync(2, rig, options => options with { StaleAfter = TimeSpan.FromSeconds(1) });
        await nodes[1].SendAsync(rig.Batch(0, 320));
        await CountAsync(nodes[0], 320);
        cluster.Cut(nodes[1]);
        Assert.True((await WarnedAsync(nodes[0], NodeReport.NodeStale)).Nodes.Single(node => node.Name == "b").AgeSeconds > 1);

        await nodes[0].SendAsync(rig.Batch(320, 640));
        var window = await nodes[0].EstimateAsync("window");
        Assert.Equal((320, 960), (window.Shots, window.RunShots));

        // A node that is only idle vouches for its part with each heartbeat.
        cluster.Mend(nodes[1]);
        await UntilAsync(() => nodes[0].EstimateAsync(), seen => seen.Warnings.Count == 0 && seen.Nodes[1].AgeSeconds < 1);
    }

    [NatsFact]
    public async Task Traffic_WithAThousandTimesTheShots_IsBoundedByTheClock()
    {
        await using var cluster = await StartAsync();
        var node = (await cluster.AddAsync(1))[0];
        using var stream = await node.OpenAsync();
        var first = 0L;
        foreach (var count in new[] { 2, 2000 })
        {
            var (before, started) = (cluster.Cable(node).BytesSent, TimeProvider.System.GetTimestamp());
            for (var batch = Rig.Qubit.Batch(0, count); first < 50 * count; first += count)
            {
                batch.First = first;
                await stream.SettleAsync(batch);
            }

            var (bytes, elapsed) = (cluster.Cable(node).BytesSent - before, TimeProvider.System.GetElapsedTime(started));
            var state = await node.UseRunAsync(run => run.Save().State.Length);
            output.WriteLine($"{first / elapsed.TotalSeconds:0} shots/s: {bytes / elapsed.TotalSeconds:0} B/s; state {state} B");

            // One state and its entry for each interval, and a heartbeat.
            Assert.InRange(bytes, 0, (2 + (elapsed / Options("", "").Interval)) * (state + 2000));
            Assert.InRange(state, 1, 20_000);
        }
    }

    [Fact]
    public void Parts_RepeatedOrLate_ChangeNothing()
    {
        var table = new PartTable();
        var entry = new PartEntry("q", "store", "a", "process", Run: 1, default, Shots: 10, 0, 0, 0, 0, 0);
        Assert.True(Put(entry));
        Assert.True(Put(entry with { Shots = 30 }));
        Assert.False(Put(entry with { Shots = 30 }));
        Assert.False(Put(entry with { Shots = 20 }));
        Assert.True(Put(entry with { Shots = 30, NextRun = 2 }));
        Assert.False(Put(entry with { Shots = 30 }));
        Assert.Equal(30, Assert.Single(table.Of(1)).Entry.Shots);

        bool Put(PartEntry part) => table.TryPut(new Part(part, [], 0));
    }

    [Fact]
    public void Merge_UnreadablePart_IsLeftOutAndNamed()
    {
        var good = Rig.Qubit.Accumulate(Enumerable.Range(0, 100));
        var entry = new PartEntry("q", "store", "a", "process", Run: 1, default, Shots: 100, 0, 0, 0, 0, 0);
        Part[] parts = [new(entry, good.Save(), 0), new(entry with { Node = "b" }, [1, 2, 3], 0)];
        Assert.Equal(100, new Merger("q", good.Prepared, TimeSpan.Zero, TimeProvider.System).Merge(1, parts).Snapshot.Shots);
        Assert.Contains("'b'", Assert.Single(NodeReport.Lasting(parts, [])).Message, StringComparison.Ordinal);
    }
}
