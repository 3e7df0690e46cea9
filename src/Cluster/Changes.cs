using OnlineSme.Cluster.Broker;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.Store;
using ErrorCodes = OnlineSme.V1.ErrorCodes;

namespace OnlineSme.Cluster;

/// <summary>
/// The changes that clients ask of this node. Each is made in the bucket first and then here; the other nodes follow through
/// their <see cref="Catalog"/>. The caller has just brought the index up to date.
/// </summary>
internal sealed class Changes(ClusterNode node, BrokerSession session, Catalog catalog, PartExchange exchange)
{
    private ExperimentRegistry Registry => node.Registry;

    /// <summary>Shows that the broker answers, and brings the index up to date.</summary>
    public Task SyncAsync() => session.SyncAsync();

    public async Task CreateAsync(string name, Model model, CancellationToken cancellation)
    {
        (StoredDefinition Definition, PreparedModel Prepared)? draft = null;
        for (var tries = 0; ; tries++)
        {
            await catalog.ApplyDeletionsAsync();
            if (node.Existing(name, model) is { } joint)
            {
                if (draft is { Definition.Id: var lost } && lost != joint.Experiment.Id)
                {
                    await session.Bucket.PurgeAsync(lost, session.Token);
                }

                await exchange.FetchAsync(joint);
                return;
            }

            var (entry, revision) = catalog.Find(name);
            if (entry is null)
            {
                var made = draft ??= await Registry.Preparer.RunAsync(
                    token => Registry.Models.PrepareNew(name, model, token), cancellation);
                if (await catalog.TryClaimAsync(made.Definition, 1, revision))
                {
                    await Registry.AddAsync(made.Definition, made.Prepared, 1);
                }
            }
            else if (await catalog.FetchAsync(entry) is { } theirs)
            {
                await Registry.Preparer.RunAsync(_ => RequireSame(model, theirs), cancellation);
                await catalog.AdoptAsync(theirs, entry.Run, cancellation);
            }
            else if (tries > 8)
            {
                throw new IOException($"The broker has lost the model of '{name}'.");
            }

            await session.SyncAsync();
        }
    }

    /// <summary>Resets that race end the same run, so they count as one.</summary>
    public async Task ResetAsync(LiveExperiment experiment, long ending)
    {
        while (true)
        {
            await catalog.ApplyDeletionsAsync();
            var (entry, revision) = catalog.Find(experiment.Name);
            if (node.IsDeleted(experiment.Id))
            {
                throw new RequestException(ErrorCodes.NoExperiment, $"The experiment '{experiment.Name}' was deleted.");
            }

            if (entry is null)
            {
                await catalog.TryClaimAsync(experiment.Definition, experiment.Run.Number, revision);
                await session.SyncAsync();
                continue;
            }

            if (entry.Id != experiment.Id)
            {
                throw new RequestException(ErrorCodes.NotShared, $"The cluster's '{entry.Name}' is not the one on this node.");
            }

            var current = Math.Max(entry.Run, experiment.Run.Number);
            ending = ending == 0 ? current : ending;
            if (ending < 1 || (ending != current && ending != current - 1))
            {
                throw new RequestException(
                    ErrorCodes.RunChanged, Invariant($"Run {ending} cannot be ended: '{experiment.Name}' is in run {current}."));
            }

            if (ending < current || await catalog.TrySwapAsync(entry with { Run = ending + 1, Refilled = false }, revision))
            {
                await experiment.AdvanceAsync(ending + 1, null);
                await experiment.Joint!.CurrentAsync(CancellationToken.None);
                return;
            }

            await session.SyncAsync();
        }
    }

    public async Task DeleteAsync(string id)
    {
        await catalog.AnnounceDeletionAsync(id);
        await node.RememberDeletedAsync([id]);
        await catalog.ApplyDeletionsAsync();

        // This node may have been deleting what it had only begun to take up.
        await session.Bucket.PurgeAsync(id, session.Token);
    }

    private static bool RequireSame(Model model, StoredDefinition theirs) =>
        model.DifferenceFrom(Model.Parse(theirs.ModelText, theirs.Name)) is not { } difference
            ? true
            : throw new RequestException(
                ErrorCodes.ModelDiffers,
                $"The cluster has the experiment '{theirs.Name}' with another model: {difference.TrimEnd('.')}. "
                + "Use another name, or delete it first.");
}
