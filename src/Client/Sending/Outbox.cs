using System.Buffers;
using System.Runtime.ExceptionServices;
using OnlineSme.V1;

namespace OnlineSme.Client.Sending;

/// <summary>
/// The shots of one source that are not yet settled, in the order of queueing. A hot path, shared by the senders, the
/// stream's writer and its reader. It never waits: where a caller must, it gets a task to wait on, and then tries again.
/// </summary>
/// <remarks>
/// A shot leaves at once if the writer is idle. Shots that come while it is busy join the last batch, so batches grow
/// with the load and nothing waits for one to fill.
/// </remarks>
internal sealed class Outbox(SourceOptions options)
{
    /// <summary>The size of message at which gRPC is fastest.</summary>
    private const int BatchBytes = 256 << 10;

    /// <summary>What an entry costs beside its buffer, so that tiny ones are bounded too.</summary>
    private const int EntryBytes = 192;

    private readonly Lock gate = new();
    private readonly LinkedList<Entry> kept = [];

    // The shared pool keeps too few arrays of one size for a full buffer.
    private readonly ArrayPool<byte> pool = ArrayPool<byte>.Create(maxArrayLength: 1 << 23, maxArraysPerBucket: 512);

    private LinkedListNode<Entry>? unsent;
    private Entry? writing;
    private TaskCompletionSource? wakeWriter;
    private TaskCompletionSource? changed;
    private ExceptionDispatchInfo? failure;
    private long bytes;
    private long places;
    private long? flushAfter;
    private long numbers;
    private long settled;
    private long rejected;
    private long wholeShotsKept;
    private bool retiring;

    public Delivery Delivery
    {
        get
        {
            lock (gate)
            {
                return new(numbers, settled - rejected, rejected);
            }
        }
    }

    /// <summary>Queues whole shots from the start of <paramref name="data"/>, and returns how many bytes it took.</summary>
    /// <remarks>If it took none, <paramref name="room"/> completes when there may be room.</remarks>
    public int TryAddShots(ReadOnlySpan<byte> data, int shotBytes, in Label label, out Task? room)
    {
        int length;
        TaskCompletionSource? writer;
        lock (gate)
        {
            if ((room = RoomLocked()) is not null)
            {
                return 0;
            }

            var batch = kept.Last?.Value;
            var joins = batch is { Sent: false, Trajectory: null } && batch.Label == label
                && batch.First + batch.Shots == numbers && batch.Length + shotBytes <= BatchBytes;
            var shots = Math.Clamp((BatchBytes - (joins ? batch!.Length : 0)) / shotBytes, 1, data.Length / shotBytes);
            length = shots * shotBytes;
            if (!joins)
            {
                batch = Keep(new() { Label = label, Place = ++places, First = numbers, Buffer = pool.Rent(length) });
            }

            Append(batch!, data[..length]);
            batch!.Shots += shots;
            wholeShotsKept += shots;
            numbers += shots;
            writer = TakeWriterLocked();
        }

        writer?.SetResult();
        return length;
    }

    /// <summary>Queues a fragment and returns null, or returns a task that completes when there may be room.</summary>
    public Task? TryAddFragment(Trajectory trajectory, ReadOnlySpan<byte> data, in Label label, int offset, bool last)
    {
        TaskCompletionSource? writer;
        lock (gate)
        {
            if (RoomLocked() is { } room)
            {
                return room;
            }

            if (trajectory.Settled)
            {
                return null;
            }

            var fragment = Keep(new()
            {
                Label = label,
                Place = ++places,
                First = trajectory.Number ??= numbers++,
                Shots = last ? 1 : 0,
                Trajectory = trajectory,
                Offset = offset,
                Buffer = pool.Rent(data.Length),
            });
            Append(fragment, data);
            wholeShotsKept += fragment.Shots;
            writer = TakeWriterLocked();
        }

        writer?.SetResult();
        return null;
    }

    /// <summary>Asks for a commit of all that is queued, and returns the place to give to <see cref="WhileUnsettled"/>.</summary>
    /// <param name="last">Whether to take no more shots, and retire once these are settled.</param>
    public long RequestFlush(bool last)
    {
        TaskCompletionSource? writer;
        long place;
        lock (gate)
        {
            place = places;
            flushAfter = wholeShotsKept > 0 ? place : null;
            retiring |= last;
            writer = TakeWriterLocked();
        }

        writer?.SetResult();
        return place;
    }

    /// <summary>Null once every whole shot up to that place is settled; otherwise a task to wait on.</summary>
    public Task? WhileUnsettled(long place)
    {
        lock (gate)
        {
            if (!kept.TakeWhile(entry => entry.Place <= place).Any(entry => entry.Shots > 0))
            {
                return null;
            }

            failure?.Throw();
            return ChangedLocked();
        }
    }

