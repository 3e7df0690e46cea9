using System.Threading.Channels;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Sources;

/// <summary>One stream of a source. Acknowledgements that its client has not yet read merge into one.</summary>
internal sealed class IngestSession(Source source)
{
    private readonly Lock gate = new();
    private readonly Channel<bool> news = Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { SingleReader = true });
    private Tally? unsent;
    private long run;
    private string runId = "";
    private long announcedRun;
    private long flushed;
    private bool ended;
    private RequestException? error;

    public Source Source => source;

    /// <summary>Whether its messages are still taken. For the experiment's thread, as is <see cref="Uncommitted"/>.</summary>
    public bool IsConnected => source.Session == this;

    public Tally? Uncommitted { get; set; }

    /// <summary>The run that its client knows and the store has lost, or 0.</summary>
    public long LostRun { get; init; }

    /// <summary>How many of its settled numbers the store has lost.</summary>
    public long Forgotten { get; init; }

    /// <summary>Passes on what is now on disk.</summary>
    public void Deliver(Tally tally, long currentRun, string currentRunId)
    {
        lock (gate)
        {
            if (ended)
            {
                return;
            }

            unsent?.Add(tally);
            unsent ??= tally;
            run = currentRun;
            runId = currentRunId;
            news.Writer.TryWrite(true);
            if (tally.IsLast || unsent.IsOverfull)
            {
                End(tally.IsLast ? tally.Error : Tally.Overfull());
            }
        }
    }

    /// <summary>Ends the stream after what has been delivered. The first end counts.</summary>
    public void End(RequestException? reason)
    {
        lock (gate)
        {
            if (!ended)
            {
                (ended, error) = (true, reason);
                news.Writer.Complete();
            }
        }
    }

    /// <summary>
    /// The next acknowledgement; null, or an exception, at the end. The first says only that the source is on disk.
    /// </summary>
    public async ValueTask<Acknowledgement?> NextAsync(CancellationToken cancellation)
    {
        while (await news.Reader.WaitToReadAsync(cancellation))
        {
            lock (gate)
            {
                news.Reader.TryRead(out _);
                var tally = unsent!;
                unsent = null;
                if (!tally.IsEmpty || run != announcedRun)
                {
                    var acknowledgement = tally.Finish(announcedRun = run, runId);
                    acknowledgement.Flushed = flushed = acknowledgement.Flushed == 0 ? flushed : acknowledgement.Flushed;
                    return acknowledgement;
                }
            }
        }

        return error is null ? null : throw new RequestException(error.Code, error.Message);
    }
}
