using Microsoft.Extensions.Logging;
using OnlineSme.Client;
using OnlineSme.Server;

namespace OnlineSme.Cli.Tests;

/// <summary>A real server in this process, on free ports, with a store of its own.</summary>
public sealed class TestServer : IAsyncLifetime, IDisposable
{
    private readonly Scratch data = new();
    private SmeServer server = null!;
    private int experiments;

    public Uri Address => server.GrpcAddress;

    public Uri HttpAddress => server.HttpAddress;

    public string[] Option => ["--server", Address.ToString()];

    public Lab Lab { get; private set; } = null!;

    public async Task InitializeAsync()
    {
        var options = new ServerOptions { DataDirectory = data.Folder, GrpcPort = 0, HttpPort = 0, LogLevel = LogLevel.Error };
        server = await SmeServer.StartAsync(options, CancellationToken.None).InTime();
        Lab = new(Address.ToString());
    }

    /// <summary>A new experiment; by default, of <see cref="Sme.Qubit"/>.</summary>
    public Task<RemoteExperiment> CreateAsync(string? modelText = null) =>
        Lab.CreateAsync($"e{Interlocked.Increment(ref experiments)}", modelText ?? File.ReadAllText(Sme.Qubit)).InTime();

    public async Task DisposeAsync()
    {
        Lab.Dispose();
        await server.DisposeAsync().InTime();
    }

    public void Dispose() => data.Dispose();

    internal Task<Outcome> RunAsync(params string[] arguments) => Sme.RunAsync([.. arguments, .. Option]);
}
