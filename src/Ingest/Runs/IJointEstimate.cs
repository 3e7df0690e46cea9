using OnlineSme.Ingest.Requests;
using OnlineSme.Store;

namespace OnlineSme.Ingest.Runs;

/// <summary>One experiment as all its nodes see it together. Any thread may call it, and nothing here blocks.</summary>
internal interface IJointEstimate
{
    Snapshot Latest { get; }

    /// <summary>Whether no other node has shots in this run, so that this node's own estimate is the joint one.</summary>
    bool IsAlone { get; }

    /// <summary>Takes this node's own estimate. Returns what the history should be offered, if anything.</summary>
    Snapshot? Show(Snapshot own);

    /// <summary>Takes what has reached the disk, before it is acknowledged.</summary>
    /// <param name="current">The current run.</param>
    /// <param name="version">Its <see cref="RunState.Version"/>.</param>
    /// <param name="ended">The run that a reset has just ended, if any.</param>
    void Committed(StoredPart current, long version, StoredPart? ended);

    /// <summary>The estimate, once it and the results of ended runs cover all that has been committed or received.</summary>
    Task<Snapshot> CurrentAsync(CancellationToken cancellation);

    /// <summary>Something of the last merge's estimator, or null if the node is alone.</summary>
    Task<(long Run, T Detail)?> ReadAsync<T>(Func<Estimator, T> read);

    /// <summary>Adds the other nodes' counts to a description that has this node's.</summary>
    void AddOthers(V1.Experiment summary);

    /// <summary>Publishes no more.</summary>
    void End(RequestException reason);
}
