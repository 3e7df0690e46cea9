using System.Diagnostics.CodeAnalysis;
using System.Threading.Channels;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Live;

/// <summary>
/// An experiment's thread, and the gate that lets one thread at a time use its <see cref="Accumulator"/>. Any thread may call it.
/// </summary>
/// <remarks>
/// The thread does all that may be slow: queued shots, reviews, checkpoints and requests. So a heavy experiment takes only
/// its share of the processor, and an exception stops only itself.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The event and token hold no handle, and late callers may use them.")]
internal sealed class ExperimentWorker
{
    /// <summary>Seconds of accumulating between two looks at the other work.</summary>
    private const double Turn = 0.002;

    private const double AtOnce = double.NegativeInfinity;
    private const int MostRequests = 1024;

    private readonly Lock gate = new();
    private readonly ManualResetEventSlim wake = new(initialState: false, spinCount: 0);
    private readonly CancellationTokenSource aborted = new();
    private readonly Channel<IQueuedRequest> requests = Channel.CreateBounded<IQueuedRequest>(MostRequests);
    private readonly string name;
    private readonly ServerContext server;
    private readonly ShotQueue queue;
    private Accumulator accumulator = null!;
    private Task thread = Task.CompletedTask;
    private RequestException? ending;
    private volatile bool sweepWanted;
    private volatile bool threadWantsGate;
    private double plannedWake;

    public ExperimentWorker(string name, ServerContext server)
    {
        this.name = name;
        this.server = server;
        queue = new ShotQueue(server.Limits.QueueBytes, Wake);
    }

    /// <summary>Why it takes no more work, or null while it does.</summary>
    public RequestException? Ending => Volatile.Read(ref ending);

    public CancellationToken Aborted => aborted.Token;

    public long QueuedBytes => queue.Bytes;

    /// <summary>Starts the thread. The last thing that it does is to call <paramref name="ended"/>.</summary>
    public void Start(Accumulator target, Action<RequestException> ended)
    {
        accumulator = target;
        thread = OwnThread.Run(() =>
        {
            WorkUntilEnded();
            TellEveryone(Ending!, ended);
        });
    }

    public void Wake() => wake.Set();

    /// <summary>
    /// Takes ownership of a stream's next message, and waits while the queue is full. False if no more are taken.
    /// </summary>
    public ValueTask<bool> SubmitAsync(IngestSession session, IngestMessage message) =>
        TryTakeDirectly(session, message) ? ValueTask.FromResult(Ending is null) : queue.WriteAsync(session, message);

    /// <summary>Queues work for the thread. Shots wait while it runs. It is skipped if cancelled before its turn.</summary>
    public Task<T> AskAsync<T>(Func<T> work, CancellationToken cancellation = default)
    {
        var request = new QueuedRequest<T>(work, cancellation);
        if (!requests.Writer.TryWrite(request))
        {
            request.Refuse(Ending ?? new RequestException(
                ErrorCodes.Busy, Invariant($"{MostRequests} requests wait for '{name}'. Try again shortly.")));
        }

        Wake();
        return request.Answer;
    }

    /// <inheritdoc cref="AskAsync{T}"/>
    public Task AskAsync(Action work, CancellationToken cancellation = default) => AskAsync(
        () =>
        {
            work();
            return true;
        },
        cancellation);

    /// <summary>Queues work that must follow every shot that has arrived by its turn.</summary>
    public Task AskAfterShotsAsync(Action work, CancellationToken cancellation = default) => AskAsync(
        () =>
        {
            TakeQueued(queue.Count, Clock.Never);
            work();
        },
        cancellation);

    /// <summary>Has idle sources retired and stale trajectories abandoned, before any later request is served.</summary>
    public void RequestSweep()
    {
        sweepWanted = true;
        Wake();
    }

    /// <summary>Takes no more, commits and acknowledges what is queued, and ends every stream.</summary>
    public Task DrainAsync()
    {
        End(RequestException.ShuttingDown());
        return thread;
    }

