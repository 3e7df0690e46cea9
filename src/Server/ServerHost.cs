using System.Net;
using System.Net.Sockets;
using Grpc.AspNetCore.Server.Model;
using Grpc.Reflection;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Services;
using OnlineSme.Monitoring;
using OnlineSme.Monitoring.Http;
using OnlineSme.Server.Access;

namespace OnlineSme.Server;

/// <summary>
/// Kestrel, with the gRPC services on one port and HTTP/1.1 on another. It reads no settings from outside.
/// </summary>
internal sealed class ServerHost
{
    private readonly WebApplication app;
    private readonly AccessOptions access;
    private readonly PrometheusEndpoint metrics;
    private ListenOptions? grpc;
    private ListenOptions? http;

    public ServerHost(ServerOptions options, ILoggerFactory logs, ExperimentRegistry registry, EstimateMonitor monitor)
    {
        (access, metrics) = (options.Access, new PrometheusEndpoint(registry.Server.Metrics.Meter));
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        if (access.Certificate is not null)
        {
            builder.WebHost.UseKestrelHttpsConfiguration();
        }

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
        builder.Services.AddSingleton(_ => new WrongTokens(registry.Server.Logger, options.Time));
        AddGrpc(builder.Services, registry.Server);

        app = builder.Build();

        // Each port speaks one version of HTTP, and every request passes that port's gate.
        var wrongTokens = app.Services.GetRequiredService<WrongTokens>();
        var grpcGate = new GrpcGate(access.Tokens, wrongTokens);
        var httpGate = new HttpGate(access, wrongTokens, options.Time);
        app.Use((context, next) => HttpProtocol.IsHttp2(context.Request.Protocol)
            ? grpcGate.PassAsync(context, next)
            : httpGate.PassAsync(context, next));
        app.Use((context, next) => context.GetEndpoint() is null ? DashboardFiles.ServeAsync(context) : next(context));
        app.MapGrpcService<ExperimentsService>();
        app.MapGrpcService<IngestService>();
        app.MapGrpcService<MonitorService>();
        app.MapGrpcHealthChecksService();
        app.MapGrpcReflectionService();
        app.MapHealthChecks("/healthz");
        app.MapGet("/metrics", metrics.ServeAsync);
        new HttpApi(registry, monitor, app.Lifetime.ApplicationStopping).MapTo(app);
    }

    public Uri GrpcAddress => AddressOf(grpc);

    public Uri HttpAddress => AddressOf(http);

    public async Task StartAsync(CancellationToken cancellation)
    {
        try
        {
            await metrics.Listening;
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
        await metrics.DisposeAsync();
    }

    /// <summary>A server that listens everywhere goes by its machine's name.</summary>
    private Uri AddressOf(ListenOptions? listener) => new UriBuilder(
        access.Certificate is null ? "http" : "https",
        IPAddress.Any.Equals(access.Bind) || IPAddress.IPv6Any.Equals(access.Bind)
            ? Environment.MachineName
            : (access.Bind ?? IPAddress.Loopback).ToString(),
        listener!.IPEndPoint!.Port).Uri;

    private void Listen(KestrelServerOptions kestrel, int port, HttpProtocols protocols, Action<ListenOptions> remember)
    {
        // "localhost" means both IPv4 and IPv6, which cannot be given one free port together.
        if (port == 0 || access.Bind is not null)
        {
            kestrel.Listen(access.Bind ?? IPAddress.Loopback, port, Configure);
        }
        else
        {
            kestrel.ListenLocalhost(port, Configure);
        }

        void Configure(ListenOptions listener)
        {
            listener.Protocols = protocols;
            remember(listener);
            if (access.Certificate is var (leaf, chain))
            {
                listener.UseHttps(new HttpsConnectionAdapterOptions { ServerCertificate = leaf, ServerCertificateChain = chain });
            }
        }
    }

    internal static void Tune(KestrelServerLimits limits)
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

        // A dead stream must end well before its trajectories expire, or their rejection would be final. A stream that is
        // held back still answers, as pings are outside flow control; a live client that is cut reconnects and resends.
        limits.Http2.KeepAlivePingDelay = TimeSpan.FromSeconds(5);
        limits.Http2.KeepAlivePingTimeout = TimeSpan.FromSeconds(25);
    }

    private static void AddGrpc(IServiceCollection services, ServerContext server)
    {
        services.AddRouting();
        services.AddGrpc(grpc =>
        {
            grpc.MaxReceiveMessageSize = 4 << 20;
            grpc.CompressionProviders.Clear();
            grpc.Interceptors.Add<MemoryInterceptor>();
        }).AddServiceOptions<IngestService>(ingest => ingest.MaxReceiveMessageSize = ServerLimits.MessageBytes);
        services.AddSingleton<ExperimentsService>().AddSingleton<IngestService>().AddSingleton<MonitorService>();
        services.AddSingleton<MemoryInterceptor>();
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
