using System.Collections.Concurrent;
using System.Text.Json;
using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;

namespace OnlineSme.Cluster;

/// <summary>Publishes this node's <see cref="ShotCounts"/> and fetches the others', for one session.</summary>
internal sealed class CountExchange(ClusterNode node, BrokerSession session)
{
    private readonly ConcurrentDictionary<string, IReadOnlyDictionary<long, long>> sent = new();
    private readonly ConcurrentDictionary<(string Experiment, string Store), ulong> fetched = new();

    /// <summary>The counts go in one piece, so a node that dies halfway leaves them whole.</summary>
    public async Task PublishAsync(string experiment, IReadOnlyDictionary<long, long> counts)
    {
        if (counts.Count == 0 || sent.GetValueOrDefault(experiment) == counts)
        {
            return;
        }

        var revision = await session.Bucket.PutAsync(
            Keys.CountData(experiment, node.StoreId), JsonSerializer.SerializeToUtf8Bytes(counts), session.Token);
        await session.Bucket.PutAsync(
            Keys.Counts(experiment, node.StoreId), Bucket.Encode(new CountsEntry(revision)), session.Token);
        sent[experiment] = counts;
    }

    /// <summary>The other stores' counts that have changed since the last call, by store.</summary>
    public async Task<Dictionary<string, Dictionary<long, long>>> FetchAsync(string experiment)
    {
        var news = new Dictionary<string, Dictionary<long, long>>();
        foreach (var (store, entry) in session.Index.Counts(experiment))
        {
            if (store == node.StoreId || fetched.GetValueOrDefault((experiment, store)) >= entry.Revision)
            {
                continue;
            }

            var (value, revision) = await session.Bucket.GetAsync(Keys.CountData(experiment, store), session.Token);
            if (revision >= entry.Revision && Bucket.Parse<Dictionary<long, long>>(value) is { } counts)
            {
                news[store] = counts;
                fetched[(experiment, store)] = revision;
            }
        }

        return news;
    }
}
