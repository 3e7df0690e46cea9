using OnlineSme.Cluster.Merging;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

/// <summary>What nodes say of a run that ended longer ago than its parts are exchanged.</summary>
public sealed class EndedRunTests
{
    private static Rig Rig => Rig.AllEstimators;

    [NatsTheory]
    [InlineData(100)]
    [InlineData(0)]
    public async Task Result_WithoutTheShotsOfANodeThatWasAway_IsPartialOnEveryNode(int sharedBefore)
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(3, Rig);
        await nodes[0].SendAsync(Rig.Batch(0, 300));
        await (sharedBefore > 0 ? nodes[1].SendAsync(Rig.Batch(300, sharedBefore)) : Task.CompletedTask);
        await Task.WhenAll(nodes.Select(node => CountAsync(node, 300 + sharedBefore)));
        cluster.Cut(nodes[1]);
        await nodes[1].SendAsync(Rig.Batch(400, 50));
        await nodes[0].SendAsync(Rig.Batch(450, 70));
        await ResetFiveTimesAsync(nodes[0], nodes[2]);

        cluster.Mend(nodes[1]);
        foreach (var (node, shots) in nodes.Zip([370, 350, 370]))
        {
            await PartialAsync(node, shots + sharedBefore, of: 420 + sharedBefore);
            Assert.False(IsPartial(await CountAsync(node, 100, run: 5)));
        }

        // The mark is in the store, for each estimator and in the history.
        cluster.Cut(nodes[1]);
        await nodes[1].RestartAsync();
        foreach (var estimator in new[] { "contrast", "window", "likelihood" })
        {
            var result = await nodes[1].EstimateAsync(estimator, run: 1);
            Assert.Equal((true, false), (IsPartial(result), result.Usable));
        }

        var history = await nodes[1].Monitor.HistoryAsync(new HistoryRequest { Experiment = "q", Run = 1 }).Soon();
        Assert.True(IsPartial(history.Estimates[^1]));
    }

    [NatsTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Result_WithEveryShot_StaysUsable_AndOneThatARestartLeftShort_IsPartialAtOnce(bool restart)
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2, Rig);
        await nodes[0].SendAsync(Rig.Batch(0, 300));
        await nodes[1].SendAsync(Rig.Batch(300, 200));
        await Task.WhenAll(nodes.Select(node => CountAsync(node, 500)));
        cluster.Cut(nodes[1]);
        await (restart ? nodes[1].RestartAsync() : Task.CompletedTask);
        await ResetFiveTimesAsync(nodes[0], await cluster.AddAsync("witness"));

        cluster.Mend(nodes[1]);
        await UntilAsync(() => nodes[1].EstimateAsync(), live => live.Run == 6);
        var returned = await nodes[1].EstimateAsync(run: 1);
        Assert.Equal((restart ? 200 : 500, restart, !restart), (returned.Shots, IsPartial(returned), returned.Usable));

        // Shots of the new run show that all that the returned node has to say has been heard.
        await nodes[1].SendAsync(Rig.Batch(600, 10));
        await CountAsync(nodes[0], 110, run: 6);
        var whole = await nodes[0].EstimateAsync(run: 1);
        Assert.Equal((500, true), (whole.Shots, whole.Usable));
    }

    [NatsFact]
    public async Task Result_OfARunThatANodeEndedWithoutItsBroker_IsPartialOnBoth()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2, Rig);
        await nodes[0].SendAsync(Rig.Batch(0, 300));
        await CountAsync(nodes[1], 300);
        OnlineSme.Cluster.ClusterOptions? joined = null;
        await nodes[1].RestartAsync(options =>
        {
            joined = options.Cluster;
            return options with { Cluster = null };
        });
        await nodes[1].SendAsync(Rig.Batch(300, 200));
        await nodes[1].ResetAsync();

        await nodes[1].RestartAsync(options => options with { Cluster = joined });
        await PartialAsync(nodes[0], 300, of: 500);
        await PartialAsync(nodes[1], 200, of: 500);
    }

    [NatsFact]
    public async Task Result_OfANodeThatMissedMoreResetsThanCountsAreKeptFor_IsNotUsable()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2, Rig);
        await nodes[1].SendAsync(Rig.Batch(0, 300));
        cluster.Cut(nodes[1]);
        await nodes[0].Live.AdvanceAsync(1500, null).Soon();

        cluster.Mend(nodes[1]);
        await UntilAsync(() => nodes[1].EstimateAsync(), live => live.Run == 1500);
        var result = await nodes[1].EstimateAsync(run: 1);
        Assert.Equal((300, true, false), (result.Shots, IsPartial(result), result.Usable));
    }

    private static bool IsPartial(V1.Estimate result) => result.Warnings.Any(warning => warning.Code == NodeReport.PartialResult);

    private static async Task PartialAsync(TestServer node, long shots, long of)
    {
        var result = await UntilAsync(
            () => node.EstimateAsync(run: 1),
            seen => seen.Warnings.Any(warning => warning.Message.Contains($"{shots} of the {of} ", StringComparison.Ordinal)));
        Assert.Equal((shots, true, false), (result.Shots, IsPartial(result), result.Usable));
    }

    /// <summary>Each run gets shots that the witness has seen, so the parts of run 1 are overwritten.</summary>
    private static async Task ResetFiveTimesAsync(TestServer node, TestServer witness)
    {
        for (var run = 2; run <= 6; run++)
        {
            await UntilAsync(() => node.ResetAsync(run - 1), _ => true);
            await node.SendAsync(Rig.Batch(1000, 100));
            await CountAsync(witness, 100, run);
        }
    }
}
