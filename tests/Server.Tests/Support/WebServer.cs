using System.Collections.Concurrent;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using Grpc.Net.Client;
using Microsoft.Extensions.Logging;
using OnlineSme.Server.Access;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>
/// A real server on loopback, for tests of its access rules and its HTTP port. It keeps that port across a restart, records
/// its whole log, and fails on a logged error.
/// </summary>
internal sealed class WebServer : IAsyncDisposable, ILoggerProvider, ILogger
{
    public const string ReadToken = "read-0123456789abcdef";
    public const string WriteToken = "write-0123456789abcdef";

    private readonly TempFolder folder = new();
    private readonly ConcurrentQueue<(LogLevel Level, string Text)> log = new();
    private readonly ConcurrentBag<IDisposable> clients = [];
    private ServerOptions options;

    private WebServer(ServerOptions options) => this.options =
        options with { DataDirectory = folder.Path, GrpcPort = 0, HttpPort = 0, LogProvider = this, LogLevel = LogLevel.Debug };

    public static AccessOptions WithTokens => new() { Tokens = new([ReadToken], [WriteToken]) };

    public SmeServer Server { get; private set; } = null!;

    public Uri Address => Server.HttpAddress;

    public string Log => string.Join('\n', log.Select(entry => entry.Text));

    /// <summary>The only authority that this server's clients trust.</summary>
    public X509Certificate2? Authority { get; set; }

    /// <summary>Starts with an experiment "q".</summary>
    public static async Task<WebServer> StartAsync(AccessOptions? access = null, Rig? rig = null, ServerOptions? options = null)
    {
        var server = await StartEmptyAsync((options ?? new()) with { Access = access ?? new() });
        await server.Server.CreateAsync("q", (rig ?? Rig.Qubit).Text).Soon();
        return server;
    }

    public static async Task<WebServer> StartEmptyAsync(ServerOptions? options = null)
    {
        var server = new WebServer(options ?? new());
        server.Server = await SmeServer.StartAsync(server.options).Soon();
        return server;
    }

    public async Task RestartAsync(AccessOptions? access = null)
    {
        options = options with { HttpPort = Address.Port, Access = access ?? options.Access };
        await Server.StopAsync().Soon();
        Server = await SmeServer.StartAsync(options).Soon();
    }

    public HttpClient Http(string? token = null)
    {
        var handler = new SocketsHttpHandler { UseProxy = false, UseCookies = false };
        if (Authority is not null)
        {
            handler.SslOptions.CertificateChainPolicy = new()
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                CustomTrustStore = { Authority },
                RevocationMode = X509RevocationMode.NoCheck,
                DisableCertificateDownloads = true,
            };
        }

        var client = new HttpClient(handler) { BaseAddress = Address, Timeout = Expect.Patience };
        client.DefaultRequestHeaders.Authorization = token is null ? null : new("Bearer", token);
        clients.Add(client);
        return client;
    }

    public GrpcChannel Grpc(string? token = null)
    {
        var channel = GrpcChannel.ForAddress(Server.GrpcAddress, new GrpcChannelOptions { HttpClient = Http(token) });
        clients.Add(channel);
        return channel;
    }

    /// <summary>Makes one request; each header is "Name: value".</summary>
    public async Task<HttpResponseMessage> AskAsync(string method, string path, params string[] headers)
    {
        using var request = new HttpRequestMessage(new HttpMethod(method), path);
        foreach (var parts in headers.Select(header => header.Split(": ", 2)))
        {
            request.Headers.Add(parts[0], parts[1]);
        }

        return await Http().SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
    }

    public async Task<JsonNode> JsonAsync(string path) => JsonNode.Parse(await Http().GetStringAsync($"api/v1/{path}"))!;

    /// <summary>Sends shots under a new source, and returns once they are acknowledged.</summary>
    public async Task<Acknowledgement> SendAsync(Batch batch, string experiment = "q")
    {
        using var stream = await TestStream.OpenAsync(
            Grpc(WriteToken), new Open { Experiment = experiment, Source = Guid.NewGuid().ToString() });
        return await stream.SettleAsync(batch);
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var client in clients)
        {
            client.Dispose();
        }

        await Server.StopAsync().Soon();
        folder.Dispose();
        Assert.DoesNotContain(log, entry => entry.Level >= LogLevel.Error);
    }

    ILogger ILoggerProvider.CreateLogger(string categoryName) => this;

    void IDisposable.Dispose() => GC.KeepAlive(this);

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        log.Enqueue((logLevel, $"{formatter(state, exception)} {exception}"));
}
