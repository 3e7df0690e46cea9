using System.Net;
using System.Net.Sockets;
using Grpc.AspNetCore.Server.Model;
using Grpc.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Services;
using OnlineSme.Monitoring;

namespace OnlineSme.Server;

/// <summary>
/// Kestrel, with the gRPC services on one loopback port and HTTP/1.1 on another. It reads no settings from outside.
/// </summary>
internal sealed class ServerHost
{
    private readonly WebApplication app;
    private ListenOptions? grpc;
    private ListenOptions? http;

    public ServerHost(ServerOptions options, ILoggerFactory logs, ExperimentRegistry registry, EstimateMonitor monitor)
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            Tune(kestrel.Limits);
            kestrel.AddServerHeader = false;
            Listen(kestrel, options.GrpcPort, HttpProtocols.Http2, listener => grpc = listener);
            Listen(kestrel, options.HttpPort, HttpProtocols.Http1, listener => http = listener);
        });
        builder.Services.AddSingleton(logs).AddSingleton(registry).AddSingleton(monitor)
            .AddSingleton<IHostLifetime, OwnedLifetime>();
        builder.Services.AddSingleton<IMemoryPoolFactory<byte>, LargeBlockPool>();
        AddGrpc(builder.Services, registry.Server);

        app = builder.Build();
        app.MapGrpcService<ExperimentsService>();
        app.MapGrpcService<IngestService>();
        app.MapGrpcService<MonitorService>();
        app.MapGrpcHealthChecksService();
        app.MapGrpcReflectionService();
        app.MapHealthChecks("/healthz");
    }

    public Uri GrpcAddress => AddressOf(grpc);

    public Uri HttpAddress => AddressOf(http);

    public async Task StartAsync(CancellationToken cancellation)
    {
        try
        {
            await app.StartAsync(cancellation);
        }
        catch (IOException error) when (error.InnerException is AddressInUseException)
        {
            throw new IOException($"{error.Message} Is another server running? Stop it, or choose another port.", error);
        }
        catch (SocketException error)
        {
            throw new IOException($"The server cannot listen on its ports: {error.Message}", error);
        }
    }

    /// <summary>Lets calls finish for a while, and then cuts their connections.</summary>
    public async Task StopAsync(TimeSpan grace)
    {
        using var timeout = new CancellationTokenSource(grace);
        await app.StopAsync(timeout.Token);
        await app.DisposeAsync();
    }

    private static Uri AddressOf(ListenOptions? listener) => new UriBuilder("http", "127.0.0.1", listener!.IPEndPoint!.Port).Uri;

    private static void Listen(KestrelServerOptions kestrel, int port, HttpProtocols protocols, Action<ListenOptions> remember)
    {
        // "localhost" means both IPv4 and IPv6, which cannot be given one free port together.
        if (port == 0)
        {
            kestrel.Listen(IPAddress.Loopback, 0, Configure);
        }
        else
        {
            kestrel.ListenLocalhost(port, Configure);
        }

        void Configure(ListenOptions listener)
        {
            listener.Protocols = protocols;
            remember(listener);
        }
    }

    private static void Tune(KestrelServerLimits limits)
    {
        // The default windows and frames halve the rate of shots.
        limits.Http2.InitialStreamWindowSize = 8 << 20;
        limits.Http2.InitialConnectionWindowSize = 32 << 20;
        limits.Http2.MaxFrameSize = 1 << 20;
        limits.Http2.MaxStreamsPerConnection = 4096;
        limits.MaxConcurrentConnections = 8192;
        limits.MaxRequestBodySize = ServerLimits.MessageBytes + 1024;

        // A stalled subscriber must not cost its client the whole connection. Pings find the clients that have died.
        limits.MinResponseDataRate = null;
        limits.Http2.KeepAlivePingDelay = TimeSpan.FromSeconds(60);
        limits.Http2.KeepAlivePingTimeout = TimeSpan.FromSeconds(60);
    }

    private static void AddGrpc(IServiceCollection services, ServerContext server)
    {
        services.AddRouting();
        services.AddGrpc(grpc => grpc.MaxReceiveMessageSize = 1 << 20)
            .AddServiceOptions<IngestService>(ingest => ingest.MaxReceiveMessageSize = ServerLimits.MessageBytes);
        services.AddSingleton<ExperimentsService>().AddSingleton<IngestService>().AddSingleton<MonitorService>();
        services.AddSingleton<IServiceMethodProvider<IngestService>, IngestService.Binder>();
        services.AddGrpcHealthChecks().AddCheck(
            "store",
            () => server.StoreFailure is { } failure ? HealthCheckResult.Unhealthy(failure) : HealthCheckResult.Healthy());

        // Reflection would not find the ingest service by itself, because that is bound by hand.
        Google.Protobuf.Reflection.ServiceDescriptor[] described =
            [V1.Experiments.Descriptor, V1.Ingest.Descriptor, V1.Monitor.Descriptor, Grpc.Health.V1.Health.Descriptor];
        services.AddSingleton(new ReflectionServiceImpl(described)).AddSingleton(new ReflectionV1ServiceImpl(described));
        services.AddGrpcReflection();
    }

    /// <summary>Replaces the default lifetime, which would take over Ctrl-C.</summary>
    private sealed class OwnedLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
