using System.Reactive.Concurrency;
using Microsoft.Extensions.Logging;
using OnlineSme.Cluster;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Monitoring;
using OnlineSme.Server.Access;
using OnlineSme.Store;

namespace OnlineSme.Server;

/// <summary>A running server. It leaves signals to its owner, who stops it.</summary>
internal sealed partial class SmeServer : IAsyncDisposable
{
    /// <summary>How long clients get to read their last messages.</summary>
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(2);

    private readonly ILoggerFactory logs;
    private readonly ServerHost host;
    private readonly ClusterNode? node;
    private readonly Lazy<Task> stop;

    private SmeServer(ServerOptions options, ExperimentStore store)
    {
        logs = ServerLogging.Create(options);
        var context = new ServerContext(store, options.ArchiveBytes, options.Limits, options.Time, logs.CreateLogger("OnlineSme"))
        {
            IsNode = options.Cluster is not null,
        };
        var feeds = new EstimateFeeds();
        Registry = new ExperimentRegistry(context, feeds.Open);
        Registry.Cluster = node = options.Cluster is null ? null : new ClusterNode(options.Cluster, Registry);
        Monitor = new EstimateMonitor(Registry, feeds, DefaultScheduler.Instance);
        host = new ServerHost(options, logs, Registry, Monitor);
        stop = new Lazy<Task>(DrainAsync);
    }

    public Uri GrpcAddress => host.GrpcAddress;

    public Uri HttpAddress => host.HttpAddress;

    /// <summary>The operations on experiments, without gRPC.</summary>
    public ExperimentRegistry Registry { get; }

    /// <summary>The operations on estimates, without gRPC.</summary>
    public EstimateMonitor Monitor { get; }

    /// <summary>Opens the store, continues its experiments, and listens.</summary>
    /// <exception cref="AccessException">The access settings are wrong or unsafe.</exception>
    /// <exception cref="StoreException">The data folder is in use, read-only, damaged or newer.</exception>
    /// <exception cref="IOException">A port cannot be used, or the cluster refuses this node.</exception>
    public static async Task<SmeServer> StartAsync(ServerOptions options, CancellationToken cancellation = default)
    {
        options.Access.Check();
        var server = new SmeServer(options, ExperimentStore.Open(options.DataDirectory, out var stored));
        try
        {
            // A node tells the others all that it holds when it joins, so it cannot go ahead with a part.
            var grace = options.Cluster is null ? options.RestoreGrace : Timeout.InfiniteTimeSpan;
            await await Task.WhenAny(server.Registry.RestoreAsync(stored), Task.Delay(grace, cancellation));
            await (server.node?.StartAsync(cancellation) ?? Task.CompletedTask);
            await server.host.StartAsync(cancellation);
        }
        catch
        {
            await server.StopAsync();
            throw;
        }

        var context = server.Registry.Server;
        LogListening(context.Logger, server.GrpcAddress, server.HttpAddress, context.Store.FilePath);
        AccessLog.Remind(context.Logger, options.Access);
        return server;
    }

    /// <summary>Makes an experiment, or finds it if it exists with this model.</summary>
    /// <exception cref="RequestException">The name or the model is wrong, or the name is another model's.</exception>
    public Task<V1.Experiment> CreateAsync(
        string name, string modelText, string? fileName = null, CancellationToken cancellation = default) =>
        Registry.CreateAsync(name, modelText, fileName, cancellation);

    /// <summary>The same for a node that is cut off. It waits for the broker, or until the experiment is deleted.</summary>
    public async Task CreateOnceJoinedAsync(string name, string modelText, string fileName, CancellationToken cancellation)
    {
        LogAwaitingBroker(Registry.Server.Logger, name);
        try
        {
            await Registry.CreateAsync(name, modelText, fileName, cancellation, awaitBroker: true);
        }
        catch (RequestException error) when (error.Code is V1.ErrorCodes.Cancelled or V1.ErrorCodes.NoExperiment)
        {
            // Whoever deleted it no longer wants it.
        }
    }

    /// <summary>Commits and acknowledges what has arrived, ends every call, and closes the store.</summary>
    public Task StopAsync() => stop.Value;

    public async ValueTask DisposeAsync() => await StopAsync();

    [LoggerMessage(20, LogLevel.Information, "Listening on {GrpcAddress} (gRPC) and {HttpAddress} (HTTP), with {Store}")]
    private static partial void LogListening(ILogger logger, Uri grpcAddress, Uri httpAddress, string store);

    [LoggerMessage(48, LogLevel.Warning, "Experiment {Experiment} takes no shots until this node has joined its broker")]
    private static partial void LogAwaitingBroker(ILogger logger, string experiment);

    private async Task DrainAsync()
    {
        await Registry.DisposeAsync();
        await Task.WhenAll(host.StopAsync(Farewell), node?.StopAsync() ?? Task.CompletedTask);
        Registry.Server.Dispose();
        logs.Dispose();
    }
}