    /// <summary>Stops as soon as it can, and commits nothing more.</summary>
    public void Abort(RequestException reason)
    {
        Interlocked.CompareExchange(ref ending, reason, null);
        aborted.Cancel();
        End(reason);
    }

    /// <summary>Stops because of a fault, and logs it.</summary>
    public void Fail(Exception error)
    {
        // The estimator may be halfway through a change, so its state must not reach the store.
        if (!aborted.IsCancellationRequested)
        {
            server.Logger.Failed(name, error);
            Abort(new(ErrorCodes.ExperimentFailed, $"The experiment '{name}' has stopped: {RequestException.Cause(error)}"));
        }
    }

    /// <summary>
    /// The bypass of the queue. A quick message that finds the experiment free is accumulated and refitted on the thread that
    /// read it, which spares the estimate the wait for another thread to wake. False leaves the message with the caller.
    /// </summary>
    private bool TryTakeDirectly(IngestSession session, IngestMessage message)
    {
        // The queue is read only inside the gate, so this message cannot overtake the one before it.
        if (queue.Count > 0 || threadWantsGate || !accumulator.IsQuick(message) || !gate.TryEnter())
        {
            return false;
        }

        try
        {
            if (Ending is null)
            {
                accumulator.Take(session, message, mayLinger: false);
                accumulator.Refitter.RefitIfDue(Clock.Now);
                if (accumulator.NextDue < plannedWake)
                {
                    plannedWake = AtOnce;
                    Wake();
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

        return true;
    }

    private void WorkUntilEnded()
    {
        try
        {
            while (Ending is null)
            {
                SleepUntil(TakeTurn());
            }

            lock (gate)
            {
                TakeQueued(int.MaxValue, Clock.Never);
                Aborted.ThrowIfCancellationRequested();
                accumulator.Finish();
            }
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    private void SleepUntil(double time)
    {
        var milliseconds = Math.Ceiling((time - Clock.Now) * 1000);
        if (milliseconds > 0 && Ending is null)
        {
            wake.Wait(milliseconds > int.MaxValue ? Timeout.Infinite : (int)milliseconds);
        }
    }

    /// <summary>Does a little of each kind of work, and returns when there will be more.</summary>
    private double TakeTurn()
    {
        wake.Reset();
        threadWantsGate = true;
        lock (gate)
        {
            threadWantsGate = false;
            Aborted.ThrowIfCancellationRequested();
            TakeQueued(int.MaxValue, Clock.Now + Turn);
            accumulator.DoWhatIsDue(shotsWait: queue.Count > 0);

            // A turn of a heavy model takes seconds, so it serves all who wait; but not those who come meanwhile.
            var waiting = requests.Reader.Count;
            SweepIfWanted();
            ServeRequests(waiting);
            plannedWake = queue.Count > 0 || requests.Reader.Count > 0 ? AtOnce : accumulator.NextDue;
            return plannedWake;
        }
    }

    private void TakeQueued(int most, double until)
    {
        for (; most > 0 && Clock.Now < until && queue.TryRead(out var item); most--)
        {
            using var message = item.Message;
            Aborted.ThrowIfCancellationRequested();
            accumulator.Take(item.Session, message, mayLinger: true);
        }
    }

    private void SweepIfWanted()
    {
        if (sweepWanted)
        {
            sweepWanted = false;

            // A fragment that only waits in the queue is not late.
            TakeQueued(accumulator.OpenTrajectories > 0 ? queue.Count : 0, Clock.Never);
            accumulator.Sweep();
        }
    }

    private void ServeRequests(int most)
    {
        for (; most > 0 && Ending is null && requests.Reader.TryRead(out var request); most--)
        {
            try
            {
                request.Serve();
            }
            catch (RequestException refusal)
            {
                request.Refuse(refusal);
            }
            catch (Exception error)
            {
                Fail(error);
                request.Refuse(Ending!);
            }
        }
    }

    private void End(RequestException reason)
    {
        Interlocked.CompareExchange(ref ending, reason, null);
        queue.Close();
        requests.Writer.TryComplete();
        Wake();
    }

    private void TellEveryone(RequestException reason, Action<RequestException> ended)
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
            ended(reason);
        }
    }
}
