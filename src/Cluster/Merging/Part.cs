using OnlineSme.Cluster.Broker;

namespace OnlineSme.Cluster.Merging;

/// <summary>One node's statistics for one run, as this node holds them. Times are those of this node's monotonic clock.</summary>
internal sealed class Part(PartEntry entry, byte[] state, double currentAt)
{
    public PartEntry Entry => entry;

    /// <summary>The saved estimator.</summary>
    public byte[] State => state;

    /// <summary>When its node was last known to hold no more than this.</summary>
    public double CurrentAt { get; set; } = currentAt;

    /// <summary>When its shots last grew, and how many the other nodes had then.</summary>
    public (double Time, long ShotsOfOthers) Grew { get; set; }

    /// <summary>Why it cannot be merged, once that has been found.</summary>
    public string? Fault { get; set; }
}
