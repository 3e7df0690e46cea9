using Grpc.Core;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class PreparationTests
{
    [Fact]
    public async Task Create_OfALightModel_DoesNotWaitForHeavyOnes()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { TrialTime = Expect.Patience });
        await using var busy = new BusyPreparer(server.Server);

        Assert.Equal(1, (await server.CreateAsync("light", Rig.TwoSettings)).Run);
    }

    [Fact]
    public async Task Create_ThatWaits_IsListedApart_AndEndsWhenItsTurnComes()
    {
        await using var server = await WebServer.StartAsync(options: new ServerOptions { Limits = BusyPreparer.NoTrials });
        await using var busy = new BusyPreparer(server.Server);
        var creations = Enumerable.Range(0, 3).Select(_ => server.Server.CreateAsync("heavy", Rig.TwoSettings.Text)).ToList();

        using var channel = server.Grpc();
        var client = new Experiments.ExperimentsClient(channel);
        var list = await client.ListAsync(new ListRequest()).Soon();
        var json = await server.JsonAsync("experiments");
        Assert.Equal(("q", "heavy"), (Assert.Single(list.Experiments).Name, Assert.Single(list.Preparing).Name));
        Assert.Equal("q", (string?)Assert.Single(json["experiments"]!.AsArray())!["name"]);
        Assert.Equal("heavy", (string?)Assert.Single(json["preparing"]!.AsArray())!["name"]);
        var message = await Expect.RefusalAsync(
            StatusCode.NotFound, ErrorCodes.NoExperiment, () => client.GetAsync(new() { Name = "heavy" }).Soon());
        Assert.Contains("still being prepared", message, StringComparison.Ordinal);

        await busy.DisposeAsync();
        Assert.Single((await Task.WhenAll(creations).Soon()).DistinctBy(experiment => experiment.Id));
        Assert.Empty((await client.ListAsync(new ListRequest()).Soon()).Preparing);
    }

    [Fact]
    public async Task Delete_OfAPreparation_CancelsEveryCreateOfThatName_AndStoresNothing()
    {
        await using var server = await TestServer.StartAsync(BusyPreparer.NoTrials);
        await using var busy = new BusyPreparer(server.Server);
        var creations = new[] { Rig.TwoSettings, Rig.TwoSettings, Rig.EveryShot }
            .Select(rig => server.Server.CreateAsync("heavy", rig.Text)).ToList();
        var other = server.Server.CreateAsync("other", Rig.TwoSettings.Text);

        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "heavy" }).Soon();
        foreach (var creation in creations)
        {
            await Expect.RefusalAsync(StatusCode.Aborted, ErrorCodes.Cancelled, () => creation.Soon());
        }

        await busy.DisposeAsync();
        await other.Soon();
        await server.RestartAsync();
        Assert.Equal(["other", "q"], (await ListAsync(server)).Experiments.Select(experiment => experiment.Name));
    }

    [Fact]
    public async Task Work_ThatIsCancelled_ReturnsAtOnce_AndIsToldToStop()
    {
        var preparer = new ModelPreparer(new ServerLimits(), default);
        using var cancellation = new CancellationTokenSource();
        TaskCompletionSource began = new(), returned = new();
        var told = new TaskCompletionSource<bool>();
        var work = preparer.RunAsync(
            token => began.TrySetResult() && returned.Task.Wait(Expect.Patience, CancellationToken.None)
                && told.TrySetResult(token.IsCancellationRequested),
            cancellation.Token);

        await began.Task.Soon();
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => work.Soon());
        returned.SetResult();
        Assert.True(await told.Task.Soon());
    }

    [NatsFact]
    public async Task Delete_OnANodeThatIsStillTakingItUp_DeletesItEverywhere()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        await nodes[1].RestartAsync(options => options with { Limits = BusyPreparer.NoTrials });
        await using var busy = new BusyPreparer(nodes[1].Server);
        await nodes[0].CreateAsync("heavy", Rig.TwoSettings);
        await UntilAsync(() => ListAsync(nodes[1]), list => list.Preparing.Any(entry => entry.Name == "heavy"));

        await nodes[1].Experiments.DeleteAsync(new DeleteRequest { Name = "heavy" }).Soon();
        foreach (var node in nodes)
        {
            await UntilAsync(() => ListAsync(node), list => list is { Experiments: [{ Name: "q" }], Preparing: [] });
        }
    }
}
