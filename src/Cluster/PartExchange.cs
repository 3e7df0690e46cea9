using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Cluster;

/// <summary>Publishes this node's parts and fetches the others', for one session. The clock sets the pace.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle, and late callers may use it.")]
internal sealed class PartExchange(ClusterNode node, BrokerSession session)
{
    /// <summary>The most that one experiment publishes, so that a large state goes less often.</summary>
    private const double BytesPerSecond = 2 << 20;

    private static readonly TimeSpan FetchRest = TimeSpan.FromMilliseconds(20);

    private readonly ConcurrentDictionary<string, Sent> sent = new();
    private readonly CountExchange counts = new(node, session);
    private readonly SemaphoreSlim publishing = new(1);
    private readonly ParallelOptions together = new() { MaxDegreeOfParallelism = 16, CancellationToken = session.Token };

    /// <summary>Whether the broker holds all that this node has committed to the experiment.</summary>
    public bool HasPublished(JointEstimate joint) =>
        joint.OwnParts().All(part => sent.GetValueOrDefault(Keys.Part(part.Entry))?.Entry == part.Entry);

    public async Task PublishForeverAsync()
    {
        while (true)
        {
            await PublishAsync(paced: true);
            await Task.Delay(node.Options.Interval, session.Token);
        }
    }

    public async Task FetchForeverAsync()
    {
        while (true)
        {
            // Heartbeats are changes too, so what could not be read is soon tried again.
            var changed = session.Index.Changed.Next;
            await FetchAsync();

            // Each pass looks at every experiment, so a node with many makes fewer.
            await Task.Delay(FetchRest * (1 + (node.Joints.Count() / 100)), session.Token);
            await changed.WaitAsync(session.Token);
        }
    }

    public async Task PublishAsync(bool paced)
    {
        await publishing.WaitAsync(session.Token);
        try
        {
            await Parallel.ForEachAsync(Agreed(), together, async (joint, _) =>
            {
                // Counts are taken first and sent last, so that nobody hears of shots before their part can be had.
                var ended = joint.Counts.Own;
                foreach (var part in joint.OwnParts())
                {
                    await PublishAsync(joint, part, paced);
                }

                await counts.PublishAsync(joint.Experiment.Id, ended);
            });
        }
        finally
        {
            publishing.Release();
        }
    }

    public Task FetchAsync() => Parallel.ForEachAsync(Agreed(), together, async (joint, _) => await FetchAsync(joint));

    public async Task FetchAsync(JointEstimate joint)
    {
        var counted = await counts.FetchAsync(joint.Experiment.Id);

        // The heartbeats are read first. One that is newer than a part then vouches for that part and not for a later one.
        var stores = session.Index.Parts(joint.Experiment.Id).Select(part => part.Value.Store).Distinct();
        var beats = stores.ToDictionary(store => store, store => session.Index.Nodes.GetValueOrDefault(store));
        var offered = session.Index.Parts(joint.Experiment.Id).ToList();
        var fetched = new List<Part>();
        foreach (var (entry, revision, written) in offered)
        {
            var currentAt = session.LocalTime(
                beats.GetValueOrDefault(entry.Store) is { } beat && beat.Revision > revision
                && beat.Value.Instance == entry.Instance && !beat.Value.Behind.Contains(entry.Experiment)
                    ? beat.Written
                    : written);
            if (entry.Store != node.StoreId && joint.Wants(entry, currentAt)
                && await session.Bucket.ReadAsync(entry.State!, session.Token) is { } state)
            {
                fetched.Add(new Part(entry, state, currentAt));
            }
        }

        joint.Receive(fetched, [.. offered.Select(part => part.Value)], counted);
    }

    private IEnumerable<JointEstimate> Agreed() => node.Joints.Where(joint =>
        joint.Apart is null && !node.IsDeleted(joint.Experiment.Id)
        && session.Index.Experiments.GetValueOrDefault(joint.Experiment.Name)?.Value.Id == joint.Experiment.Id);

    private async Task PublishAsync(JointEstimate joint, Part part, bool paced)
    {
        var (entry, key) = (part.Entry, Keys.Part(part.Entry));
        var last = sent.GetValueOrDefault(key) ?? Found(joint, entry, key);
        if (last.Entry == entry || (paced && entry.NextRun == 0 && Clock.Now < last.NotBefore))
        {
            return;
        }

        // The pieces go to the side that the index does not point at, so a node that dies halfway leaves its last part whole.
        var side = Keys.State(entry, Keys.State(entry, 0) == last.StateKey ? 1 : 0);
        var state = await session.Bucket.WriteAsync(side, part.State, session.Token);
        var revision = await session.Bucket.TrySwapAsync(key, entry with { State = state }, last.Revision, session.Token)
            ?? throw new IOException("The bucket has lost data, or another process has written as this node.");
        sent[key] = new Sent(entry, side, revision, Clock.Now + (part.State.Length / BytesPerSecond));
        joint.Published = entry;
    }

    /// <summary>What an earlier session left under a key.</summary>
    private Sent Found(JointEstimate joint, PartEntry entry, string key)
    {
        var found = session.Index.Parts(entry.Experiment).FirstOrDefault(part => Keys.Part(part.Value) == key)?.Value;
        if (found?.Run == entry.Run && found.Shots > entry.Shots
            && node.MayLog(nameof(ClusterLog.StoreWentBack), joint.Experiment.Name))
        {
            node.Logger.StoreWentBack(entry.Shots, joint.Experiment.Name, found.Shots);
        }

        return new Sent(null, found?.State!.Key, session.Index.RevisionOf(key), 0);
    }

    private sealed record Sent(PartEntry? Entry, string? StateKey, ulong Revision, double NotBefore);
}
