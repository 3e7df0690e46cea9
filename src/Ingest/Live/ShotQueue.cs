using System.Threading.Channels;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;

namespace OnlineSme.Ingest.Live;

/// <summary>
/// The messages that wait for an experiment, in a Channel that is bounded by their number and by their bytes. A stream
/// that takes it over the bound waits until it is half empty, so each can exceed the bound by one message.
/// </summary>
internal sealed class ShotQueue(long mostBytes, Action wake)
{
    private readonly Channel<(IngestSession, IngestMessage)> channel =
        Channel.CreateBounded<(IngestSession, IngestMessage)>(1024);
    private readonly Lock gate = new();
    private TaskCompletionSource? room;
    private long bytes;

    public int Count => channel.Reader.Count;

    public long Bytes => Volatile.Read(ref bytes);

    /// <summary>Takes ownership of the message. False if the queue is closed.</summary>
    public async ValueTask<bool> WriteAsync(IngestSession session, IngestMessage message)
    {
        var length = message.Length;
        while (!channel.Writer.TryWrite((session, message)))
        {
            if (!await channel.Writer.WaitToWriteAsync())
            {
                message.Dispose();
                return false;
            }
        }

        Task? wait;
        lock (gate)
        {
            // The reader may have subtracted this message already; the sum comes right either way.
            bytes += length;
            wait = bytes > mostBytes ? (room ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task : null;
        }

        wake();
        await (wait ?? Task.CompletedTask);
        return true;
    }

    /// <summary>Passes ownership of the message to the caller.</summary>
    public bool TryRead(out (IngestSession Session, IngestMessage Message) item)
    {
        if (!channel.Reader.TryRead(out item))
        {
            return false;
        }

        lock (gate)
        {
            bytes -= item.Message.Length;
            if (bytes <= mostBytes / 2)
            {
                room?.SetResult();
                room = null;
            }
        }

        return true;
    }

    /// <summary>Takes no more. What is queued can still be read.</summary>
    public void Close() => channel.Writer.TryComplete();
}
