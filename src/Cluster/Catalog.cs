using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.Store;

namespace OnlineSme.Cluster;

/// <summary>
/// Brings this node's experiments and the bucket's into agreement, in both directions, for one session. A deletion beats
/// everything, the highest run wins, and the first experiment under a name keeps it. Every step may be repeated.
/// </summary>
internal sealed class Catalog(ClusterNode node, BrokerSession session)
{
    /// <summary>How long to leave an experiment that could not be taken up.</summary>
    private static readonly TimeSpan AdoptionRest = TimeSpan.FromSeconds(30);

    private readonly Dictionary<string, (Task Attempt, Task Rested)> adoptions = [];

    private ExperimentRegistry Registry => node.Registry;

    private BucketIndex Index => session.Index;

    /// <summary>The session's first pass, before anything is published. Any reset that it finds was missed.</summary>
    public Task CatchUpAsync() => ReconcileAsync(catchingUp: true);

    /// <summary>Completes when the experiments that were found so far have been taken up. Call it between passes.</summary>
    public Task Adopted() => Task.WhenAll(adoptions.Values.Select(adoption => adoption.Attempt));

    public async Task FollowForeverAsync()
    {
        while (true)
        {
            var changed = Index.CatalogChanged.Next;
            await ReconcileAsync(catchingUp: false);
            await changed.WaitAsync(node.Options.Heartbeat, session.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            session.Token.ThrowIfCancellationRequested();
        }
    }

    /// <summary>The experiment that has a name, or null; and the revision that a change must replace.</summary>
    public (ExperimentEntry? Entry, ulong Revision) Find(string name)
    {
        // Read in this order, the revision is never newer than the entry.
        var revision = Index.RevisionOf(Keys.Experiment(name));
        return Index.Experiments.GetValueOrDefault(name) is { Value: var entry } seen
            && !Index.Deleted.ContainsKey(entry.Id) && !node.IsDeleted(entry.Id)
            ? (entry, seen.Revision)
            : (null, revision);
    }

    /// <summary>Offers an experiment under its name. False if the name has changed hands since that revision.</summary>
    public async Task<bool> TryClaimAsync(StoredDefinition definition, long run, ulong revision)
    {
        var blob = await session.Bucket.WriteAsync(
            Keys.Definition(definition.Id), ExperimentEntry.Pack(definition), session.Token);
        return await TrySwapAsync(
            new(definition.Name, definition.Id, run, Refilled: run > 1, definition.Created, blob), revision);
    }

    public async Task<bool> TrySwapAsync(ExperimentEntry entry, ulong revision) =>
        await session.Bucket.TrySwapAsync(Keys.Experiment(entry.Name), entry, revision, session.Token) is not null;

    /// <summary>Null if the broker does not have all of it just now.</summary>
    public async Task<StoredDefinition?> FetchAsync(ExperimentEntry entry) =>
        await session.Bucket.ReadAsync(entry.Definition, session.Token) is { } packed ? entry.Unpack(packed) : null;

    /// <summary>Starts one of the cluster's experiments here, in its creator's basis.</summary>
    public async Task AdoptAsync(StoredDefinition definition, long run, CancellationToken cancellation)
    {
        Names.CheckExperiment(definition.Name);
        try
        {
            var prepared = await Registry.Preparer.RunAsync(
                token => Registry.Models.PrepareAdopted(definition, token), cancellation);
            if (!node.IsDeleted(definition.Id))
            {
                await Registry.AddAsync(definition, prepared, run);
            }
        }
        catch (InvalidDataException error)
        {
            throw new RequestException(V1.ErrorCodes.NotShared, $"Do all nodes run the same version of sme? {error.Message}");
        }
    }

    /// <summary>Stores the bucket's deletions, and carries them out.</summary>
    public async Task ApplyDeletionsAsync()
    {
        await node.RememberDeletedAsync([.. Index.Deleted.Select(pair => pair.Key).Where(id => !node.IsDeleted(id))]);
        await Registry.Preparations.CancelAsync(request => request.Id is { } id && node.IsDeleted(id));
        foreach (var (name, id) in Registry.Stored.Where(stored => node.IsDeleted(stored.Id)).ToList())
        {
            await Registry.DeleteHereAsync(name, id);
            await session.Bucket.PurgeAsync(id, session.Token);
        }
    }

    public Task AnnounceDeletionAsync(string id) => session.Bucket.PutAsync(Keys.Deleted(id), "{}"u8.ToArray(), session.Token);

    private async Task ReconcileAsync(bool catchingUp)
    {
        foreach (var id in node.Deleted.Where(id => !Index.Deleted.ContainsKey(id)))
        {
            await AnnounceDeletionAsync(id);
        }

        await TryAsync("*", ApplyDeletionsAsync);
        await Parallel.ForEachAsync(
            node.Joints.Where(joint => node.Options.Includes(joint.Experiment.Name) && joint.Experiment.Failure is null),
            new ParallelOptions { MaxDegreeOfParallelism = 16, CancellationToken = session.Token },
            async (joint, _) => await TryAsync(joint.Experiment.Name, () => ReconcileAsync(joint, catchingUp)));

        var here = Registry.Stored.Select(stored => stored.Name).ToHashSet();
        foreach (var name in Index.Experiments.Keys.Where(name => !here.Contains(name) && node.Options.Includes(name)))
        {
            // Preparing a model may take long, and resets must not wait for it.
            if (Find(name).Entry is { } entry && (!adoptions.TryGetValue(entry.Id, out var last) || last.Rested.IsCompleted))
            {
                var attempt = TryAdoptAsync(entry);
                adoptions[entry.Id] = (attempt, RestAsync(attempt));
            }
        }
    }

    private async Task ReconcileAsync(JointEstimate joint, bool catchingUp)
    {
        // The run is read before the entry, so that a reset in between cannot look like a bucket that is behind.
        var (experiment, run) = (joint.Experiment, joint.Experiment.Run.Number);
        var (entry, revision) = Find(experiment.Name);
        if (entry is null)
        {
            if (joint.Apart is null && !Index.Deleted.ContainsKey(experiment.Id) && !node.IsDeleted(experiment.Id))
            {
                await TryClaimAsync(experiment.Definition, run, revision);
            }
        }
        else if (entry.Id != experiment.Id)
        {
            await SetApartAsync(joint, entry);
        }
        else
        {
            joint.Apart = null;
            if (entry.Run < run)
            {
                await TrySwapAsync(entry with { Run = run, Refilled = true }, revision);
            }
            else if (entry.Run > run)
            {
                // A broker that lost the reset may have taken shots after it, so then none is known to have come before.
                await experiment.AdvanceAsync(entry.Run, entry.Refilled ? 0 : catchingUp ? PublishedShots(joint, run) : null);
            }
        }
    }

    private long PublishedShots(JointEstimate joint, long run) => Index.Parts(joint.Experiment.Id)
        .Select(part => part.Value)
        .Append(joint.Published)
        .Max(part => part?.Store == node.StoreId && part.Run == run ? part.Shots : 0);

    /// <summary>Two experiments that were made separately share neither a basis nor runs, even if their models agree.</summary>
    private async Task SetApartAsync(JointEstimate joint, ExperimentEntry entry)
    {
        if (joint.Apart is not null || Index.Deleted.ContainsKey(joint.Experiment.Id)
            || await FetchAsync(entry) is not { } theirs)
        {
            return;
        }

        string cause;
        try
        {
            cause = joint.Experiment.Model.DifferenceFrom(Model.Parse(theirs.ModelText, theirs.Name)) is { } difference
                ? $"has another model: {difference.TrimEnd('.')}"
                : "was made separately, so their statistics cannot be merged";
        }
        catch (ModelException error)
        {
            cause = $"has a model that this version cannot read: {error.Message.TrimEnd('.')}";
        }

        node.SetApart(
            joint,
            $"The cluster's '{entry.Name}' is not the one in this node's store, and {cause}. Export this node's results, and "
            + "delete the experiment here: that removes only this node's, and it then takes up the cluster's.");
    }

    /// <summary>False if it was refused, which is not worth trying again at once.</summary>
    private async Task<bool> TryAdoptAsync(ExperimentEntry entry)
    {
        try
        {
            if (await FetchAsync(entry) is not { } definition)
            {
                return true;
            }

            var now = Registry.Server.Time.GetUtcNow();
            var request = new PendingCreation(entry.Name, definition.ModelText, now) { Id = entry.Id };
            return await TryAsync(entry.Name, () => Registry.Preparations.RunAsync(
                request, token => AdoptAsync(definition, entry.Run, token), node.Stopping));
        }
        catch (Exception error)
        {
            session.Fail(error);
            return false;
        }
    }

    private async Task RestAsync(Task<bool> attempt) =>
        await Task.Delay(await attempt ? TimeSpan.Zero : AdoptionRest, session.Token);

    /// <summary>A fault of one experiment or of the store must not end the session.</summary>
    private async Task<bool> TryAsync(string experiment, Func<Task> step)
    {
        try
        {
            await step();
            return true;
        }
        catch (RequestException error)
        {
            if (error.Code is not (V1.ErrorCodes.ShuttingDown or V1.ErrorCodes.NoExperiment or V1.ErrorCodes.Cancelled))
            {
                node.Complain(experiment, error.Message);
            }

            return false;
        }
    }
}
