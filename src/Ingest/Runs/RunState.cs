using OnlineSme.Ingest.Wire;
using OnlineSme.Store;

namespace OnlineSme.Ingest.Runs;

/// <summary>
/// The current run. Only whoever holds the experiment changes it or uses the estimator; anyone may read the counts.
/// </summary>
internal sealed class RunState
{
    private byte[]? saved;
    private long rows;
    private long rejected;
    private long duplicates;

    public RunState(PreparedModel prepared, long number, DateTimeOffset started) =>
        (Estimator, Number, Started) = (new Estimator(prepared), number, started);

    public RunState(PreparedModel prepared, StoredRun stored)
    {
        Estimator = Estimator.Restore(prepared, stored.State);
        (Number, Started, rejected, duplicates, Abandoned, saved) = stored;
        Shots = Estimator.Shots;
    }

    public Estimator Estimator { get; }

    public Clipping Clipping => field ??= new(Estimator.Prepared.Model);

    public long Number { get; }

    public DateTimeOffset Started { get; }

    public long Shots { get; private set; }

    /// <summary>Rows accepted since this process took up the run.</summary>
    public long Rows => Volatile.Read(ref rows);

    public long Rejected => Volatile.Read(ref rejected);

    public long Duplicates => Volatile.Read(ref duplicates);

    public long Abandoned { get; private set; }

    /// <summary>Grows whenever any count does.</summary>
    public long Version => Rows + Rejected + Duplicates;

    /// <summary>Whether the estimator has changed since <see cref="Save"/>.</summary>
    public bool IsUnsaved => saved is null;

    /// <summary>Notes that the estimator has taken a row.</summary>
    public void CountAccepted()
    {
        saved = null;
        Shots = Estimator.Shots;
        rows++;
    }

    public void CountRejected(long count, bool abandoned)
    {
        Abandoned += abandoned ? count : 0;
        rejected += count;
    }

    public void CountDuplicates(long count) => duplicates += count;

    public void Review()
    {
        Estimator.Review();
        saved = null;
    }

    public StoredRun Save() => new(Number, Started, rejected, duplicates, Abandoned, saved ??= Estimator.Save());
}
