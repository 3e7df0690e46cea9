namespace OnlineSme.Store;

/// <summary>What never changes about an experiment.</summary>
internal sealed record StoredDefinition(string Id, string Name, string ModelText, byte[] Basis, DateTimeOffset Created);

/// <summary>The current run: its saved estimator, and the counts of rows that did not enter it.</summary>
internal sealed record StoredRun(
    long Number, DateTimeOffset Started, long Rejected, long Duplicates, long Abandoned, byte[] State);

/// <summary>One node's part of a run that several nodes share.</summary>
/// <param name="Run">Its statistics and counts.</param>
/// <param name="Shots">The shots in them.</param>
/// <param name="NextRun">The run that the node went on to, or 0 while this one lasts.</param>
/// <param name="LateShots">The most that it may have taken after a reset that it missed.</param>
internal sealed record StoredPart(StoredRun Run, long Shots, long NextRun = 0, long LateShots = 0);

/// <summary>A source, with the encoded numbers of its settled shots.</summary>
internal sealed record StoredSource(string Id, DateTimeOffset LastSeen, bool Retired, byte[] Ledger);

/// <summary>All that an experiment needs to continue.</summary>
internal sealed record StoredExperiment(StoredDefinition Definition, StoredRun Run, IReadOnlyList<StoredSource> Sources)
{
    /// <summary>From the <see cref="RunMarks"/>. It is above the current run if the store has gone back.</summary>
    public long HighestRun { get; init; }
}

/// <summary>A run that has been reset.</summary>
internal sealed record EndedRun(long Number, DateTimeOffset Started, DateTimeOffset Ended, long Shots);

/// <summary>An encoded estimate, as a point of the history or as a run's result.</summary>
internal sealed record StoredEstimate(long Run, string Estimator, long Shots, DateTimeOffset Time, byte[] Message);

/// <summary>One experiment's changes, which reach the disk together or not at all. Writing them twice is harmless.</summary>
internal sealed record Checkpoint(string ExperimentId, StoredRun Run)
{
    public IReadOnlyList<StoredSource> Sources { get; init; } = [];

    public IReadOnlyList<string> ForgottenSources { get; init; } = [];

    /// <summary>Enumerated by the committer, so that a lazy sequence is encoded off the experiment's thread.</summary>
    public IEnumerable<StoredEstimate> History { get; init; } = [];

    /// <summary>Set by a reset, when <see cref="Run"/> is the new run.</summary>
    public EndedRun? Ended { get; init; }

    /// <summary>The final estimates of <see cref="Ended"/>.</summary>
    public IReadOnlyList<StoredEstimate> Results { get; init; } = [];

    /// <summary>On a node of a cluster, its own part of <see cref="Ended"/>.</summary>
    public StoredPart? FinalPart { get; init; }

    /// <summary>Roughly what it costs to write.</summary>
    public long Bytes => Run.State.Length + Sources.Sum(source => source.Ledger.Length + 100L);
}
