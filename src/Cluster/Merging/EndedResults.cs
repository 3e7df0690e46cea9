using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.Store;

namespace OnlineSme.Cluster.Merging;

/// <summary>Keeps the stored results of ended runs joint. A reset stores this node's own; the other parts come later.</summary>
internal sealed class EndedResults(ClusterNode node, string experimentId, Merger merger, NodeReport report)
{
    /// <summary>A result never shrinks, so a node that has restarted and heard from fewer others keeps what it had.</summary>
    /// <exception cref="StoreException">The store cannot be used.</exception>
    public void Revise(long run, Part[] parts, DateTimeOffset ended)
    {
        var store = node.Registry.Server.Store;
        var stored = store.Result(experimentId, run, EstimatorKind.Contrast.Name()) is { } bytes
            ? V1.Estimate.Parser.ParseFrom(bytes)
            : new V1.Estimate();
        if (parts.Length == 0 || !Improves(parts.Sum(part => part.Entry.Shots), parts.Sum(part => part.Entry.Version)))
        {
            return;
        }

        var own = Array.Find(parts, node.Owns);
        var result = report.Complete(
            WithCounts(merger.Merge(run, parts).Snapshot, own),
            Array.FindAll(parts, part => part != own),
            NodeReport.Lasting(parts, parts));
        if (result.Shots >= stored.Shots)
        {
            store.ReviseResult(
                experimentId,
                new EndedRun(run, parts.Min(part => part.Entry.Started), ended, result.Shots),
                HistorySampler.Encode(result, result.ToMessage),
                result.Shots > 0 ? HistorySampler.Encode(result, result.ToHistoryPoint) : []);
        }

        bool Improves(long shots, long version) => shots > stored.Shots || (shots == stored.Shots && (
            stored.Nodes.Count == 0
            || version > stored.Shots + stored.Rejected + stored.Duplicates
            || (parts.Any(part => part.Entry.LateShots > 0) && stored.Warnings.All(w => w.Code != NodeReport.MissedReset))));
    }

    /// <summary>Gives a merged estimate this node's counts of the rows that did not enter it.</summary>
    public static Snapshot WithCounts(Snapshot merged, Part? own) => own?.Entry is { } entry
        ? merged with { Rejected = entry.Rejected, Duplicates = entry.Duplicates, Abandoned = entry.Abandoned }
        : merged;
}
