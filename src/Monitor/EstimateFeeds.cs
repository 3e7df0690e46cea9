using System.Collections.Concurrent;
using System.Reactive;
using System.Reactive.Subjects;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Monitoring;

/// <summary>
/// Where accumulating meets publishing: one Rx stream of snapshots for each experiment. Observers run on the thread that
/// refits, so they must neither block nor throw; <see cref="LatestWins"/> passes values on to those that may.
/// </summary>
internal sealed class EstimateFeeds
{
    private readonly ConcurrentDictionary<string, ISubject<Snapshot>> feeds = new();

    /// <summary>The observer that an experiment publishes to, from its first snapshot until it ends with an error.</summary>
    public IObserver<Snapshot> Open(StoredDefinition experiment)
    {
        var subject = feeds[experiment.Id] = new ReplaySubject<Snapshot>(bufferSize: 1);
        return Observer.Create<Snapshot>(subject.OnNext, reason =>
        {
            if (reason is RequestException { Code: ErrorCodes.NoExperiment })
            {
                feeds.TryRemove(experiment.Id, out _);
            }

            subject.OnError(reason);
        });
    }

    /// <summary>
    /// The latest snapshot at once, and then each new one. Ends with the <see cref="RequestException"/> that says why.
    /// </summary>
    public IObservable<Snapshot> Observe(LiveExperiment experiment) =>
        feeds.GetValueOrDefault(experiment.Id)
        ?? throw new RequestException(ErrorCodes.NoExperiment, $"The experiment '{experiment.Name}' was deleted.");
}
