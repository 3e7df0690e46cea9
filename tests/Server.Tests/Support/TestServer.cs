using System.Collections.Concurrent;
using Grpc.Net.Client;
using Microsoft.Extensions.Logging;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>
/// A real server on loopback, in a folder of its own, with an experiment "q". It fails on an unexpected logged error.
/// </summary>
internal sealed class TestServer : IAsyncDisposable, ILoggerProvider, ILogger
{
    private readonly TempFolder folder = new();
    private readonly ConcurrentQueue<string> errors = new();
    private ServerOptions options;
    private int linesLogged;

    private TestServer(ServerOptions options) =>
        this.options = options with { DataDirectory = folder.Path, GrpcPort = 0, HttpPort = 0, LogProvider = this };

    public SmeServer Server { get; private set; } = null!;

    public GrpcChannel Channel { get; private set; } = null!;

    public string Folder => folder.Path;

    public int LinesLogged => Volatile.Read(ref linesLogged);

    /// <summary>Logged errors that contain this are part of the test.</summary>
    public string? ExpectedError { get; set; }

    public Experiments.ExperimentsClient Experiments => new(Channel);

    public V1.Monitor.MonitorClient Monitor => new(Channel);

    public LiveExperiment Live => Server.Registry.Find("q");

    public static async Task<TestServer> StartAsync(Rig? rig = null, ServerOptions? options = null)
    {
        var server = new TestServer(options ?? new ServerOptions());
        await server.LaunchAsync();
        await server.CreateAsync("q", rig ?? Rig.Qubit);
        return server;
    }

    public static Task<TestServer> StartAsync(ServerLimits limits) => StartAsync(options: new ServerOptions { Limits = limits });

    /// <summary>Starts on a copy of a store.</summary>
    public static Task<TestServer> StartFromAsync(string storeFolder) => StartBareAsync(new ServerOptions(), storeFolder);

    /// <summary>Starts without making an experiment, on an empty folder or on a copy of a store.</summary>
    public static async Task<TestServer> StartBareAsync(ServerOptions options, string? storeFolder = null)
    {
        var server = new TestServer(options);
        foreach (var file in (storeFolder is null ? [] : Directory.GetFiles(storeFolder, "onlinesme.db*"))
            .Where(file => !file.EndsWith("-shm", StringComparison.Ordinal)))
        {
            File.Copy(file, Path.Combine(server.Folder, Path.GetFileName(file)));
        }

        await server.LaunchAsync();
        return server;
    }

    /// <summary>A second server on what this one's disk holds right now, as after a crash.</summary>
    public Task<TestServer> CrashCopyAsync() => Server.Registry.Server.Store.Use(_ =>
    {
        // The files are copied before the first await, so no commit runs meanwhile.
        return StartFromAsync(Folder);
    });

    public Task<V1.Experiment> CreateAsync(string name, Rig rig) =>
        Experiments.CreateAsync(new CreateRequest { Name = name, ModelText = rig.Text }).Soon();

    public Task<V1.Experiment> ResetAsync(long run = 0) =>
        Experiments.ResetAsync(new ResetRequest { Name = "q", Run = run }).Soon();

    public Task<V1.Experiment> InfoAsync() => Experiments.GetAsync(new GetExperimentRequest { Name = "q" }).Soon();

    public Task<V1.Estimate> EstimateAsync(string estimator = "", long run = 0, string experiment = "q") =>
        Monitor.GetAsync(new GetEstimateRequest { Experiment = experiment, Estimator = estimator, Run = run }).Soon();

    public Task<TestStream> OpenAsync(string source = "s", Opened? earlier = null, string experiment = "q") =>
        TestStream.OpenAsync(
        Channel,
        new Open
        {
            Experiment = experiment,
            Source = source,
            StoreId = earlier?.StoreId ?? "",
            ExperimentId = earlier?.ExperimentId ?? "",
        });

    /// <summary>Sends shots under a new source, and returns once they are acknowledged.</summary>
    public async Task<Acknowledgement> SendAsync(Batch batch, string experiment = "q")
    {
        using var stream = await OpenAsync(Guid.NewGuid().ToString(), experiment: experiment);
        return await stream.SettleAsync(batch);
    }

    /// <summary>Runs work on the thread of experiment "q", as its requests do.</summary>
    public Task<T> UseRunAsync<T>(Func<RunState, T> work)
    {
        var experiment = Live;
        return experiment.Worker.AskAsync(() => work(experiment.Run));
    }

    public void Sql(string sql) => Server.Registry.Server.Store.Use(database => database.Execute(sql));

    public long Count(string sql) => Server.Registry.Server.Store.Use(database => database.Scalar<long>(sql));

    public async Task StopAsync()
    {
        Channel.Dispose();
        await Server.StopAsync().Soon();
    }

    public async Task RestartAsync(Func<ServerOptions, ServerOptions>? change = null)
    {
        await StopAsync();
        options = change?.Invoke(options) ?? options;
        await LaunchAsync();
    }

    /// <summary>Stops, does something to the folder, and starts again.</summary>
    public Task RestartAfterAsync(Action change) => RestartAsync(same =>
    {
        change();
        return same;
    });

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        folder.Dispose();
        Assert.Empty(errors);
    }

    ILogger ILoggerProvider.CreateLogger(string categoryName) => this;

    void IDisposable.Dispose() => GC.KeepAlive(this);

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        Interlocked.Increment(ref linesLogged);
        var text = $"{formatter(state, exception)} {exception}";
        if (logLevel >= LogLevel.Error && (ExpectedError is null || !text.Contains(ExpectedError, StringComparison.Ordinal)))
        {
            errors.Enqueue(text);
        }
    }

    private async Task LaunchAsync()
    {
        Server = await SmeServer.StartAsync(options).Soon();
        Channel = GrpcChannel.ForAddress(
            Server.GrpcAddress,
            new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false }, DisposeHttpClient = true });
    }
}
