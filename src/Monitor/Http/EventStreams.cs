using Microsoft.AspNetCore.Http;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Monitoring.Http;

/// <summary>
/// Server-sent events for any number of experiments on one connection, since a browser allows only six. A stream looks at the
/// latest snapshots at its own pace and queues nothing, so a slow reader skips ahead and costs the experiments nothing.
/// </summary>
internal sealed class EventStreams(ExperimentRegistry registry, CancellationToken stopping)
{
    private const double UsualInterval = 0.5;
    private const double ShortestInterval = 0.02;
    private const double LongestInterval = 3600;

    private int open;

    public async Task ServeAsync(Query query, HttpResponse response, CancellationToken cancellation)
    {
        var interval = query.Number("interval", ShortestInterval, LongestInterval) ?? UsualInterval;
        var wanted = query.All("experiment").ToHashSet();
        var server = registry.Server;
        var streams = Interlocked.Increment(ref open);
        server.Metrics.Subscribers.Add(1);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping);
        try
        {
            if (streams > server.Limits.EventStreams)
            {
                throw new RequestException(
                    ErrorCodes.Limit,
                    Invariant($"The server has reached its limit of {server.Limits.EventStreams} event streams."));
            }

            response.ContentType = "text/event-stream";
            response.Headers["X-Accel-Buffering"] = "no";
            if (HttpMethods.IsGet(response.HttpContext.Request.Method))
            {
                await PumpAsync(response, wanted, interval, ended.Token);
            }
        }
        catch (OperationCanceledException) when (ended.IsCancellationRequested)
        {
            // The reader has gone or the server is stopping, which are the only ways for a stream to end.
        }
        finally
        {
            Interlocked.Decrement(ref open);
            server.Metrics.Subscribers.Add(-1);
        }
    }

    private async Task PumpAsync(HttpResponse response, HashSet<string> wanted, double interval, CancellationToken cancellation)
    {
        // The status is a heartbeat, and comes about once a second however long the interval is.
        var ticksPerUpdate = (int)Math.Ceiling(interval);
        var tick = interval / ticksPerUpdate;
        var ticksPerStatus = (int)(1 / tick);
        var events = new EventWriter(registry, wanted, response.BodyWriter);
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(tick));
        for (var ticks = 0L; ; ticks++)
        {
            if (ticks % ticksPerStatus == 0)
            {
                events.WriteStatus();
            }

            if (ticks % ticksPerUpdate == 0)
            {
                events.WriteChanges();
            }

            await response.BodyWriter.FlushAsync(cancellation);
            await timer.WaitForNextTickAsync(cancellation);
        }
    }
}
