using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>Runs alone, because it weighs the whole heap.</summary>
[CollectionDefinition(nameof(EnduranceTests), DisableParallelization = true)]
[Collection(nameof(EnduranceTests))]
public sealed class EnduranceTests(Xunit.Abstractions.ITestOutputHelper output)
{
    [Fact]
    public async Task TenMillionShots_WithAStalledSubscriber_LeaveMemoryFlatAndTheStoreSmall()
    {
        var batches = Enumerable.Range(0, 16).Select(i => Rig.Qubit.Batch(i * 250, 250)).ToArray();
        await using var server = await TestServer.StartAsync();
        using var stalled = server.Monitor.Subscribe(new SubscribeRequest { Experiment = "q" });
        await stalled.NextAsync(_ => true);
        using var stream = await server.OpenAsync();
        var (sent, heap) = (0L, new List<long>());

        while (sent < 10_000_000)
        {
            var round = Enumerable.Range(0, 400).Select(i => new Batch(batches[i % 16]) { First = sent + (250 * i) });
            Expect.Counts(await stream.SettleAsync([.. round]), accepted: 100_000);
            sent += 100_000;
            heap.AddRange(sent % 2_000_000 == 0 ? [GC.GetTotalMemory(forceFullCollection: true)] : []);
        }

        var store = server.Count("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size");
        output.WriteLine(
            FormattableString.Invariant($"Heap after each two million shots: {string.Join(", ", heap)}. Store: {store}."));

        // Pools shrink after other tests, and may grow by a stream's window and a queue. That is under two bytes a shot.
        Assert.InRange(heap[^1] - heap.Min(), 0, 14 << 20);
        Assert.InRange(store, 0, 2 << 20);
        Assert.Equal(24, server.Count("SELECT length(ledger) FROM sources"));
        await stalled.NextAsync(estimate => estimate.Shots == sent);
    }
}
