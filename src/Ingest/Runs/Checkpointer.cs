using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Ingest.Sources;
using OnlineSme.Store;
using OnlineSme.Store.Archive;

namespace OnlineSme.Ingest.Runs;

/// <summary>
/// Brings an experiment to disk, one checkpoint at a time, and acknowledges afterwards. For whoever holds the experiment.
/// </summary>
/// <remarks>
/// A checkpoint holds the statistics and every ledger that changed, taken at one moment, so the two always agree on disk.
/// When one fails, memory stays ahead and the streams end unacknowledged. What their clients resend is then a duplicate in
/// memory, and is acknowledged only once a later checkpoint has stored it; or, after a restart, it is new again.
/// </remarks>
internal sealed class Checkpointer(
    string experimentId, ServerContext server, SourceTable sources, ArchiveWriter? archive, IJointEstimate? joint, Action wake)
{
    private const double Interval = 0.02;
    private const double RetryInterval = 1;

    /// <summary>The most of the time that may go into saving a large estimator.</summary>
    private readonly TimeBudget saves = new(share: 0.1, burst: 0);

    private (Checkpoint Checkpoint, Task<StoreException?> Outcome)? inFlight;
    private long storedVersion;
    private double notBefore;
    private bool failed;
    private bool urgent;

    public HistorySampler History { get; } = new();

    /// <summary>When <see cref="CheckpointIfDue"/> next has work. The end of a commit calls <c>wake</c>.</summary>
    public double NextDue(RunState run) =>
        inFlight is not null || !HasChanges(run) ? Clock.Never : urgent ? 0 : Math.Max(notBefore, saves.AllowedAt);

    /// <summary>A client is waiting, so commit without the usual pause.</summary>
    public void Hurry()
    {
        urgent = true;
        if (inFlight is not null)
        {
            server.Committer.Hurry();
        }
    }

    public void CheckpointIfDue(RunState run, double now)
    {
        if (inFlight is { Outcome.IsCompleted: true })
        {
            Land();
        }

        if (now >= NextDue(run))
        {
            Start(run, new Checkpoint(experimentId, run.Save()));
            saves.Charge(now, Clock.Now);
        }
    }

    /// <summary>Commits all that has changed, and waits for it. Returns why that failed, or null.</summary>
    public StoreException? CommitNow(RunState run)
    {
        Land();
        if (HasChanges(run))
        {
            urgent = true;
            Start(run, new Checkpoint(experimentId, run.Save()));
        }

        return Land();
    }

    /// <summary>Commits the end of one run with the start of the next, and waits. If it fails, the old run can go on.</summary>
    public StoreException? CommitReset(RunState old, Snapshot result, RunState next, long lateShots)
    {
        Land();
        if (joint is null)
        {
            History.Add(result);
        }

        sources.ReportToAll();
        urgent = true;
        Start(next, new Checkpoint(experimentId, next.Save())
        {
            Ended = new EndedRun(old.Number, old.Started, next.Started, result.Shots),
            Results = [.. HistorySampler.Encode(result, result.ToMessage)],
            FinalPart = joint is null ? null : new StoredPart(old.Save(), old.Shots, next.Number, lateShots),
        });
        return Land();
    }

    /// <summary>Waits for the checkpoint in flight, if any. Returns why it failed, or null.</summary>
    public StoreException? Land()
    {
        if (inFlight is not var (checkpoint, outcome))
        {
            return null;
        }

        if (!outcome.IsCompleted)
        {
            server.Committer.Hurry();
        }

        var error = outcome.GetAwaiter().GetResult();
        (inFlight, failed) = (null, error is not null);
        if (error is not null)
        {
            sources.KeepChanges(checkpoint);
            sources.EndAll(RequestException.StoreFailed(error));
            (notBefore, urgent) = (Clock.Now + RetryInterval, false);
        }

        return error;
    }

    private bool HasChanges(RunState run) =>
        failed || sources.HasChanges || run.IsUnsaved || run.Version != storedVersion || History.HasPoints;

    private void Start(RunState run, Checkpoint checkpoint)
    {
        checkpoint = sources.TakeChanges(checkpoint with { History = History.Take() }, out var reports);
        var stored = new RunCount(run.Number, run.Shots);
        var rows = archive?.Seal(stored, checkpoint.Ended is { } ended ? new RunCount(ended.Number, ended.Shots) : stored);
        var commit = rows is null ? server.Committer.CommitAsync(checkpoint, urgent) : CommitWithAsync(rows, checkpoint, urgent);
        if (joint is not null)
        {
            commit = ShareAsync(commit, joint, new StoredPart(checkpoint.Run, run.Shots), run.Version, checkpoint.FinalPart);
        }

        var outcome = AcknowledgeAsync(commit, reports, run);
        outcome.ConfigureAwait(false).GetAwaiter().OnCompleted(wake);
        (inFlight, storedVersion, notBefore, urgent) = ((checkpoint, outcome), run.Version, Clock.Now + Interval, false);
    }

    private async Task CommitWithAsync(SealedRows rows, Checkpoint checkpoint, bool isUrgent)
    {
        await OwnThread.Run(() => archive!.Commits.BeforeCommit(rows));
        await server.Committer.CommitAsync(checkpoint, isUrgent);
        await OwnThread.Run(() => archive!.Commits.AfterCommit(rows));
    }

    private static async Task ShareAsync(Task commit, IJointEstimate joint, StoredPart current, long version, StoredPart? ended)
    {
        await commit;
        joint.Committed(current, version, ended);
    }

    private async Task<StoreException?> AcknowledgeAsync(
        Task commit, List<(IngestSession Session, Tally Tally)> reports, RunState run)
    {
        try
        {
            await commit;
        }
        catch (StoreException error)
        {
            reports.ForEach(report => report.Session.End(RequestException.StoreFailed(error)));
            return error;
        }

        var runId = server.RunId(run.Number, run.Started);
        reports.ForEach(report => report.Session.Deliver(report.Tally, run.Number, runId));
        return null;
    }
}
