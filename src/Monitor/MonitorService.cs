using Grpc.Core;
using OnlineSme.V1;

namespace OnlineSme.Monitoring;

/// <summary>The gRPC face of the <see cref="EstimateMonitor"/>.</summary>
internal sealed class MonitorService(EstimateMonitor monitor) : V1.Monitor.MonitorBase
{
    public override Task<V1.Estimate> Get(GetEstimateRequest request, ServerCallContext context) =>
        monitor.GetAsync(request, context.CancellationToken);

    public override async Task Subscribe(
        SubscribeRequest request, IServerStreamWriter<V1.Estimate> responseStream, ServerCallContext context)
    {
        try
        {
            await foreach (var estimate in monitor.SubscribeAsync(request, context.CancellationToken))
            {
                await responseStream.WriteAsync(estimate);
            }
        }
        catch (Exception error) when (error is not RpcException && context.CancellationToken.IsCancellationRequested)
        {
            // The subscriber has gone, which is how a subscription usually ends.
        }
    }

    public override Task<HistoryResponse> History(HistoryRequest request, ServerCallContext context) =>
        monitor.HistoryAsync(request, context.CancellationToken);

    public override Task<MeanTraceResponse> MeanTrace(MeanTraceRequest request, ServerCallContext context) =>
        monitor.MeanTraceAsync(request, context.CancellationToken);

    public override Task<RecentScoresResponse> RecentScores(RecentScoresRequest request, ServerCallContext context) =>
        monitor.RecentScoresAsync(request, context.CancellationToken);

    public override Task<SuggestResponse> Suggest(SuggestRequest request, ServerCallContext context) =>
        monitor.SuggestAsync(request, context.CancellationToken);

    public override Task<V1.Estimate> WaitUntilPrecise(WaitRequest request, ServerCallContext context)
    {
        if (request.TimeoutSeconds == 0 && context.Deadline != DateTime.MaxValue)
        {
            // Give up early enough for the explanation to reach the client.
            var left = (context.Deadline - DateTime.UtcNow).TotalSeconds;
            request.TimeoutSeconds = Math.Max(0.001, left - Math.Min(left / 4, 1));
        }

        return monitor.WaitUntilPreciseAsync(request, context.CancellationToken);
    }
}