    /// <summary>The next message to write. If there is none, <paramref name="more"/> completes when there may be one.</summary>
    public IngestRequest? TryTake(out Task? more, CancellationToken streamEnded)
    {
        lock (gate)
        {
            // Checked under the lock, so that the wake-up which follows the stream's end cannot be missed.
            streamEnded.ThrowIfCancellationRequested();
            (more, writing) = (null, null);
            if (flushAfter is { } place && !(unsent?.Value.Place <= place))
            {
                flushAfter = null;
                return new() { Flush = new() };
            }

            if (unsent is not null)
            {
                (writing, unsent) = (unsent.Value, unsent.Next);
                writing.Sent = true;
                return writing.ToRequest(options.Order);
            }

            if (retiring && wholeShotsKept == 0)
            {
                return new() { Retire = new() };
            }

            // The writer resumes on the sender's own thread, which saves a hop on the way from shot to estimate.
            more = (wakeWriter = new()).Task;
            return null;
        }
    }

    /// <summary>Starts again from the oldest entry, for a new stream. The old stream's writer must have ended.</summary>
    public void Rewind()
    {
        lock (gate)
        {
            (unsent, writing) = (kept.First, null);
        }
    }

    /// <summary>Forgets what the server has settled.</summary>
    public void Settle(Acknowledgement acknowledgement)
    {
        bool wake;
        lock (gate)
        {
            for (var node = kept.First; node is not null;)
            {
                var next = node.Next;
                if (Covers(acknowledgement.Settled, node.Value.First))
                {
                    Forget(node);
                }

                node = next;
            }

            rejected += acknowledgement.Rejected;
            wake = retiring;
            SignalLocked();
        }

        if (wake)
        {
            WakeWriter();
        }
    }

    /// <summary>Ends the source: from now on, all who send or wait for shots get this error.</summary>
    public void Fail(Exception error)
    {
        lock (gate)
        {
            failure ??= ExceptionDispatchInfo.Capture(error);
            SignalLocked();
        }
    }

    public void WakeWriter()
    {
        TaskCompletionSource? writer;
        lock (gate)
        {
            writer = TakeWriterLocked();
        }

        writer?.SetResult();
    }

    private static bool Covers(Google.Protobuf.Collections.RepeatedField<ShotRange> ranges, long number)
    {
        for (int low = 0, high = ranges.Count - 1; low <= high;)
        {
            var middle = (low + high) / 2;
            if (number < ranges[middle].First)
            {
                high = middle - 1;
            }
            else if (number - ranges[middle].First >= ranges[middle].Count)
            {
                low = middle + 1;
            }
            else
            {
                return true;
            }
        }

        return false;
    }

    private Task? RoomLocked()
    {
        ObjectDisposedException.ThrowIf(retiring, typeof(ShotSource));
        failure?.Throw();
        return bytes < options.BufferBytes ? null
            : wholeShotsKept > 0 ? ChangedLocked()
            : throw new InvalidOperationException(
                "Unfinished trajectories fill the source's buffer. Measure fewer at once, or raise SourceOptions.BufferBytes.");
    }

    private Entry Keep(Entry entry)
    {
        var node = kept.AddLast(entry);
        unsent ??= node;
        bytes += entry.Buffer.Length + EntryBytes;
        return entry;
    }

    private void Append(Entry entry, ReadOnlySpan<byte> data)
    {
        if (entry.Length + data.Length > entry.Buffer.Length)
        {
            var larger = pool.Rent(Math.Min(4 * (entry.Length + data.Length), BatchBytes));
            entry.Buffer.AsSpan(0, entry.Length).CopyTo(larger);
            bytes += larger.Length - entry.Buffer.Length;
            pool.Return(entry.Buffer);
            entry.Buffer = larger;
        }

        data.CopyTo(entry.Buffer.AsSpan(entry.Length));
        entry.Length += data.Length;
    }

    private void Forget(LinkedListNode<Entry> node)
    {
        var entry = node.Value;
        unsent = node == unsent ? node.Next : unsent;
        kept.Remove(node);
        bytes -= entry.Buffer.Length + EntryBytes;
        wholeShotsKept -= entry.Shots;
        settled += entry.Trajectory is null ? entry.Shots : entry.Trajectory.Settled ? 0 : 1;
        entry.Trajectory?.Settled = true;

        // A trajectory can be rejected while the writer is still reading one of its fragments.
        if (entry != writing || entry.Trajectory is null)
        {
            pool.Return(entry.Buffer);
        }
    }

    private Task ChangedLocked() => (changed ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    private void SignalLocked()
    {
        changed?.SetResult();
        changed = null;
    }

    private TaskCompletionSource? TakeWriterLocked() => Interlocked.Exchange(ref wakeWriter, null);
}
