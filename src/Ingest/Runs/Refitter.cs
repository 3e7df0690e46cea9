using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Ingest.Runs;

/// <summary>
/// Decides when a run is refitted and reviewed, and publishes the results. Each of the two jobs has a share of the time,
/// so shots keep flowing however heavy the model is and however often clients ask. For whoever holds the experiment.
/// </summary>
internal sealed class Refitter(string experiment, ServerContext server, Action<Snapshot> publish)
{
    /// <summary>The shares in a flood of shots, when a slightly older estimate costs less than a held-up source.</summary>
    private const double RefitsInFlood = 0.05, ReviewsInFlood = 0.05;

    private readonly FloodGauge flood = new();
    private readonly TimeBudget refits = new(share: 0.25, burst: 0.002);
    private readonly TimeBudget reviews = new(share: 0.2, burst: 0.01);
    private readonly List<Reader> readers = [];
    private volatile Snapshot latest = null!;
    private RunState run = null!;
    private string runId = "";
    private long fittedRows;
    private double lastShot;
    private double usualGap;
    private double oldestArrival = Clock.Never;
    private TimeSpan latency;
    private volatile bool reviewRequested;

    /// <summary>Any thread may read it.</summary>
    public Snapshot Latest => latest;

    /// <summary>Whether refits are over in a moment, and the rare review that the estimator requires is short.</summary>
    public bool IsLight => refits.Cost < 0.0005 && reviews.Cost < 0.05;

    /// <summary>When <see cref="RefitIfDue"/> or <see cref="ReviewIfDue"/> next has work.</summary>
    public double NextDue => Math.Min(IsStale ? RefitAllowedAt : Clock.Never, Math.Min(ScheduledReview, IdleReview));

    private bool IsStale => latest.Version != run.Version;

    private bool IsReviewed => run.Estimator.Reviewed;

    private double RefitAllowedAt => refits.AllowedAtWith(RefitsInFlood, flood.EndsAt);

    private double ScheduledReview => IsReviewed ? Clock.Never
        : reviewRequested ? reviews.AllowedAt
        : run.Estimator.ReviewDue ? reviews.AllowedAtWith(ReviewsInFlood, flood.EndsAt)
        : Clock.Never;

    /// <summary>
    /// A stream has paused when it has been quiet for longer than it usually is between messages, and for long enough to be
    /// worth a review. A waiting reader lowers the bar.
    /// </summary>
    private double IdleReview => IsReviewed ? Clock.Never
        : readers.Count > 0 ? lastShot + Math.Max(Math.Clamp(3 * usualGap, 0.005, 0.1), Math.Min(reviews.Cost / 4, 0.5))
        : lastShot + Math.Max(Math.Clamp(3 * usualGap, 0.05, 0.5), Math.Min(reviews.Cost, 2));

    /// <summary>Turns to a run, and publishes its first estimate.</summary>
    public void Begin(RunState next)
    {
        (run, fittedRows) = (next, -1);
        runId = server.RunId(next.Number, next.Started);
        Refit();
    }

    /// <summary>Notes that a row, which arrived then, waits for its estimate.</summary>
    public void RowAdded(double arrived) => oldestArrival = Math.Min(oldestArrival, arrived);

    /// <summary>Notes that a message which arrived then has added its last row, and the seconds that its rows took.</summary>
    public void MessageAdded(double arrived, double seconds, double now)
    {
        flood.Add(seconds, now);
        usualGap += (Math.Clamp(arrived - lastShot, 0, 0.2) - usualGap) / 4;
        lastShot = now;
    }

    /// <summary>
    /// Asks for a review as soon as the budget allows. Any thread may call it. False if one was asked for already.
    /// </summary>
    public bool RequestReview() => !reviewRequested && (reviewRequested = true);

    /// <summary>
    /// Gives the reader an estimate that covers every shot so far: a reviewed one, unless more shots come before the pause
    /// that would bring the review.
    /// </summary>
    public void Read(TaskCompletionSource<Snapshot> reader)
    {
        readers.Add(new Reader(run.Number, run.Version, run.Rows, reader));
        AnswerReaders();
    }

    /// <summary>Makes the fit that the estimator requires before its next row. Usually that is a review.</summary>
    public void FitIfRequired()
    {
        if (run.Estimator.FitRequired)
        {
            var started = Clock.Now;
            run.Estimator.Refit();
            fittedRows = run.Rows;
            (IsReviewed ? reviews : refits).Charge(started, Clock.Now);
        }
    }

    public void RefitIfDue(double now)
    {
        if (IsStale && now >= RefitAllowedAt)
        {
            Refit();
        }
    }

    public void ReviewIfDue(double now, bool shotsWait)
    {
        if (now >= ScheduledReview || (!shotsWait && now >= IdleReview))
        {
            Review();
        }
    }

    public void Refit()
    {
        var started = Clock.Now;
        if (fittedRows != run.Rows)
        {
            run.Estimator.Refit();
            fittedRows = run.Rows;
        }

        Publish();
        refits.Charge(started, Clock.Now);
    }

    /// <summary>Makes the latest estimate that of a batch fit.</summary>
    public void Review()
    {
        // The quick answer goes out first.
        if (IsStale)
        {
            Refit();
        }

        if (!IsReviewed)
        {
            var started = Clock.Now;
            run.Review();
            var ended = Clock.Now;
            reviews.Charge(started, ended);
            server.Metrics.Reviews.Record(ended - started, ServerMetrics.Tag(experiment));
            Publish();
        }
    }

    /// <summary>Fits every shot so far now, and reviews them if that is due.</summary>
    public void CatchUp()
    {
        if (run.Estimator.ReviewDue)
        {
            Review();
        }
        else if (IsStale)
        {
            Refit();
        }
    }

    public void End(RequestException reason)
    {
        readers.ForEach(reader => reader.Answer.TrySetException(reason));
        readers.Clear();
    }

    private void Publish()
    {
        reviewRequested &= !IsReviewed;
        var kinds = run.Estimator.Kinds;
        var estimates = new Estimate[kinds.Count];
        for (var i = 0; i < estimates.Length; i++)
        {
            estimates[i] = run.Estimator.Latest(kinds[i]);
        }

        if (oldestArrival != Clock.Never)
        {
            (latency, oldestArrival) = (TimeSpan.FromSeconds(Clock.Now - oldestArrival), Clock.Never);
            server.Metrics.Latency.Record(latency.TotalSeconds, ServerMetrics.Tag(experiment));
        }

        latest = new Snapshot
        {
            Experiment = experiment,
            Run = run.Number,
            RunId = runId,
            Time = server.Time.GetUtcNow(),
            Estimates = estimates,
            Reviewed = IsReviewed,
            Rejected = run.Rejected,
            Duplicates = run.Duplicates,
            Abandoned = run.Abandoned,
            Version = run.Version,
            Latency = latency,
        };
        publish(latest);
        AnswerReaders();
    }

    private void AnswerReaders()
    {
        for (var i = readers.Count - 1; i >= 0; i--)
        {
            var reader = readers[i];
            if (latest.Run > reader.Run || (latest.Version >= reader.Version && (latest.Reviewed || run.Rows > reader.Rows)))
            {
                reader.Answer.TrySetResult(latest);
                readers.RemoveAt(i);
            }
        }
    }

    private readonly record struct Reader(long Run, long Version, long Rows, TaskCompletionSource<Snapshot> Answer);
}
