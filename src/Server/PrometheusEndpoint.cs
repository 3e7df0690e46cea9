using System.Diagnostics.Metrics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using OpenTelemetry;
using OpenTelemetry.Metrics;

namespace OnlineSme.Server;

/// <summary>Serves one server's instruments, and the memory and processor time of its process, for Prometheus.</summary>
internal sealed class PrometheusEndpoint : IAsyncDisposable
{
    private const string RuntimeMeter = "System.Runtime";

    private readonly Task<MeterProvider> provider;
    private RequestDelegate? scrape;

    /// <summary>Sets OpenTelemetry up on another thread, while the rest of the server starts.</summary>
    public PrometheusEndpoint(Meter meter) => provider = Task.Run(() => Sdk.CreateMeterProviderBuilder()
        .AddMeter(meter.Name, RuntimeMeter)
        .AddView(instrument => instrument.Meter == meter || IsOfProcess(instrument) ? null : MetricStreamConfiguration.Drop)
        .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0)
        .Build());

    /// <summary>What is counted before this would be missed.</summary>
    public Task Listening => provider;

    public async Task ServeAsync(HttpContext context)
    {
        scrape ??= new ApplicationBuilder(context.RequestServices)
            .UseOpenTelemetryPrometheusScrapingEndpoint(await provider, _ => true, null, null, null)
            .Build();
        await scrape(context);
    }

    public async ValueTask DisposeAsync() => (await provider).Dispose();

    private static bool IsOfProcess(Instrument instrument) =>
        instrument.Name.StartsWith("dotnet.process.", StringComparison.Ordinal)
        || instrument.Name == "dotnet.gc.heap.total_allocated";
}
