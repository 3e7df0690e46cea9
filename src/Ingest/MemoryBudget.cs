using System.Runtime.CompilerServices;
using OnlineSme.Ingest.Memory;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>
/// Refuses a model that would not fit in the heap beside the others. It adds up estimates and does not measure, because an
/// experiment takes most of its memory only when shots come. Any thread may call it.
/// </summary>
/// <param name="table">The experiments that have been given their share.</param>
/// <param name="limits">The size of the heap.</param>
/// <param name="estimators">How many each experiment keeps. On a node of a cluster, the joint one is a second.</param>
internal sealed class MemoryBudget(ExperimentTable table, ServerLimits limits, Func<int> estimators)
{
    /// <summary>For the server itself, and for shots on their way.</summary>
    private const long ServerBytes = 32 << 20;

    /// <summary>The vectors in the score basis of a plain model.</summary>
    private const int UsualBasis = 32;

    /// <summary>The collector needs the rest to move things about.</summary>
    private const double UsableShare = 0.85;

    private readonly Lock gate = new();
    private readonly ConditionalWeakTable<PreparedModel, MemoryNeed> needs = [];
    private long reserved;

    /// <summary>The heap that leaves so much for experiments.</summary>
    public static long HeapFor(long bytes) => (long)Math.Ceiling((bytes + ServerBytes) / UsableShare);

    /// <summary>Prepares a model if there is room, and keeps that room for it meanwhile.</summary>
    public T Prepare<T>(Model model, Func<T> prepare, CancellationToken cancellation)
    {
        // Finding out the size of the basis takes time, so it is done only where the answer depends on it.
        var most = BasisSize.Most(model);
        var free = Free(Promised() + Volatile.Read(ref reserved));
        var isClear = model.HasReadout || Peak(model, most) <= free || Peak(model, 1) > free;
        var bytes = Peak(model, isClear ? Math.Min(most, UsualBasis) : BasisSize.Probe(model, cancellation));
        var promised = Promised();
        lock (gate)
        {
            Require(bytes, promised + reserved);
            reserved += bytes;
        }

        try
        {
            return prepare();
        }
        finally
        {
            lock (gate)
            {
                reserved -= bytes;
            }
        }
    }

    /// <summary>Throws unless there is room for one more experiment with this model.</summary>
    public void RequireRoom(PreparedModel prepared)
    {
        var need = NeedOf(prepared);
        var shared = table.Started.Any(experiment => experiment.Prepared == prepared);
        Require((shared ? 0 : need.Tables) + (estimators() * need.Run), Promised() + Volatile.Read(ref reserved));
    }

    private long Peak(Model model, int basis)
    {
        var need = MemoryNeed.Of(model, basis);
        return (need with { Run = estimators() * need.Run }).Peak;
    }

    private long Free(long taken) => Math.Max(0, (long)(UsableShare * limits.MemoryBytes) - ServerBytes - taken);

    private MemoryNeed NeedOf(PreparedModel prepared) => needs.GetValue(prepared, MemoryNeed.Of);

    private long Promised() => table.Started
        .CountBy(experiment => experiment.Prepared)
        .Sum(model => NeedOf(model.Key).Tables + (model.Value * estimators() * NeedOf(model.Key).Run));

    private void Require(long bytes, long taken)
    {
        var free = Free(taken);
        if (bytes > free)
        {
            throw new RequestException(
                ErrorCodes.OutOfMemory,
                Invariant($"The model needs about {bytes / 1e6:0} MB of memory, but the server can spare only {free / 1e6:0} MB ")
                + Invariant($"of its {limits.MemoryBytes / 1e6:0} MB; other experiments have {taken / 1e6:0} MB. ")
                + "Use fewer samples, settings or levels, or no window; "
                + Invariant($"or give the server a heap of {HeapFor(bytes + taken) / 1e6:0} MB or more."));
        }
    }
}
