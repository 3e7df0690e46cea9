using System.Diagnostics.Metrics;

namespace OnlineSme.Ingest;

/// <summary>The server's instruments. Those of one experiment carry the tag <c>experiment</c>.</summary>
internal sealed class ServerMetrics : IDisposable
{
    public const string MeterName = "OnlineSme";

    private static readonly InstrumentAdvice<double> Seconds = new()
    {
        HistogramBucketBoundaries = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10],
    };

    public ServerMetrics()
    {
        Accepted = Meter.CreateCounter<long>("sme.rows.accepted", "{row}", "Rows that entered the statistics.");
        Duplicates = Meter.CreateCounter<long>("sme.rows.duplicate", "{row}", "Rows that were sent again, and skipped.");
        Rejected = Meter.CreateCounter<long>("sme.rows.rejected", "{row}", "Rows that were rejected, by code.");
        Latency = Duration("sme.estimate.latency", "From the arrival of a shot to the first estimate that covers it.");
        Reviews = Duration("sme.review.duration", "The global search with all checks.");
        Commits = Duration("sme.commit.duration", "One transaction of the store.");
        FailedCommits = Meter.CreateCounter<long>("sme.commit.failures", "{commit}", "Transactions that failed.");
        Subscribers = Meter.CreateUpDownCounter<long>("sme.subscribers", "{subscriber}", "Open subscriptions and waits.");
    }

    public Meter Meter { get; } = new(MeterName);

    public Counter<long> Accepted { get; }

    public Counter<long> Duplicates { get; }

    public Counter<long> Rejected { get; }

    public Histogram<double> Latency { get; }

    public Histogram<double> Reviews { get; }

    public Histogram<double> Commits { get; }

    public Counter<long> FailedCommits { get; }

    public UpDownCounter<long> Subscribers { get; }

    public static KeyValuePair<string, object?> Tag(string experiment) => new("experiment", experiment);

    /// <summary>Adds the gauges that are read from the experiments when metrics are collected.</summary>
    public void Observe(Func<IEnumerable<Experiment>> experiments)
    {
        Gauge("sme.run", "{run}", "The number of the current run.", experiment => experiment.Latest.Run);
        Gauge("sme.run.shots", "{shot}", "Shots in the current run.", experiment => experiment.Latest.Shots);
        Gauge(
            "sme.estimate.usable",
            null,
            "1 while the contrast estimate is usable.",
            experiment => experiment.Latest.Estimates[0].Usable ? 1 : 0);
        Gauge(
            "sme.experiment.failed", null, "1 if the experiment has stopped.", experiment => experiment.Failure is null ? 0 : 1);
        Gauge("sme.sources.connected", "{source}", "Sources that have a stream.", experiment => experiment.ConnectedSources);
        Gauge("sme.trajectories.open", "{trajectory}", "Unfinished trajectories.", experiment => experiment.OpenTrajectories);
        Gauge("sme.queue.size", "By", "Samples that wait to be accumulated.", experiment => experiment.QueuedBytes);

        void Gauge(string name, string? unit, string description, Func<Experiment, long> read) => Meter.CreateObservableGauge(
            name,
            () => experiments().Select(experiment => new Measurement<long>(read(experiment), Tag(experiment.Name))),
            unit,
            description);
    }

    public void Dispose() => Meter.Dispose();

    public Histogram<double> Duration(string name, string description) =>
        Meter.CreateHistogram(name, "s", description, advice: Seconds);
}
