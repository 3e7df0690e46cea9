using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.Store.Archive;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Runs;

/// <summary>All of an experiment that changes, and the steps that change it. It has no threads and no locks of its own.</summary>
internal sealed class Accumulator : IDisposable
{
    /// <summary>Within a long batch, estimates come after so many rows.</summary>
    private const int RowsBetweenLooks = 256;

    /// <summary>The longest, in seconds, that a message may be expected to hold a thread of the pool.</summary>
    private const double QuickWork = 0.002;

    private readonly string name;
    private readonly ServerContext server;
    private readonly Model model;
    private readonly ArchiveWriter? archive;
    private readonly ShotIntake intake;
    private readonly Checkpointer checkpointer;
    private readonly LostRuns lostRuns;
    private readonly LogThrottle runLog;
    private readonly CancellationToken aborted;
    private volatile RunState run;
    private double secondsPerRow = Clock.Never;
    private double arrived;
    private int rowsUntilLook;

    public Accumulator(
        StoredExperiment stored,
        PreparedModel prepared,
        ServerContext server,
        IObserver<Snapshot> feed,
        IJointEstimate? joint,
        Action wake,
        CancellationToken aborted)
    {
        var definition = stored.Definition;
        (name, model, this.server, this.aborted) = (definition.Name, prepared.Model, server, aborted);
        run = new RunState(prepared, stored.Run);
        var layout = new ArchiveLayout(server.Store.Folder, definition);
        var tally = ArchiveCommits.Recover(layout, new RunCount(run.Number, run.Shots), server.Archive is not null);
        archive = server.Archive is null
            ? null
            : new ArchiveWriter(server.Archive, layout, tally, model.Controls.Count + model.Columns.Count, model.Record.Samples);
        Sources = new SourceTable(server, stored.Sources);
        intake = new ShotIntake(name, model, server, Sources, archive, OnRowAdded);
        checkpointer = new Checkpointer(definition.Id, server, Sources, archive, joint, wake);
        runLog = new LogThrottle(server.Time);
        lostRuns = new LostRuns(definition.Id, server);
        Refitter = new Refitter(name, server, snapshot =>
        {
            if (joint is null)
            {
                feed.OnNext(snapshot);
                Record(snapshot);
            }
            else if (joint.Show(snapshot) is { } shown)
            {
                Record(shown);
            }
        });
        joint?.Committed(new StoredPart(stored.Run, run.Shots), run.Version, null);
        Refitter.Begin(run);
    }

    public RunState Run => run;

    public SourceTable Sources { get; }

    public Refitter Refitter { get; }

    public int OpenTrajectories => intake.OpenTrajectories;

    /// <summary>When <see cref="DoWhatIsDue"/> next has work.</summary>
    public double NextDue => Math.Min(Refitter.NextDue, checkpointer.NextDue(run));

    /// <summary>
    /// Whether taking this message and refitting should be over in a moment. The likelihood works in bursts and the archive
    /// waits for the disk, so with either nothing is. Any thread may ask.
    /// </summary>
    public bool IsQuick(IngestMessage message) =>
        archive is null && !model.Estimation.Likelihood
        && Refitter.IsLight && (message.Request?.Batch?.Count ?? 1) * secondsPerRow < QuickWork;

    public IngestSession Open(Open request)
    {
        var receipt = Receipt.Parse(request.Receipt);
        var isLost = lostRuns.Includes(request, run);
        if (isLost && request.KnownRun >= run.Number)
        {
            GoPast(request.KnownRun);
        }

        var session = Sources.Open(request, receipt, isLost ? request.KnownRun : 0);
        if (session.Forgotten > 0)
        {
            server.Logger.ForgotRows(name, session.Forgotten, request.Source);
        }

        checkpointer.Hurry();
        server.Logger.SourceOpened(request.Source, name);
        return session;
    }

    /// <summary>
    /// Takes one message of a stream. Only if <paramref name="mayLinger"/> does it stop on the way for reviews.
    /// </summary>
    public void Take(IngestSession session, IngestMessage message, bool mayLinger)
    {
        // What a stream that has ended left in the queue was never acknowledged, so its client will send it again.
        if (!session.IsConnected)
        {
            return;
        }

        rowsUntilLook = mayLinger ? RowsBetweenLooks : int.MaxValue;
        switch (message.Request)
        {
            case null:
                Close(session, message.Error);
                break;
            case { Batch: { } batch }:
                TakeShots(session, message, batch.First, batch.Count);
                break;
            case { Fragment: { } fragment }:
                TakeShots(session, message, fragment.Number, 1);
                break;
            case { Flush: { } flush }:
                Sources.Report(session).Flush(flush.Token);
                checkpointer.Hurry();
                break;
            case { Retire: not null }:
                intake.AbandonAll(run, session.Source);
                Close(session, null);
                Sources.Retire(session.Source);
                break;
            default:
                Close(
                    session,
                    RequestException.BadRequest("After Open, each message must be a batch, a fragment, a flush or a retire."));
                break;
        }
    }

