using OnlineSme.Cluster.Broker;
using OnlineSme.Store;

namespace OnlineSme.Cluster.Merging;

/// <summary>
/// How many shots each store took in each ended run of one experiment. Parts are exchanged for a few runs only, but these
/// counts for the latest thousand, so a node can tell that a result of its own lacks shots. Any thread may call it.
/// </summary>
internal sealed class ShotCounts(string ownStore, IReadOnlyDictionary<long, long> own)
{
    private readonly Lock gate = new();
    private readonly Dictionary<string, IReadOnlyDictionary<long, long>> byStore = new() { [ownStore] = own };
    private PartEntry[] offered = [];

    /// <summary>This store's shots by run, without empty runs. A change gives a new dictionary.</summary>
    public IReadOnlyDictionary<long, long> Own
    {
        get
        {
            lock (gate)
            {
                return byStore[ownStore];
            }
        }
    }

    public void AddOwn(long run, long shots)
    {
        lock (gate)
        {
            if (shots > 0)
            {
                var kept = byStore[ownStore].Where(count => count.Key > run - EndedRunTable.LatestRuns);
                byStore[ownStore] = new Dictionary<long, long>(kept) { [run] = shots };
            }
        }
    }

    /// <param name="parts">The parts in the index, which speak for a node that died before it could end their run.</param>
    /// <param name="counts">The other stores' counts that have changed.</param>
    public void Take(PartEntry[] parts, IReadOnlyDictionary<string, Dictionary<long, long>> counts)
    {
        lock (gate)
        {
            offered = parts;
            foreach (var (store, shots) in counts)
            {
                byStore[store] = shots;
            }
        }
    }

    /// <summary>The shots that all stores together are known to have taken, by run.</summary>
    public Dictionary<long, long> Totals()
    {
        lock (gate)
        {
            return offered
                .Where(part => byStore.GetValueOrDefault(part.Store)?.ContainsKey(part.Run) != true)
                .Select(part => KeyValuePair.Create(part.Run, part.Shots))
                .Concat(byStore.Values.SelectMany(counts => counts))
                .GroupBy(count => count.Key, count => count.Value)
                .ToDictionary(run => run.Key, run => run.Sum());
        }
    }
}
