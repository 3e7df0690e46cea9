using System.Diagnostics.CodeAnalysis;
using System.Threading.Channels;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>
/// A live experiment. Any thread may call it; one at a time holds the gate and uses the <see cref="Accumulator"/>.
/// </summary>
/// <remarks>
/// Each experiment has a thread for all that may be slow: queued shots, reviews, checkpoints and requests. So a heavy one
/// takes only its share of the processor, and an exception stops only itself. A quick message that finds the experiment free
/// is accumulated and refitted on the thread that read it, which spares the estimate the wait for another thread to wake.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The event and token hold no handle, and late callers may use them.")]
internal sealed class Experiment
{
    /// <summary>Seconds of accumulating between two looks at the other work.</summary>
    private const double Turn = 0.002;

    private const int MostRequests = 1024;

    private readonly Lock gate = new();
    private readonly ManualResetEventSlim wake = new(initialState: false, spinCount: 0);
    private readonly CancellationTokenSource aborted = new();
    private readonly Channel<Request> requests = Channel.CreateBounded<Request>(MostRequests);
    private readonly ReadPacer details = new(share: 0.1, TimeProvider.System);
    private readonly ServerContext server;
    private readonly IObserver<Snapshot> feed;
    private readonly ShotQueue queue;
    private readonly Accumulator accumulator;
    private readonly Task worker;
    private RequestException? ending;
    private volatile bool workerWantsGate;
    private volatile bool sweepWanted;
    private double plannedWake;

    /// <summary>Continues from what is stored. Snapshots go to <paramref name="feed"/>, which must never block.</summary>
    public Experiment(
        StoredExperiment stored, PreparedModel prepared, ServerContext server, IObserver<Snapshot> feed, ICluster? cluster)
    {
        (Definition, Prepared, this.server, this.feed) = (stored.Definition, prepared, server, feed);
        queue = new ShotQueue(server.Limits.QueueBytes, wake.Set);
        Joint = cluster?.Join(this, feed);
        accumulator = new Accumulator(stored, prepared, server, feed, Joint, wake.Set, aborted.Token);
        worker = OwnThread.Run(Work);
    }

    public StoredDefinition Definition { get; }

    public string Name => Definition.Name;

    public string Id => Definition.Id;

    public PreparedModel Prepared { get; }

    public Model Model => Prepared.Model;

    /// <summary>The current run, for its counts. Its estimator is for <see cref="UseAsync"/> only.</summary>
    public RunState Run => accumulator.Run;

    /// <summary>The last snapshot published, without waiting.</summary>
    public Snapshot Latest => Joint?.Latest ?? accumulator.Refitter.Latest;

    /// <summary>Null unless the server is a node of a cluster.</summary>
    public IJointEstimate? Joint { get; }

    /// <summary>Why it has stopped, if it failed.</summary>
    public string? Failure => Ending is { Code: ErrorCodes.ExperimentFailed } error ? error.Message : null;

    public int ConnectedSources => accumulator.Sources.ConnectedCount;

    public int OpenTrajectories => accumulator.OpenTrajectories;

    public long QueuedBytes => queue.Bytes;

    private RequestException? Ending => Volatile.Read(ref ending);

    /// <summary>Starts a stream. End it by submitting <see cref="IngestMessage.EndOfStream"/>.</summary>
    public Task<IngestSession> OpenAsync(Open request, CancellationToken cancellation = default) =>
        Ask(() => accumulator.Open(request), cancellation);

    /// <summary>
    /// Takes ownership of a stream's next message, and waits while the queue is full. False if no more are taken.
    /// </summary>
    public ValueTask<bool> SubmitAsync(IngestSession session, IngestMessage message)
    {
        // The worker reads the queue only inside the gate, so this message cannot overtake the one before it.
        if (queue.Count > 0 || workerWantsGate || !accumulator.IsQuick(message) || !gate.TryEnter())
        {
            return queue.WriteAsync(session, message);
        }

        try
        {
            if (Ending is null)
            {
                accumulator.Take(session, message, mayLinger: false);
                accumulator.Refitter.RefitIfDue(Clock.Now);
                if (accumulator.NextDue < plannedWake)
                {
                    plannedWake = double.NegativeInfinity;
                    wake.Set();
                }
            }
        }
        catch (Exception error)
        {
            Fail(error);
        }
        finally
        {
            gate.Exit();
            message.Dispose();
        }

        return ValueTask.FromResult(Ending is null);
    }

