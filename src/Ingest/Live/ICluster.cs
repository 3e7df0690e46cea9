using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;

namespace OnlineSme.Ingest.Live;

/// <summary>
/// The other nodes, for a server that has any. Changes to experiments are agreed with them first, and then applied through the
/// registry's local operations. Refusals are <see cref="RequestException"/>s.
/// </summary>
internal interface ICluster
{
    /// <summary>Takes over what a starting experiment publishes to <paramref name="feed"/>.</summary>
    IJointEstimate Join(LiveExperiment experiment, IObserver<Snapshot> feed);

    Task CreateAsync(PendingCreation request, string fileName, CancellationToken cancellation);

    /// <summary>Ends the given run, or with 0 the current one.</summary>
    Task ResetAsync(LiveExperiment experiment, long run);

    Task DeleteAsync(string name, string id);
}
