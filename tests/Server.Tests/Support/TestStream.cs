using Grpc.Core;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>An ingest stream that sends exactly what it is told to. Disposing of it cuts it.</summary>
internal sealed class TestStream(AsyncDuplexStreamingCall<IngestRequest, IngestResponse> call) : IDisposable
{
    private long token;

    public Opened Opened { get; private set; } = null!;

    /// <summary>What a client that has read this stream sends to open the next.</summary>
    public Open Next { get; private set; } = new();

    public static TestStream Unopened(ChannelBase channel) => new(new V1.Ingest.IngestClient(channel).Stream());

    public static async Task<TestStream> OpenAsync(ChannelBase channel, Open open)
    {
        var stream = Unopened(channel);
        await stream.SendAsync(new IngestRequest { Open = open });
        stream.Opened = (await stream.ReadAsync())!.Opened;
        stream.Next = new Open(open) { StoreId = stream.Opened.StoreId, ExperimentId = stream.Opened.ExperimentId };
        stream.Note(stream.Opened.Run, stream.Opened.RunId, stream.Opened.Receipt);
        return stream;
    }

    public Task SendAsync(IngestRequest request) => call.RequestStream.WriteAsync(request).UnlessEnded();

    public Task SendAsync(Batch batch) => SendAsync(new IngestRequest { Batch = batch });

    public Task SendAsync(Fragment fragment) => SendAsync(new IngestRequest { Fragment = fragment });

    public async Task<IngestResponse?> ReadAsync() =>
        await call.ResponseStream.MoveNext().Soon() ? call.ResponseStream.Current : null;

    /// <summary>Sends the batches and a flush, and returns the sum of the acknowledgements up to it.</summary>
    public async Task<Acknowledgement> SettleAsync(params Batch[] batches)
    {
        foreach (var batch in batches)
        {
            await SendAsync(batch);
        }

        await SendAsync(new IngestRequest { Flush = new Flush { Token = ++token } });
        return await SumAsync(until: sum => sum.Flushed == token);
    }

    /// <summary>Closes the client's side, and returns the sum of the remaining acknowledgements.</summary>
    public async Task<Acknowledgement> CloseAsync(bool retire = false)
    {
        if (retire)
        {
            await SendAsync(new IngestRequest { Retire = new Retire() });
        }

        await call.RequestStream.CompleteAsync().UnlessEnded();
        return await SumAsync(until: _ => false);
    }

    /// <summary>Adds up acknowledgements until the condition holds or the stream ends.</summary>
    public async Task<Acknowledgement> SumAsync(Func<Acknowledgement, bool> until)
    {
        var sum = new Acknowledgement();
        while (!until(sum) && await ReadAsync() is { Acknowledgement: var next })
        {
            Note(next.Run, next.RunId, next.Receipt);
            sum.Settled.AddRange(next.Settled);
            sum.Rejections.AddRange(next.Rejections);
            (sum.Accepted, sum.Duplicates) = (sum.Accepted + next.Accepted, sum.Duplicates + next.Duplicates);
            (sum.Rejected, sum.Run, sum.Flushed) = (sum.Rejected + next.Rejected, next.Run, next.Flushed);
        }

        return sum;
    }

    public void Dispose() => call.Dispose();

    private void Note(long run, string runId, string receipt) =>
        Next = new Open(Next) { KnownRun = run, KnownRunId = runId, Receipt = receipt };
}
