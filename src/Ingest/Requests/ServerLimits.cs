namespace OnlineSme.Ingest.Requests;

/// <summary>The bounds on what clients can make a server hold or do.</summary>
internal sealed record ServerLimits
{
    public const int MessageBytes = 64 << 20;

    public int Experiments { get; init; } = 1024;

    /// <summary>Subscriptions and waits, over all experiments.</summary>
    public int Subscribers { get; init; } = 4096;

    /// <summary>Streams of server-sent events, each of which may follow all experiments.</summary>
    public int EventStreams { get; init; } = 256;

    /// <summary>Models that are prepared at once.</summary>
    public int Preparations { get; init; } = Math.Clamp(Environment.ProcessorCount / 2, 2, 4);

    public TimeSpan PreparationTime { get; init; } = TimeSpan.FromMinutes(2);

    /// <summary>How long a model may be worked on while heavy ones have all the turns.</summary>
    public TimeSpan TrialTime { get; init; } = TimeSpan.FromSeconds(3);

    /// <summary>The hard limit of the heap, which a container's limit also sets, or else the machine's memory.</summary>
    public long MemoryBytes { get; init; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>Sources of one experiment that have not retired. As many retired ones are remembered by name.</summary>
    public int Sources { get; init; } = 1024;

    /// <summary>How long a source may be without a stream before it retires.</summary>
    public TimeSpan SourceLifetime { get; init; } = TimeSpan.FromDays(7);

    /// <summary>Gaps in the settled numbers of one source.</summary>
    public int Gaps { get; init; } = 4096;

    /// <summary>Unfinished trajectories of one experiment.</summary>
    public int Trajectories { get; init; } = 4096;

    public long TrajectoryBytes { get; init; } = 128 << 20;

    /// <summary>How long an unfinished trajectory may go without a fragment.</summary>
    public TimeSpan TrajectoryLifetime { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>Samples that wait for one experiment. Beyond this its streams are not read.</summary>
    public long QueueBytes { get; init; } = 4 << 20;
}
