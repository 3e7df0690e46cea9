using Grpc.Core;
using Microsoft.Extensions.Logging.Abstractions;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Context;
using OnlineSme.Monitoring;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class RestoreTests
{
    [Fact]
    public async Task Restore_OfASlowExperiment_HoldsUpNoOther_AndKeepsItsName()
    {
        await using var server = await TestServer.StartAsync();
        var slow = await server.CreateAsync("slow", Rig.EveryShot);
        await server.SendAsync(Rig.EveryShot.Batch(0, 5), "slow");
        await server.StopAsync();
        using var release = new ManualResetEventSlim();
        using var context = new ServerContext(
            ExperimentStore.Open(server.Folder, out var stored), 0, new(), TimeProvider.System, NullLogger.Instance);
        var feeds = new EstimateFeeds();
        await using var registry = new ExperimentRegistry(context, definition =>
        {
            Assert.True(definition.Name != "slow" || release.Wait(Expect.Patience));
            return feeds.Open(definition);
        });

        var restoration = registry.RestoreAsync(stored);
        var again = registry.CreateAsync("slow", Rig.EveryShot.Text, null, CancellationToken.None);
        await registry.CreateAsync("q", Rig.Qubit.Text, null, CancellationToken.None).Soon();

        Assert.Equal(2, (await registry.ResetAsync("q", 0).Soon()).Run);
        await Expect.RefusalAsync(StatusCode.Unavailable, ErrorCodes.Restoring, () => registry.GetAsync("slow").Soon());
        Assert.Equal([("q", false), ("slow", true)], registry.List().Select(entry => (entry.Name, entry.Failure.Length > 0)));
        Assert.False(again.IsCompleted);

        release.Set();
        await restoration.Soon();
        var found = await again.Soon();
        Assert.Equal((slow.Id, 5, ""), (found.Id, found.Shots, found.Failure));
    }

    [Fact]
    public async Task Delete_OfAnExperimentBeingRestored_FreesItsNameAtOnce()
    {
        await using var server = await TestServer.StartAsync();
        await server.StopAsync();
        using ManualResetEventSlim release = new(), began = new();
        using var context = new ServerContext(
            ExperimentStore.Open(server.Folder, out var stored), 0, new(), TimeProvider.System, NullLogger.Instance);
        var feeds = new EstimateFeeds();
        await using var registry = new ExperimentRegistry(context, definition =>
        {
            began.Set();
            Assert.True(definition.Id != stored[0].Definition.Id || release.Wait(Expect.Patience));
            return feeds.Open(definition);
        });
        var restoration = registry.RestoreAsync(stored);
        Assert.True(began.Wait(Expect.Patience));

        await registry.DeleteAsync("q").Soon();
        var successor = await registry.CreateAsync("q", Rig.EveryShot.Text, null, CancellationToken.None).Soon();
        release.Set();
        await restoration.Soon();

        Assert.Equal(successor.Id, Assert.Single(registry.List()).Id);
    }
}
