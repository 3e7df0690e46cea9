using System.Diagnostics.Metrics;

namespace OnlineSme.Ingest.Context;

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

    public void Dispose() => Meter.Dispose();

    public Histogram<double> Duration(string name, string description) =>
        Meter.CreateHistogram(name, "s", description, advice: Seconds);
}
