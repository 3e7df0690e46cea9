using System.Collections.Concurrent;

namespace OnlineSme.Cluster.Broker;

/// <summary>This node's copy of the bucket's index. One watch writes it, and any thread may read it.</summary>
internal sealed class BucketIndex(ClusterNode node)
{
    private readonly ConcurrentDictionary<string, ulong> revisions = new();
    private readonly ConcurrentDictionary<string, ConcurrentDictionary<string, Seen<PartEntry>>> parts = new();
    private readonly ConcurrentDictionary<string, ConcurrentDictionary<string, CountsEntry>> counts = new();
    private ulong revision;

    /// <summary>By the id of their store.</summary>
    public ConcurrentDictionary<string, Seen<NodeEntry>> Nodes { get; } = new();

    /// <summary>By name. The entry of a deleted experiment stays until the name is taken again.</summary>
    public ConcurrentDictionary<string, Seen<ExperimentEntry>> Experiments { get; } = new();

    /// <summary>The ids of deleted experiments.</summary>
    public ConcurrentDictionary<string, bool> Deleted { get; } = new();

    /// <summary>Every change up to this one has been seen.</summary>
    public ulong Revision => Volatile.Read(ref revision);

    public Signal Changed { get; } = new();

    /// <summary>Raised only for experiments and deletions.</summary>
    public Signal CatalogChanged { get; } = new();

    /// <summary>What a compare-and-swap must expect, even if the value was unreadable or removed.</summary>
    public ulong RevisionOf(string key) => revisions.GetValueOrDefault(key);

    public IEnumerable<Seen<PartEntry>> Parts(string experiment) => parts.GetValueOrDefault(experiment)?.Values ?? [];

    /// <summary>By the id of their store.</summary>
    public KeyValuePair<string, CountsEntry>[] Counts(string experiment) => counts.GetValueOrDefault(experiment)?.ToArray() ?? [];

    public void Take(string key, Seen<byte[]?> entry)
    {
        if (entry.Revision <= Revision)
        {
            return;
        }

        if (!TryApply(key, entry) && entry.Value is not null && node.MayLog(nameof(ClusterLog.Unreadable)))
        {
            node.Logger.Unreadable(key);
        }

        revisions[key] = entry.Revision;
        Volatile.Write(ref revision, entry.Revision);
        Changed.Raise();
    }

    private static bool IsId(string text) => Guid.TryParseExact(text, "N", out _);

    private bool TryApply(string key, Seen<byte[]?> entry)
    {
        switch (key.Split('.'))
        {
            case [_, "node", var store] when Bucket.Parse<NodeEntry>(entry.Value) is { } node:
                Nodes[store] = new(node, entry.Revision, entry.Written);
                return true;
            case [_, "part", var id, var store, "counts"] when Bucket.Parse<CountsEntry>(entry.Value) is { } published:
                if (!Deleted.ContainsKey(id))
                {
                    counts.GetOrAdd(id, _ => new())[store] = published;
                }

                return true;
            case [_, "part", var id, _, _] when Bucket.Parse<PartEntry>(entry.Value) is { State: not null } part
                && IsId(part.Store) && Keys.Part(part) == key:
                if (!Deleted.ContainsKey(id))
                {
                    parts.GetOrAdd(id, _ => new())[key] = new(part, entry.Revision, entry.Written);
                }

                return true;
            case [_, "experiment", _] when Bucket.Parse<ExperimentEntry>(entry.Value) is { Run: > 0 } experiment
                && IsId(experiment.Id) && Keys.Experiment(experiment.Name) == key:
                Experiments[experiment.Name] = new(experiment, entry.Revision, entry.Written);
                CatalogChanged.Raise();
                return true;
            case [_, "deleted", var id] when IsId(id):
                Deleted[id] = true;
                parts.TryRemove(id, out _);
                counts.TryRemove(id, out _);
                CatalogChanged.Raise();
                return true;
            default:
                return false;
        }
    }
}
