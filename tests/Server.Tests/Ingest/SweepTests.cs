using OnlineSme.Models;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class SweepTests
{
    private static readonly double[][] Rows = RamseySweep.Rows(4000, seed: 1);

    internal static Batch BatchOf(double[][] rows) =>
        new() { Count = rows.Length, Controls = { "wait", "angle" }, Data = Rig.Pack(rows.SelectMany(row => row)) };

    [Fact]
    public async Task Sweep_AcrossARestart_WithControlsInAnyOrder_GivesTheLibrarysEstimate()
    {
        await using var server = await StartSweepAsync();
        await server.SendAsync(BatchOf(Rows[..1500]));
        await server.RestartAsync();
        await server.SendAsync(new Batch
        {
            Count = 2500,
            Controls = { "angle", "wait" },
            Data = Rig.Pack(Rows[1500..].SelectMany(row => new[] { row[1], row[0], row[2] })),
        });

        Expect.SameAs(Whole(), await server.EstimateAsync());
    }

    [Theory]
    [InlineData("wait", RejectionCodes.BadControls, "angle")]
    [InlineData("wait,phase", RejectionCodes.BadControls, "phase")]
    [InlineData("wait,wait", RejectionCodes.BadControls, "wait")]
    [InlineData("angle,wait", RejectionCodes.BadValues, "angle")]
    public async Task Batch_WithBadControls_IsRejected_AndTheRunGoesOn(string names, string code, string cause)
    {
        await using var server = await StartSweepAsync();
        var bad = BatchOf(Rows[2..3]);
        bad.Controls.Clear();
        bad.Controls.Add(names.Split(','));

        var rejection = Assert.Single((await server.SendAsync(bad)).Rejections);

        Assert.Equal(code, rejection.Code);
        Assert.Contains(cause, rejection.Reason);
        Expect.Counts(await server.SendAsync(BatchOf(Rows[..5])), accepted: 5);
    }

    [NatsFact]
    public async Task Sweep_OnTwoNodesWithOtherPoints_GivesOneEstimateAndSuggestion()
    {
        await using var cluster = await StartAsync();
        TestServer[] nodes = [await cluster.AddAsync("a"), await cluster.AddAsync("b")];
        await Task.WhenAll(nodes.Select(node => UntilAsync(() => node.Server.CreateAsync("q", RamseySweep.Text), _ => true)));

        // Either axis alone leaves a mirror image.
        await nodes[0].SendAsync(BatchOf([.. Rows.Where(row => row[1] == 0)]));
        await nodes[1].SendAsync(BatchOf([.. Rows.Where(row => row[1] != 0)]));

        List<SuggestResponse> suggested = [];
        foreach (var node in nodes)
        {
            Expect.SameAs(Whole(), await CountAsync(node, Rows.Length));
            suggested.Add(await node.Monitor.SuggestAsync(new() { Experiment = "q", Target = "detuning", Count = 1 }).Soon());
        }

        Assert.Equal(suggested[0], suggested[1]);
    }

    private static async Task<TestServer> StartSweepAsync()
    {
        var server = await TestServer.StartBareAsync(new ServerOptions());
        await server.Server.CreateAsync("q", RamseySweep.Text).Soon();
        return server;
    }

    private static Estimate Whole()
    {
        var estimator = new Estimator(new PreparedModel(Model.Parse(RamseySweep.Text)));
        Array.ForEach(Rows, row => estimator.AddAt(row.AsSpan(0, 2), row.AsSpan(2)));
        return estimator.Fit();
    }
}
