namespace OnlineSme.Ingest.Scheduling;

/// <summary>
/// Holds a repeated job to a share of the time. After a pause it may run freely for <paramref name="burst"/> seconds.
/// </summary>
internal sealed class TimeBudget(double share, double burst)
{
    private double lastCost = Clock.Never;
    private double lastStart;
    private double repaid;

    /// <summary>The lesser of the last two costs, so that one garbage collection or lost time slice does not count.</summary>
    public double Cost { get; private set; }

    /// <summary>When the job may run again.</summary>
    public double AllowedAt => repaid - (burst / share);

    /// <summary>The same, if until some time the job has only a smaller share.</summary>
    public double AllowedAtWith(double smallerShare, double until) =>
        Math.Max(AllowedAt, Math.Min(lastStart + (Cost / smallerShare), until));

    public void Charge(double started, double ended)
    {
        // The first run also compiles the code, which says nothing about the next.
        Cost = lastCost == Clock.Never ? 0 : Math.Min(lastCost, ended - started);
        lastCost = ended - started;
        lastStart = started;
        repaid = Math.Max(repaid, started) + (Cost / share);
    }
}
