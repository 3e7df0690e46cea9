using Grpc.Core;
using Grpc.Net.Client;
using OnlineSme.V1;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>
/// One ingest stream through the generated stub alone, which is the same for our server and for a bare endpoint.
/// </summary>
internal sealed class BareSender : IDisposable
{
    private readonly GrpcChannel _channel;
    private readonly AsyncDuplexStreamingCall<IngestRequest, IngestResponse> _call;
    private readonly ShotPool _pool;
    private readonly Task _reading;

    public BareSender(string address, ShotPool pool, Action? onAnswer = null)
    {
        _channel = GrpcChannel.ForAddress(address, new() { HttpHandler = new SocketsHttpHandler { UseProxy = false } });
        _call = new V1.Ingest.IngestClient(_channel).Stream();
        _pool = pool;
        _reading = Task.Run(async () =>
        {
            await foreach (IngestResponse response in _call.ResponseStream.ReadAllAsync())
            {
                onAnswer?.Invoke();
                Accepted += response.Acknowledgement?.Accepted ?? 0;
            }
        });
    }

    public long Sent { get; private set; }

    public long Accepted { get; private set; }

    public Task OpenAsync(string experiment) =>
        _call.RequestStream.WriteAsync(new() { Open = new() { Experiment = experiment, Source = $"{Guid.NewGuid()}" } });

    /// <summary>Sends the pool's next shots. Its length must be a multiple of <paramref name="count"/>.</summary>
    public Task SendAsync(int count)
    {
        Sent += count;
        return _call.RequestStream.WriteAsync(new() { Batch = _pool.Batch(Sent - count, count) });
    }

    /// <summary>Returns when the server has dealt with everything.</summary>
    public async Task FinishAsync()
    {
        await _call.RequestStream.CompleteAsync();
        await _reading;
    }

    public void Dispose()
    {
        _call.Dispose();
        _channel.Dispose();
    }
}
