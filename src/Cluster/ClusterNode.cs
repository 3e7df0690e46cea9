using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using OnlineSme.Cluster.Merging;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Models;
using OnlineSme.Store;
using ErrorCodes = OnlineSme.V1.ErrorCodes;

namespace OnlineSme.Cluster;

/// <summary>A server as one node of a cluster: what it knows whether or not the broker is there.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle, and merges may outlast the node.")]
internal sealed class ClusterNode : ICluster
{
    private readonly ConcurrentDictionary<string, bool> deleted = new();
    private readonly ConcurrentDictionary<string, string> complaints = new();
    private readonly ConcurrentDictionary<(string Line, string Experiment), LogThrottle> throttles = new();
    private readonly BrokerLink link;
    private ITimer? refresher;

    public ClusterNode(ClusterOptions options, ExperimentRegistry registry)
    {
        (Options, Registry) = (options, registry);
        link = new BrokerLink(this);
        var meter = registry.Server.Metrics.Meter;
        Traffic = meter.CreateCounter<long>("sme.cluster.traffic", "By", "Values sent to the broker and received from it.");
        Merges = registry.Server.Metrics.Duration("sme.cluster.merge.duration", "Merging the nodes' parts, with the review.");
        meter.CreateObservableGauge("sme.cluster.connected", () => IsConnected ? 1 : 0, null, "1 while the broker answers.");
    }

    public ClusterOptions Options { get; }

    public ExperimentRegistry Registry { get; }

    public ILogger Logger => Registry.Server.Logger;

    /// <summary>What makes this node this node.</summary>
    public string StoreId => Registry.Server.Store.Id;

    /// <summary>Tells this process from others that have had the store.</summary>
    public string Instance { get; } = Guid.NewGuid().ToString("N");

    public Counter<long> Traffic { get; }

    public Histogram<double> Merges { get; }

    /// <summary>Bounds the merges of all experiments together, so that shots keep some of the processor.</summary>
    public SemaphoreSlim MergeSlots { get; } = new(Math.Max(2, Environment.ProcessorCount / 2));

    public bool IsConnected => link.IsConnected;

    /// <summary>Why this node has left the cluster for good, or null.</summary>
    public string? Expulsion => link.Expulsion;

    /// <inheritdoc cref="BrokerLink.Trouble"/>
    public string Trouble => link.Trouble;

    public CancellationToken Stopping => link.Stopping;

    public IEnumerable<JointEstimate> Joints => Registry.Experiments.Select(experiment => (JointEstimate)experiment.Joint!);

    /// <summary>The ids of deleted experiments, which this node's store keeps for ever.</summary>
    public IEnumerable<string> Deleted => deleted.Select(pair => pair.Key);

    /// <summary>Makes a first attempt to join, so that clients do not meet an estimate that lacks the other nodes.</summary>
    /// <exception cref="IOException">The broker refuses this node, or its store is a copy of a running node's.</exception>
    public async Task StartAsync(CancellationToken cancellation)
    {
        Registry.Server.Store.Tombstones().ForEach(id => deleted[id] = true);
        foreach (var joint in Joints.Where(joint => !Options.Includes(joint.Experiment.Name)))
        {
            SetApart(joint, Excluded(joint.Experiment.Name));
        }

        refresher = TimeProvider.System.CreateTimer(_ => Refresh(), null, Options.Heartbeat, Options.Heartbeat);
        await link.StartAsync(cancellation);
        await Task.WhenAll(
            Joints.Where(joint => joint.Experiment.Failure is null).Select(joint => joint.CurrentAsync(cancellation)));
    }

    /// <summary>Publishes what the drained experiments hold, if the broker is there, and disconnects.</summary>
    public Task StopAsync()
    {
        refresher?.Dispose();
        return link.StopAsync();
    }

    public IJointEstimate Join(LiveExperiment experiment, IObserver<Snapshot> feed) => new JointEstimate(this, experiment, feed);

