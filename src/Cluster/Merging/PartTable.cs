using OnlineSme.Cluster.Broker;

namespace OnlineSme.Cluster.Merging;

/// <summary>
/// The latest part of each node in each recent run of one experiment. Parts are cumulative, so one replaces another and nothing
/// is ever added twice. They outlast the broker. For one thread at a time.
/// </summary>
internal sealed class PartTable
{
    private readonly Dictionary<(long Run, string Store), Part> parts = [];

    public IEnumerable<Part> All => parts.Values;

    public Part? Find(long run, string store) => parts.GetValueOrDefault((run, store));

    /// <summary>In the same order on every node, so that all round alike.</summary>
    public Part[] Of(long run) =>
        [.. parts.Values.Where(part => part.Entry.Run == run).OrderBy(part => part.Entry.Store, StringComparer.Ordinal)];

    /// <summary>
    /// False for a repeated or late message. After a restart a node is believed even if it has less: its store is the truth.
    /// </summary>
    public bool IsNews(PartEntry entry) =>
        Find(entry.Run, entry.Store)?.Entry is not { } held
        || held.Instance != entry.Instance
        || (entry.Version, entry.NextRun).CompareTo((held.Version, held.NextRun)) > 0;

    public bool TryPut(Part part)
    {
        var entry = part.Entry;
        if (!IsNews(entry))
        {
            return false;
        }

        var held = Find(entry.Run, entry.Store);
        part.Grew = held?.Entry.Shots == entry.Shots
            ? held.Grew
            : (part.CurrentAt, Of(entry.Run).Where(other => other != held).Sum(other => other.Entry.Shots));
        parts[(entry.Run, entry.Store)] = part;
        return true;
    }

    public void Forget(Func<PartEntry, bool> old)
    {
        foreach (var (key, _) in parts.Where(pair => old(pair.Value.Entry)).ToList())
        {
            parts.Remove(key);
        }
    }
}
