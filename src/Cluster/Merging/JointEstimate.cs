using OnlineSme.Cluster.Broker;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Store;

namespace OnlineSme.Cluster.Merging;

/// <summary>One experiment's parts, and the estimate that they give together.</summary>
/// <remarks>
/// While no other node has shots in the run, this node's own estimates pass straight through, as fast as without a cluster.
/// Otherwise its committed part is merged with the others' on another thread, within a share of the time.
/// </remarks>
internal sealed class JointEstimate : IJointEstimate
{
    private readonly Lock gate = new();
    private readonly ClusterNode node;
    private readonly IObserver<Snapshot> feed;
    private readonly Merger merger;
    private readonly NodeReport report;
    private readonly EndedResults results;
    private readonly PartTable parts = new();
    private readonly HashSet<long> changedRuns = [];
    private readonly MergeLoop merges;
    private long run;
    private long ownVersion;
    private Part[] others = [];
    private EstimateWarning[] warnings = [];
    private (Snapshot Snapshot, Part[] Others, Estimator? Merged) shown;
    private volatile Snapshot latest = null!;
    private volatile bool alone = true;
    private volatile string? apart;
    private bool heard;
    private bool countsChanged;
    private RequestException? ending;

    public JointEstimate(ClusterNode node, LiveExperiment experiment, IObserver<Snapshot> feed)
    {
        (this.node, Experiment, this.feed) = (node, experiment, feed);
        merger = new Merger(experiment.Name, experiment.Prepared, node.Options.StaleAfter, node.Registry.Server.Time);
        report = new NodeReport(node);
        results = new EndedResults(node, experiment.Id, merger, report);
        merges = new MergeLoop(node, experiment.Name, Merge);
        Counts = new ShotCounts(node.StoreId, results.OwnShots());
        foreach (var part in node.Registry.Server.Store.FinalParts(experiment.Id))
        {
            parts.TryPut(Own(part));
            changedRuns.Add(part.Run.Number);
        }
    }

    public LiveExperiment Experiment { get; }

    public ShotCounts Counts { get; }

    public Snapshot Latest => latest;

    public bool IsAlone => alone;

    /// <summary>Why this node keeps the experiment apart from the cluster, or null if it is shared.</summary>
    public string? Apart { get => apart; set => apart = value; }

    /// <summary>What this node last published of its current run, in this session or an earlier one.</summary>
    public PartEntry? Published { get; set; }

    /// <summary>This node's parts of the runs that are still exchanged, oldest first, without empty ones.</summary>
    public Part[] OwnParts()
    {
        lock (gate)
        {
            return [.. parts.All.Where(part => node.Owns(part) && part.Entry.Version > 0 && IsOpen(part.Entry))
                .OrderBy(part => part.Entry.Run)];
        }
    }

    /// <summary>Whether another node's part is worth fetching. If it is held already, notes that it was current then.</summary>
    public bool Wants(PartEntry entry, double currentAt)
    {
        lock (gate)
        {
            if (parts.IsNews(entry))
            {
                return IsOpen(entry);
            }

            if (parts.Find(entry.Run, entry.Store) is { } held && held.Entry.Version == entry.Version)
            {
                held.CurrentAt = Math.Max(held.CurrentAt, currentAt);
            }

            return false;
        }
    }

    /// <summary>Takes what one look at the broker gave: new parts, and the rest as in <see cref="ShotCounts.Take"/>.</summary>
    public void Receive(IEnumerable<Part> fetched, PartEntry[] offered, Dictionary<string, Dictionary<long, long>> counts)
    {
        lock (gate)
        {
            var runs = fetched.Where(parts.TryPut).Select(part => part.Entry.Run).ToList();
            Counts.Take(offered, counts);
            countsChanged |= counts.Count > 0 || !heard;
            if (runs.Count > 0 || countsChanged)
            {
                heard = true;
                Changed(runs);
                Refresh();
            }
        }
    }

    /// <summary>Publishes the estimate again if its warnings have changed, as they do while a part is stale.</summary>
    public void Refresh()
    {
        lock (gate)
        {
            var before = warnings;
            UpdateWarnings();
            if (shown.Snapshot?.Run == run && (!warnings.SequenceEqual(before) || (alone && shown.Others != others)))
            {
                shown.Others = alone ? others : shown.Others;
                Publish(Restamped());
            }
        }
    }

    public Snapshot? Show(Snapshot own)
    {
        lock (gate)
        {
            if (!alone)
            {
                return null;
            }

            shown = (own, others, null);
            Publish(own);

            // Until the others have been heard, this may be a fraction of the run, which would be a dip in its history.
            return heard || apart is not null ? latest : null;
        }
    }