    /// <summary>An estimate that covers every acknowledged shot. It is reviewed unless shots keep coming.</summary>
    public Task<Snapshot> CurrentAsync(CancellationToken cancellation) =>
        Joint is null ? OwnCurrentAsync(cancellation) : JointCurrentAsync(Joint, cancellation);

    /// <summary>The mean traces behind the latest estimate, and their run.</summary>
    public Task<(long Run, IReadOnlyList<MeanTrace> Traces)> TracesAsync(CancellationToken cancellation) => details.RunAsync(
        async () => (Joint is null ? null : await Joint.TracesAsync())
            ?? await Ask(() => (Run.Number, details.Charge(() => Run.Estimator.Traces())), cancellation),
        cancellation);

    /// <summary>The scores of the latest rows, and their run.</summary>
    public Task<(long Run, IReadOnlyList<TrajectoryScore> Scores)> RecentScoresAsync(int count, CancellationToken cancellation) =>
        details.RunAsync(
            () => Ask(() => (Run.Number, details.Charge(() => Run.Estimator.RecentScores(count))), cancellation), cancellation);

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
        var (run, latest) = (Run, accumulator.Refitter.Latest);
        if (Ending is null && latest.Reviewed && latest.Run == run.Number && latest.Version == run.Version)
        {
            return latest;
        }

