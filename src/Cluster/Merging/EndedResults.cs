using Google.Protobuf;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.Store;

namespace OnlineSme.Cluster.Merging;

/// <summary>
/// Keeps the stored results of ended runs joint, or marked as partial. A reset stores this node's own; the other parts come
/// later. For one thread at a time. Each method throws a <see cref="StoreException"/> if the store cannot be used.
/// </summary>
internal sealed class EndedResults(ClusterNode node, string experimentId, Merger merger, NodeReport report)
{
    /// <summary>The counts that the partial results were marked with, so that each is read only once.</summary>
    private Dictionary<long, (long Shots, long Total)> marked = [];

    private ExperimentStore Store => node.Registry.Server.Store;

    /// <summary>This node's shots in each ended run that has any.</summary>
    public Dictionary<long, long> OwnShots() => Store.EndedRuns(experimentId)
        .TakeLast(EndedRunTable.LatestRuns)
        .Select(run => KeyValuePair.Create(run.Number, OwnShots(Read(run.Number, EstimatorKind.Contrast))))
        .Where(count => count.Value > 0)
        .ToDictionary();

    /// <summary>A result never shrinks, so a node that has restarted and heard from fewer others keeps what it had.</summary>
    public void Revise(long run, Part[] parts, DateTimeOffset ended)
    {
        var stored = Read(run, EstimatorKind.Contrast);
        var own = Array.Find(parts, node.Owns);
        if (parts.Length == 0 || (own is null && OwnShots(stored) > 0)
            || !Improves(parts.Sum(part => part.Entry.Shots), parts.Sum(part => part.Entry.Version)))
        {
            return;
        }

        // With no more shots than before it is as partial as before, which a node that is cut off could not find out again.
        var partial = stored.Warnings
            .Where(warning => warning.Code == NodeReport.PartialResult && parts.Sum(part => part.Entry.Shots) == stored.Shots)
            .Select(warning => new EstimateWarning(warning.Code, warning.Message, warning.Blocking))
            .Concat(own?.Entry.NextRun - run >= EndedRunTable.LatestRuns ? [NodeReport.Unverifiable(own!.Entry)] : [])
            .Take(1);
        var result = report.Complete(
            WithCounts(merger.Merge(run, parts).Snapshot, own),
            Array.FindAll(parts, part => part != own),
            [.. NodeReport.Lasting(parts, parts), .. partial]);
        if (result.Shots >= stored.Shots)
        {
            marked.Remove(run);
            Store.ReviseResult(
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

    /// <summary>Makes each result unusable that has fewer shots than its run is known to have had.</summary>
    /// <param name="totals">The shots of all nodes, by run.</param>
    /// <param name="current">The run up to which the results have been revised.</param>
    public void MarkPartial(Dictionary<long, long> totals, long current)
    {
        if (totals.Count == 0)
        {
            return;
        }

        var partial = new Dictionary<long, (long Shots, long Total)>();
        foreach (var run in Store.EndedRuns(experimentId))
        {
            var total = totals.GetValueOrDefault(run.Number);
            if (run.Number < current && run.Shots < total)
            {
                partial[run.Number] = (run.Shots, total);
                if (marked.GetValueOrDefault(run.Number) != (run.Shots, total))
                {
                    MarkPartial(run, total);
                }
            }
        }

        marked = partial;
    }

    /// <summary>Gives a merged estimate this node's counts of the rows that did not enter it.</summary>
    public static Snapshot WithCounts(Snapshot merged, Part? own) => own?.Entry is { } entry
        ? merged with { Rejected = entry.Rejected, Duplicates = entry.Duplicates, Abandoned = entry.Abandoned }
        : merged;

    /// <summary>A result that was never merged lists no nodes. In one that was, only this node's part has no age.</summary>
    private static long OwnShots(V1.Estimate result) =>
        result.Nodes.Count == 0 ? result.Shots : result.Nodes.Where(part => part.AgeSeconds == 0).Sum(part => part.Shots);

    private V1.Estimate Read(long run, EstimatorKind kind) =>
        V1.Estimate.Parser.ParseFrom(Store.Result(experimentId, run, kind.Name()) ?? []);

    private void MarkPartial(EndedRun run, long total)
    {
        var warning = NodeReport.Partial(run.Number, run.Shots, total);
        List<StoredEstimate> results = [], history = [];
        foreach (var result in Enum.GetValues<EstimatorKind>().Select(kind => Read(run.Number, kind)))
        {
            if (result.Estimator.Length == 0 || result.Warnings.Contains(warning))
            {
                continue;
            }

            result.Warnings.Remove(result.Warnings.FirstOrDefault(old => old.Code == warning.Code) ?? warning);
            result.Warnings.Add(warning);
            result.Usable = false;
            results.Add(Encode(result));
            result.VHat.Clear();
            result.Covariance.Clear();
            history.Add(Encode(result));
        }

        if (results.Count > 0)
        {
            Store.ReviseResult(experimentId, run, results, run.Shots > 0 ? history : []);
        }

        StoredEstimate Encode(V1.Estimate result) =>
            new(run.Number, result.Estimator, run.Shots, result.Time.ToDateTimeOffset(), result.ToByteArray());
    }
}