    public async Task CreateAsync(PendingCreation request, string fileName, CancellationToken cancellation)
    {
        var name = request.Name;
        if (!Options.Includes(name))
        {
            throw new RequestException(ErrorCodes.NotShared, Excluded(name));
        }

        request.Obstacle = request.AwaitsBroker ? Waiting() : "";
        var model = await Registry.Preparer.RunAsync(_ => Model.Parse(request.ModelText, fileName), cancellation);

        // Instruments ask for their experiment whenever they start, which must work without the broker.
        while (IsConnected || Existing(name, model) is null)
        {
            try
            {
                await link.ChangeAsync(
                    $"create '{name}'", changes => changes.CreateAsync(name, model, cancellation), cancellation);
                return;
            }
            catch (RequestException error) when (error.Code == ErrorCodes.CutOff)
            {
                if (Existing(name, model) is not null)
                {
                    return;
                }

                if (!request.AwaitsBroker || Expulsion is not null)
                {
                    throw;
                }
            }

            // Made here alone, it would have a basis and runs of its own, and could never join the cluster's.
            do
            {
                request.Obstacle = Waiting();
                await Task.Delay(Options.Heartbeat / 4, cancellation);
            }
            while (!IsConnected && Expulsion is null && !Stopping.IsCancellationRequested);
            request.Obstacle = "";
        }

        string Waiting() => IsConnected ? "" : $"It waits for the broker at {Options.Url}. {Trouble}";
    }

    public Task ResetAsync(LiveExperiment experiment, long run) =>
        experiment.Failure is { } failure ? throw new RequestException(ErrorCodes.ExperimentFailed, failure)
        : ((JointEstimate)experiment.Joint!).Apart is { } reason ? throw new RequestException(ErrorCodes.NotShared, reason)
        : link.ChangeAsync($"reset '{experiment.Name}'", changes => changes.ResetAsync(experiment, run), CancellationToken.None);

    public Task DeleteAsync(string name, string id) =>
        !Options.Includes(name) || Joints.Any(joint => joint.Experiment.Id == id && joint.Apart is not null)
            ? Registry.DeleteHereAsync(name, id)
            : link.ChangeAsync($"delete '{name}'", changes => changes.DeleteAsync(id), CancellationToken.None);

    /// <summary>This node's experiment of that name, or null. Throws unless it is shared and has this model.</summary>
    public JointEstimate? Existing(string name, Model model)
    {
        var joint = (JointEstimate?)Registry.Existing(name, model)?.Joint;
        return joint?.Apart is { } reason ? throw new RequestException(ErrorCodes.NotShared, reason) : joint;
    }

    public bool Owns(Part part) => part.Entry.Store == StoreId;

    public bool IsDeleted(string id) => deleted.ContainsKey(id);

    public async Task RememberDeletedAsync(List<string> ids)
    {
        if (ids.Count > 0)
        {
            await Registry.Server.UseStoreAsync(store => store.AddTombstones(ids));
            ids.ForEach(id => deleted[id] = true);
        }
    }

    /// <summary>The experiments for which the broker may lack something that this store has.</summary>
    public string[] Behind() => [.. Joints.Where(joint => !link.HasPublished(joint)).Select(joint => joint.Experiment.Id)];

    public void SetApart(JointEstimate joint, string reason)
    {
        joint.Apart = reason;
        joint.Refresh();
        Logger.NotShared(joint.Experiment.Name, reason);
    }

    /// <summary>Bounds a line that each session, reset or entry of the bucket can repeat.</summary>
    public bool MayLog(string line, string experiment = "") =>
        throttles.GetOrAdd((line, experiment), _ => new LogThrottle(Registry.Server.Time)).Allows();

    /// <summary>Logs a fault that will be met again and again, once.</summary>
    public void Complain(string experiment, string reason)
    {
        if (complaints.GetValueOrDefault(experiment) != reason && !Stopping.IsCancellationRequested
            && MayLog(nameof(ClusterLog.NotFollowing), experiment))
        {
            complaints[experiment] = reason;
            Logger.NotFollowing(experiment, reason);
        }
    }

    /// <summary>Brings the warnings of all estimates up to date.</summary>
    public void Refresh()
    {
        foreach (var joint in Joints)
        {
            joint.Refresh();
        }
    }

    private string Excluded(string name) =>
        $"This node is limited to {string.Join(", ", Options.Only)}, so it takes no part in the cluster's '{name}'.";
}
