using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>The order of the samples within one shot or fragment.</summary>
public enum SampleOrder
{
    /// <summary>[column, time]: all samples of the first column, then all of the next.</summary>
    ByColumn,

    /// <summary>[time, column]: the columns alternate, as in I, Q, I, Q.</summary>
    Interleaved,
}

/// <summary>How a <see cref="ShotSource"/> behaves.</summary>
public sealed class SourceOptions
{
    /// <summary>The order of the samples that it is given. It makes no difference to a model with one column.</summary>
    public SampleOrder Order { get; init; }

    /// <summary>The memory for shots that are not yet acknowledged. Sending waits while it is full.</summary>
    public long BufferBytes { get; init; } = 64 << 20;

    /// <summary>
    /// Keeps the source in the run in which it opened, as suits recorded data: after a reset, the rest of its shots are
    /// rejected. By default, shots that are queued after a reset count in the new run.
    /// </summary>
    public bool PinRun { get; init; }

    /// <summary>
    /// Called, on a background thread, with each reason for which shots were rejected. Without it, the next flush throws
    /// <see cref="ShotsRejectedException"/>, unless the only reason is that the run of an unpinned source had ended.
    /// </summary>
    public Action<Rejection>? OnRejected { get; init; }
}

/// <summary>What has become of a source's shots. An averaged row counts as one here.</summary>
/// <param name="Queued">Shots given to the source, which is also the number that the next will get.</param>
/// <param name="Delivered">Shots that the server has counted and stored.</param>
/// <param name="Rejected">Shots that the server has rejected.</param>
public readonly record struct Delivery(long Queued, long Delivered, long Rejected)
{
    /// <summary>Shots whose fate is not known yet.</summary>
    public long Pending => Queued - Delivered - Rejected;

    /// <summary>Delivered or rejected shots that the server has lost since, as its store was put back from a backup.</summary>
    public long Forgotten { get; init; }
}
