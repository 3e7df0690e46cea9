using System.Runtime.InteropServices;
using OnlineSme.Client.Sending;

namespace OnlineSme.Client;

/// <summary>
/// One shot that is sent while it is being measured, and counts when its last sample arrives. For one thread at a time.
/// The server rejects it as abandoned if it gets no fragment for a minute.
/// </summary>
public sealed class Trajectory
{
    private readonly Outbox outbox;
    private readonly Label label;
    private readonly int columns;
    private readonly int samplesPerColumn;

    internal Trajectory(Outbox outbox, Label label, int columns, int samplesPerColumn)
    {
        (this.outbox, this.label, this.columns, this.samplesPerColumn) = (outbox, label, columns, samplesPerColumn);
        Remaining = samplesPerColumn;
    }

    /// <summary>The samples per column that are still to come.</summary>
    public int Remaining { get; private set; }

    /// <summary>Its shot number, from the first fragment on. The outbox guards it.</summary>
    internal long? Number { get; set; }

    /// <summary>Whether the server is done with it, as it is early after a rejection. The outbox guards it.</summary>
    internal bool Settled { get; set; }

    /// <summary>Queues the next time samples of all columns, waiting while the source's buffer is full.</summary>
    /// <param name="samples">The same number of samples for each column, in the source's <see cref="SampleOrder"/>.</param>
    /// <param name="cancellation">Stops waiting for room; nothing is queued then.</param>
    public async ValueTask SendAsync<T>(ReadOnlyMemory<T> samples, CancellationToken cancellation = default) where T : unmanaged
    {
        while (Queue(samples.Span) is { } room)
        {
            await room.WaitAsync(cancellation).ConfigureAwait(false);
        }
    }

    /// <inheritdoc cref="SendAsync{T}(ReadOnlyMemory{T}, CancellationToken)"/>
    public ValueTask SendAsync<T>(T[] samples, CancellationToken cancellation = default) where T : unmanaged =>
        SendAsync(new ReadOnlyMemory<T>(samples), cancellation);

    /// <summary>The blocking form of <c>SendAsync</c>, for a digitiser's callback and its native buffer.</summary>
    /// <inheritdoc cref="SendAsync{T}(ReadOnlyMemory{T}, CancellationToken)"/>
    public void Send<T>(ReadOnlySpan<T> samples, CancellationToken cancellation = default) where T : unmanaged
    {
        while (Queue(samples) is { } room)
        {
            room.Wait(cancellation);
        }
    }

    private Task? Queue<T>(ReadOnlySpan<T> samples) where T : unmanaged
    {
        var (count, extra) = Math.DivRem(samples.Length, columns);
        if (extra != 0 || count > Remaining)
        {
            throw new ArgumentException(FormattableString.Invariant(
                $"A fragment must hold {columns} x n samples, with n up to {Remaining}, but holds {samples.Length}."));
        }

        var typed = label with { Type = Label.TypeOf<T>() };
        var room = count == 0
            ? null
            : outbox.TryAddFragment(
                this, MemoryMarshal.AsBytes(samples), typed, samplesPerColumn - Remaining, count == Remaining);
        Remaining -= room is null ? count : 0;
        return room;
    }
}