        var answer = new TaskCompletionSource<Snapshot>(TaskCreationOptions.RunContinuationsAsynchronously);
        await Ask(() => accumulator.Refitter.Read(answer), cancellation).WaitAsync(cancellation);
        return await answer.Task.WaitAsync(cancellation);
    }

    /// <summary>Reads from the run's estimator, on the experiment's thread. Shots wait meanwhile.</summary>
    public Task<T> UseAsync<T>(Func<RunState, T> read) => Ask(() => read(Run));

    /// <summary>Has the shots so far reviewed as soon as the share of time for reviews allows.</summary>
    public void RequestReview()
    {
        if (accumulator.Refitter.RequestReview())
        {
            wake.Set();
        }
    }

    /// <summary>Ends the given run, or with 0 the current one. Shots that have already arrived stay in it.</summary>
    public Task ResetAsync(long run, CancellationToken cancellation = default) => Ask(
        () =>
        {
            TakeQueued(queue.Count, Clock.Never);
            accumulator.Reset(run);
        },
        cancellation);

    /// <summary>Follows a reset that the cluster has agreed on, as in <see cref="Accumulator.Advance"/>.</summary>
    public Task AdvanceAsync(long run, long? timelyShots) => Ask(() =>
    {
        TakeQueued(queue.Count, Clock.Never);
        accumulator.Advance(run, timelyShots);
    });

    /// <summary>Offers a joint estimate to the history. If the experiment has ended or is very busy, the point is lost.</summary>
    public void Record(Snapshot snapshot) => _ = Ask(() => accumulator.Record(snapshot));

    /// <summary>Has idle sources retired and stale trajectories abandoned, before any later request is served.</summary>
    public void RequestSweep()
    {
        sweepWanted = true;
        wake.Set();
    }

    /// <summary>Takes no more, commits and acknowledges what is queued, and ends every stream.</summary>
    public Task DrainAsync()
    {
        End(RequestException.ShuttingDown());
        return worker;
    }

    /// <summary>Stops as soon as it can, and commits nothing more.</summary>
    public void Abort(RequestException reason)
    {
        Interlocked.CompareExchange(ref ending, reason, null);
        aborted.Cancel();
        End(reason);
    }

    private void End(RequestException reason)
    {
        Interlocked.CompareExchange(ref ending, reason, null);
        queue.Close();
        requests.Writer.TryComplete();
        wake.Set();
    }

    /// <summary>Stops because of a fault, and logs it.</summary>
    public void Fail(Exception error)
    {
        // The estimator may be halfway through a change, so its state must not reach the store.
        if (!aborted.IsCancellationRequested)
        {
            server.Logger.Failed(Name, error);
            Abort(new RequestException(ErrorCodes.ExperimentFailed, $"The experiment '{Name}' has stopped: {error.Message}"));
        }
    }

    private void Work()
    {
        try
        {
            while (Ending is null)
            {
                var wait = TakeTurn() - Clock.Now;
                if (wait > 0 && Ending is null)
                {
                    wake.Wait(wait > int.MaxValue / 1000 ? Timeout.Infinite : (int)Math.Ceiling(wait * 1000));
                }
            }

            lock (gate)
            {
                TakeQueued(int.MaxValue, Clock.Never);
                aborted.Token.ThrowIfCancellationRequested();
                accumulator.Finish();
            }
        }
        catch (Exception error)
        {
            Fail(error);
        }

        TellEveryone(Ending!);
    }

    /// <summary>Does a little of each kind of work, and returns when there will be more.</summary>
    private double TakeTurn()
    {
        wake.Reset();
        workerWantsGate = true;
        lock (gate)
        {
            workerWantsGate = false;
            aborted.Token.ThrowIfCancellationRequested();
            TakeQueued(int.MaxValue, Clock.Now + Turn);
            accumulator.DoWhatIsDue(shotsWait: queue.Count > 0);

            // A turn of a heavy model takes seconds, so it serves all who wait; but not those who come meanwhile.
            var waiting = requests.Reader.Count;
            SweepIfWanted();
            for (; waiting > 0 && Ending is null && requests.Reader.TryRead(out var request); waiting--)
            {
                request.Run();
            }

            return plannedWake = queue.Count > 0 || requests.Reader.Count > 0 ? double.NegativeInfinity : accumulator.NextDue;
        }
    }

    private void SweepIfWanted()
    {
        if (sweepWanted)
        {
            sweepWanted = false;

            // A fragment that only waits in the queue is not late.
            TakeQueued(OpenTrajectories > 0 ? queue.Count : 0, Clock.Never);
            accumulator.Sweep();
        }
    }

    private void TakeQueued(int most, double until)
    {
        for (; most > 0 && Clock.Now < until && queue.TryRead(out var item); most--)
        {
            using var message = item.Message;
            aborted.Token.ThrowIfCancellationRequested();
            accumulator.Take(item.Session, message, mayLinger: true);
        }
    }

    private void TellEveryone(RequestException reason)
    {
        // Whoever ended the experiment may not have closed the queues yet.
        End(reason);
        lock (gate)
        {
            while (queue.TryRead(out var item))
            {
                item.Message.Dispose();
            }

            while (requests.Reader.TryRead(out var request))
            {
                request.Refuse(reason);
            }

            accumulator.End(reason);
            accumulator.Dispose();
            Joint?.End(reason);
            feed.OnError(reason);
        }
    }

    private Task<bool> Ask(Action work, CancellationToken cancellation = default) => Ask(
        () =>
        {
            work();
            return true;
        },
        cancellation);

    /// <summary>Queues work for the experiment's thread. It is skipped if it is cancelled before its turn.</summary>
    private Task<T> Ask<T>(Func<T> work, CancellationToken cancellation = default)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        if (!requests.Writer.TryWrite(new Request(Run, answer.SetException)))
        {
            answer.SetException(
                Ending ?? new RequestException(
                    ErrorCodes.Busy, Invariant($"{MostRequests} requests wait for '{Name}'. Try again shortly.")));
        }

        wake.Set();
        return answer.Task;

        void Run()
        {
            if (cancellation.IsCancellationRequested)
            {
                answer.SetCanceled(cancellation);
                return;
            }

            try
            {
                answer.SetResult(work());
            }
            catch (RequestException refusal)
            {
                answer.SetException(refusal);
            }
            catch (Exception error)
            {
                Fail(error);
                answer.SetException(Ending!);
            }
        }
    }

    private sealed record Request(Action Run, Action<Exception> Refuse);
}