    public void Committed(StoredPart current, long version, StoredPart? ended)
    {
        lock (gate)
        {
            if (ended is not null)
            {
                parts.TryPut(Own(ended));
                changedRuns.Add(ended.Run.Number);
                Counts.AddOwn(ended.Run.Number, ended.Shots);
                if (ended.LateShots > 0 && node.MayLog(nameof(ClusterLog.MissedReset), Experiment.Name))
                {
                    node.Logger.MissedReset(Experiment.Name, ended.LateShots, ended.Run.Number);
                }
            }

            var began = run != current.Run.Number;
            (run, ownVersion) = (current.Run.Number, version);
            if ((parts.TryPut(Own(current)) && !alone) || began)
            {
                // Parts of runs that this node skips may have come before it heard of the resets.
                Changed(began ? [.. parts.All.Select(part => part.Entry.Run).Where(r => r >= ended?.Run.Number), run] : [run]);
            }
        }
    }

    public async Task<Snapshot> CurrentAsync(CancellationToken cancellation)
    {
        Task merge;
        lock (gate)
        {
            merge = merges.Done;
        }

        await merge.WaitAsync(cancellation);
        lock (gate)
        {
            Refresh();
            return ending is null ? report.Complete(Restamped(), shown.Others, warnings) : throw ending;
        }
    }

    public async Task<(long Run, T Detail)?> ReadAsync<T>(Func<Estimator, T> read)
    {
        (Snapshot Snapshot, Part[], Estimator? Merged) last;
        lock (gate)
        {
            last = shown;
        }

        return last.Merged is not { } merged ? null : await OwnThread.Run(() =>
        {
            lock (merged)
            {
                return (last.Snapshot.Run, read(merged));
            }
        });
    }

    public void AddOthers(V1.Experiment summary)
    {
        lock (gate)
        {
            foreach (var entry in others.Where(part => part.Fault is null && part.Entry.Run == summary.Run).Select(p => p.Entry))
            {
                summary.Shots += entry.Shots;
                summary.Rejected += entry.Rejected;
                summary.Duplicates += entry.Duplicates;
                summary.Abandoned += entry.Abandoned;
            }
        }
    }

    public void End(RequestException reason)
    {
        lock (gate)
        {
            ending = reason;
        }
    }

    private bool IsOpen(PartEntry entry) => entry.Run > run - Keys.OpenRuns;

    private Part Own(StoredPart part)
    {
        var (number, started, rejected, duplicates, abandoned, state) = part.Run;
        var entry = new PartEntry(
            Experiment.Id, node.StoreId, node.Options.Node, node.Instance,
            number, started, part.Shots, rejected, duplicates, abandoned, part.NextRun, part.LateShots);
        return new Part(entry, state, Clock.Now);
    }

    private Snapshot Restamped() => shown.Snapshot with { Time = node.Registry.Server.Time.GetUtcNow() };

    private void UpdateWarnings() => warnings = report.Live(others, parts.All.Where(part => part.Entry.NextRun == run), apart);

    private void Publish(Snapshot snapshot)
    {
        latest = report.Complete(snapshot, shown.Others, warnings);
        if (ending is null)
        {
            feed.OnNext(latest);
        }
    }

    private void Changed(IEnumerable<long> runs)
    {
        others = Array.FindAll(parts.Of(run), part => !node.Owns(part));
        alone = others.All(part => part.Entry.Shots == 0);
        UpdateWarnings();
        changedRuns.UnionWith(runs.Where(changed => changed < run || (changed == run && !alone)));
        if (changedRuns.Count > 0 || countsChanged)
        {
            merges.Request();
        }
    }

    private void Merge()
    {
        List<(long Run, Part[] Parts)> work;
        Dictionary<long, long> totals;
        long current, version;
        DateTimeOffset began;
        lock (gate)
        {
            (current, version) = (run, ownVersion);
            began = parts.Find(run, node.StoreId)!.Entry.Started;
            work = ending is null ? [.. changedRuns.OrderDescending().Select(changed => (changed, parts.Of(changed)))] : [];
            totals = ending is null && (countsChanged || changedRuns.Any(changed => changed < run)) ? Counts.Totals() : [];
            changedRuns.Clear();
            countsChanged = false;
            parts.Forget(entry => !IsOpen(entry) && entry.NextRun != run);
        }

        var ended = work.FindAll(item => item.Run != current);
        try
        {
            if (work.Find(item => item.Run == current).Parts is { } live)
            {
                MergeLive(current, version, live);
            }

            ended.ForEach(item => results.Revise(item.Run, item.Parts, began));
            results.MarkPartial(totals, current);
        }
        catch (StoreException error)
        {
            // It is tried again with the next merge.
            node.Complain(Experiment.Name, error.Message);
            lock (gate)
            {
                changedRuns.UnionWith(ended.Select(item => item.Run));
                countsChanged = true;
            }
        }
        catch (Exception error)
        {
            Experiment.Worker.Fail(error);
        }
    }

    private void MergeLive(long number, long version, Part[] all)
    {
        var (estimator, snapshot) = merger.Merge(number, all);
        snapshot = EndedResults.WithCounts(snapshot, Array.Find(all, node.Owns)) with { Version = version };
        lock (gate)
        {
            // After a reset it is still what a waiting reader needs, unless the new run has been shown.
            if (shown.Snapshot.Run <= number && (number < run || !alone))
            {
                shown = (snapshot, Array.FindAll(all, part => !node.Owns(part)), estimator);
                UpdateWarnings();
                Publish(snapshot);
                Experiment.Record(latest);
            }
        }
    }
}