    /// <summary>Refits, checkpoints and reviews, in the order in which clients wait for them.</summary>
    public void DoWhatIsDue(bool shotsWait)
    {
        Refitter.RefitIfDue(Clock.Now);
        checkpointer.CheckpointIfDue(run, Clock.Now);
        Refitter.ReviewIfDue(Clock.Now, shotsWait);
    }

    /// <summary>Retires idle sources and abandons stale trajectories.</summary>
    public void Sweep()
    {
        Sources.RetireIdle();
        intake.ExpireTrajectories(run);
    }

    /// <summary>Ends the given run (0: the current one) and starts the next, on disk first.</summary>
    public void Reset(long ending)
    {
        if (ending > 0 && ending == run.Number - 1)
        {
            return;
        }

        if (ending != 0 && ending != run.Number)
        {
            throw new RequestException(
                ErrorCodes.RunChanged, Invariant($"Run {ending} cannot be ended: '{name}' is in run {run.Number}."));
        }

        Advance(run.Number + 1, null);
    }

    /// <summary>Goes on to a later run, on disk first. Nothing happens if it is there already.</summary>
    /// <param name="number">The run to start.</param>
    /// <param name="timelyShots">If the reset was missed, the shots that are known to have come before it.</param>
    public void Advance(long number, long? timelyShots)
    {
        if (number <= run.Number)
        {
            return;
        }

        Refitter.Review();
        var next = new RunState(run.Estimator.Prepared, number, server.Time.GetUtcNow());
        if (checkpointer.CommitReset(run, Refitter.Latest, next, Math.Max(0, run.Shots - timelyShots ?? 0)) is { } error)
        {
            throw RequestException.StoreFailed(error);
        }

        run = next;
        Refitter.Begin(next);
        if (runLog.Allows())
        {
            server.Logger.RunBegan(name, next.Number);
        }
    }

    /// <summary>Goes on past a run that the store has lost.</summary>
    public void GoPast(long lost)
    {
        var ended = run.Number;
        Advance(lostRuns.RunAfter(lost), null);
        server.Logger.WentPastLostRuns(name, lost, ended, run.Number);
    }

    /// <summary>Offers an estimate of the current run to the history.</summary>
    public void Record(Snapshot snapshot)
    {
        if (snapshot.Run == run.Number)
        {
            checkpointer.History.Offer(snapshot, run.Started);
        }
    }

    /// <summary>Commits and acknowledges all that has been taken.</summary>
    public void Finish()
    {
        Refitter.RefitIfDue(Clock.Never);
        checkpointer.CommitNow(run);
    }

    /// <summary>Ends every stream and read. Nothing more is committed.</summary>
    public void End(RequestException reason)
    {
        checkpointer.Land();
        Sources.EndAll(reason);
        Refitter.End(reason);
    }

    public void Dispose() => archive?.Dispose();

    private void TakeShots(IngestSession session, IngestMessage message, long first, int count)
    {
        if (ShotRules.CheckNumbers(first, count) is { } error)
        {
            Close(session, error);
            return;
        }

        var (started, rowsBefore) = (Clock.Now, run.Rows);
        arrived = message.Arrived;
        if (message.Request!.Batch is { } batch)
        {
            intake.Take(run, session, batch, message.Samples);
        }
        else
        {
            intake.Take(run, session, message.Request.Fragment, message.Samples);
        }

        if (run.Rows > rowsBefore)
        {
            // The lesser of two messages' costs leaves out a review on the way, or a lost time slice.
            var now = Clock.Now;
            var rows = run.Rows - rowsBefore;
            Refitter.MessageAdded(arrived, Math.Min(now - started, rows * secondsPerRow), now);
            secondsPerRow = (now - started) / rows;
        }

        if (session.Uncommitted is { IsOverfull: true })
        {
            Close(session, Tally.Overfull());
        }
    }

    private void Close(IngestSession session, RequestException? error)
    {
        Sources.Close(session, error);
        checkpointer.Hurry();
    }

    private void OnRowAdded()
    {
        aborted.ThrowIfCancellationRequested();
        Refitter.RowAdded(arrived);
        Refitter.FitIfRequired();
        if (model.Estimation.Refit == RefitPolicy.EveryShot)
        {
            Refitter.Refit();
        }

        if (--rowsUntilLook == 0)
        {
            rowsUntilLook = RowsBetweenLooks;
            Refitter.RefitIfDue(Clock.Now);
            Refitter.ReviewIfDue(Clock.Now, shotsWait: true);
        }
    }
}
