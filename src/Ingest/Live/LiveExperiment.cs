using System.Diagnostics.CodeAnalysis;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Live;

/// <summary>A live experiment, and what can be asked of it. Any thread may call it.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The worker disposes of the accumulator when it ends.")]
internal sealed class LiveExperiment
{
    /// <summary>Paces the reads of traces and scores, for which shots must wait.</summary>
    private readonly ReadPacer details = new(share: 0.1, TimeProvider.System);

    /// <summary>A feedback loop waits for these, so they may take more of the time.</summary>
    private readonly ReadPacer suggestions = new(share: 0.5, TimeProvider.System);

    private readonly Accumulator accumulator;
    private readonly ServerContext server;

    /// <summary>Continues from what is stored. Snapshots go to <paramref name="feed"/>, which must never block.</summary>
    public LiveExperiment(
        StoredExperiment stored, PreparedModel prepared, ServerContext server, IObserver<Snapshot> feed, ICluster? cluster)
    {
        Definition = stored.Definition;
        Prepared = prepared;
        this.server = server;

        // The worker comes first, because the cluster may queue requests as soon as it has joined.
        Worker = new ExperimentWorker(Name, server);
        Joint = cluster?.Join(this, feed);
        accumulator = new Accumulator(stored, prepared, server, feed, Joint, Worker.Wake, Worker.Aborted);
        if (stored.HighestRun > stored.Run.Number)
        {
            accumulator.GoPast(stored.HighestRun);
        }

        Worker.Start(accumulator, ended: reason =>
        {
            Joint?.End(reason);
            feed.OnError(reason);
        });
    }

    public StoredDefinition Definition { get; }

    public string Name => Definition.Name;

    public string Id => Definition.Id;

    public PreparedModel Prepared { get; }

    public Model Model => Prepared.Model;

    /// <summary>Takes the streams' messages, and ends the experiment.</summary>
    public ExperimentWorker Worker { get; }

    /// <summary>The current run, for its counts. Only work that the <see cref="Worker"/> runs may use its estimator.</summary>
    public RunState Run => accumulator.Run;

    /// <summary>The last snapshot published, without waiting.</summary>
    public Snapshot Latest => Joint?.Latest ?? accumulator.Refitter.Latest;

    /// <summary>Null unless the server is a node of a cluster.</summary>
    public IJointEstimate? Joint { get; }

    /// <summary>Why it has stopped, if it failed.</summary>
    public string? Failure => Worker.Ending is { Code: ErrorCodes.ExperimentFailed } error ? error.Message : null;

    public int ConnectedSources => accumulator.Sources.ConnectedCount;

    public int OpenTrajectories => accumulator.OpenTrajectories;

    /// <inheritdoc cref="ServerContext.RunId"/>
    public string RunId(long number, DateTimeOffset started) => server.RunId(number, started);

    /// <summary>Starts a stream. End it by submitting <see cref="IngestMessage.EndOfStream"/>.</summary>
    public Task<IngestSession> OpenAsync(Open request, CancellationToken cancellation = default) =>
        Worker.AskAsync(() => accumulator.Open(request), cancellation);

    /// <summary>An estimate that covers every acknowledged shot. It is reviewed unless shots keep coming.</summary>
    public Task<Snapshot> CurrentAsync(CancellationToken cancellation) =>
        Joint is null ? OwnCurrentAsync(cancellation) : JointCurrentAsync(Joint, cancellation);

    /// <summary>The mean traces or the sweeps behind the latest estimate, and their run.</summary>
    public Task<(long Run, (IReadOnlyList<MeanTrace> Traces, IReadOnlyList<SweepTrace> Sweeps) Means)> TracesAsync(
        CancellationToken cancellation) => details.RunAsync(
        async () =>
        {
            static (IReadOnlyList<MeanTrace>, IReadOnlyList<SweepTrace>) Read(Estimator each) => (each.Traces(), each.Sweeps());
            var joint = Joint is null ? null : await Joint.ReadAsync(Read);
            return joint ?? await ReadDetailAsync(Read, cancellation);
        },
        cancellation);

    /// <summary>The points to measure next, given every acknowledged shot, and their run.</summary>
    public Task<(long Run, IReadOnlyList<SweepPoint> Points)> SuggestAsync(
        string target, int count, CancellationToken cancellation) =>
        suggestions.RunAsync(
            async () =>
            {
                IReadOnlyList<SweepPoint> Read(Estimator each) => suggestions.Charge(() => each.SuggestAtLastFit(target, count));
                if (Joint is { IsAlone: false })
                {
                    await Joint.CurrentAsync(cancellation);
                    if (await Joint.ReadAsync(Read) is { } joint)
                    {
                        return joint;
                    }
                }

                return await Worker.AskAsync(
                    () =>
                    {
                        accumulator.Refitter.CatchUp();
                        return (Run.Number, Read(Run.Estimator));
                    },
                    cancellation);
            },
            cancellation);

    /// <summary>The scores of the latest rows, and their run.</summary>
    public Task<(long Run, IReadOnlyList<TrajectoryScore> Scores)> RecentScoresAsync(int count, CancellationToken cancellation) =>
        details.RunAsync(() => ReadDetailAsync(estimator => estimator.RecentScores(count), cancellation), cancellation);

    /// <summary>Has the shots so far reviewed as soon as the share of time for reviews allows.</summary>
    public void RequestReview()
    {
        if (accumulator.Refitter.RequestReview())
        {
            Worker.Wake();
        }
    }

    /// <summary>Ends the given run, or with 0 the current one. Shots that have already arrived stay in it.</summary>
    public Task ResetAsync(long run, CancellationToken cancellation = default) =>
        Worker.AskAfterShotsAsync(() => accumulator.Reset(run), cancellation);

    /// <summary>Follows a reset that the cluster has agreed on, as in <see cref="Accumulator.Advance"/>.</summary>
    public Task AdvanceAsync(long run, long? timelyShots) =>
        Worker.AskAfterShotsAsync(() => accumulator.Advance(run, timelyShots));

    /// <summary>Offers a joint estimate to the history. If the experiment has ended or is very busy, the point is lost.</summary>
    public void Record(Snapshot snapshot) => _ = Worker.AskAsync(() => accumulator.Record(snapshot));

    private async Task<Snapshot> JointCurrentAsync(IJointEstimate joint, CancellationToken cancellation)
    {
        if (joint.IsAlone)
        {
            await OwnCurrentAsync(cancellation);
        }

        return await joint.CurrentAsync(cancellation);
    }

    private async Task<Snapshot> OwnCurrentAsync(CancellationToken cancellation)
    {
        var run = Run;
        var latest = accumulator.Refitter.Latest;
        if (Worker.Ending is null && latest.Reviewed && latest.Run == run.Number && latest.Version == run.Version)
        {
            return latest;
        }

        var answer = new TaskCompletionSource<Snapshot>(TaskCreationOptions.RunContinuationsAsynchronously);
        await Worker.AskAsync(() => accumulator.Refitter.Read(answer), cancellation).WaitAsync(cancellation);
        return await answer.Task.WaitAsync(cancellation);
    }

    private Task<(long Run, T Detail)> ReadDetailAsync<T>(Func<Estimator, T> read, CancellationToken cancellation) =>
        Worker.AskAsync(() => (Run.Number, details.Charge(() => read(Run.Estimator))), cancellation);
}
