using System.CommandLine;
using Microsoft.Extensions.Logging;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Ingest.Requests;
using OnlineSme.Server;

namespace OnlineSme.Cli.Commands;

internal sealed class ServeCommand : CliCommand
{
    public const int GrpcPort = 50051;
    public const int HttpPort = 8051;

    private readonly Argument<string[]> experiments = new("NAME=MODEL")
    {
        Description = "Experiments to make, unless the store has them already. Clients can make more.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly DataArgument data = new();
    private readonly Option<long?> grpcPort =
        CliOption.Port("--grpc-port", "The port for clients; 0 takes a free one. Default: 50051.");
    private readonly Option<long?> httpPort =
        CliOption.Port("--http-port", "The dashboard's port; 0 takes a free one. Default: 8051.");

    private readonly Option<long?> archive =
        CliOption.Size("--archive", "Also keep the raw shots, as NPY files in the data folder, up to this size, such as 20GB.");

    private readonly Option<LogLevel?> logLevel = CliOption.Choice(
        "--log-level", "How much to log. Default: information.",
        LogLevel.Debug, LogLevel.Information, LogLevel.Warning, LogLevel.Error);

    private readonly Option<bool> jsonLogs = CliOption.Flag("--json-logs", "Log one JSON object per line.");
    private readonly AccessArguments access = new();
    private readonly ClusterArguments cluster = new();

    public ServeCommand() : base("serve", "Run the server.") =>
        Takes([experiments, data.Option, grpcPort, httpPort, archive, logLevel, jsonLogs, .. access.Symbols, .. cluster.Symbols]);

    public override string Notes => """
        When it is ready, it prints one line to standard output, for scripts to read:
          listening grpc=http://127.0.0.1:50051 http=http://127.0.0.1:8051
        Ctrl-C or SIGTERM stops it, after it has stored the shots that it holds. Started
        again on the same folder, it goes on where it was.

        Examples:
          sme serve q0=qubit.toml
          sme serve --data /srv/sme --archive 20GB
          sme serve q0=qubit.toml --nats nats://broker:4222 --node rack-1
          sme serve --bind 0.0.0.0 --tls-cert lab.pem --tls-key lab.key \
            --write-token-file write.token --read-token-file read.token
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var wanted = Array.ConvertAll(given.GetValue(experiments) ?? [], ReadExperiment);
        var options = new ServerOptions
        {
            DataDirectory = data.Read(given),
            GrpcPort = (int)(given.GetValue(grpcPort) ?? GrpcPort),
            HttpPort = (int)(given.GetValue(httpPort) ?? HttpPort),
            Access = access.Read(given),
            Cluster = cluster.Read(given),
            RestoreGrace = TimeSpan.FromSeconds(5),
            ArchiveBytes = given.GetValue(archive) ?? 0,
            LogLevel = given.GetValue(logLevel) ?? LogLevel.Information,
            JsonLogs = given.GetValue(jsonLogs),
        };
        if (options.GrpcPort == options.HttpPort && options.GrpcPort != 0)
        {
            throw new UsageException("--grpc-port and --http-port must differ.");
        }

        WarmUp.Start();
        await using var server = await SmeServer.StartAsync(options, stop);
        var later = await CreateAsync(server, wanted, stop);

        terminal.Print($"listening grpc={Words.Url(server.GrpcAddress)} http={Words.Url(server.HttpAddress)}");
        if (terminal.ErrorIsScreen)
        {
            terminal.Note($"The dashboard is at {Words.Url(server.HttpAddress)}. Ctrl-C stops the server.");
        }

        // A model that the cluster refuses ends the server, as it would have at the start.
        await foreach (var creation in Task.WhenEach(later))
        {
            await (stop.IsCancellationRequested ? Task.CompletedTask : creation);
        }

        await Task.Delay(Timeout.Infinite, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await server.StopAsync();
    }

    /// <summary>Makes the experiments. Returns the creations that must wait for a node's broker.</summary>
    private static async Task<List<Task>> CreateAsync(
        SmeServer server, (string Name, string Path, string Text)[] wanted, CancellationToken stop)
    {
        var later = new List<Task>();
        foreach (var (name, path, text) in wanted)
        {
            // Each attempt waits a little for the broker, so once it is known to be away only stored experiments are tried.
            var worthTrying = later.Count == 0 || server.Registry.Stored.Any(stored => stored.Name == name);
            if (!worthTrying || !await TryCreateAsync(name, path, text))
            {
                later.Add(server.CreateOnceJoinedAsync(name, text, path, stop));
            }
        }

        return later;

        async Task<bool> TryCreateAsync(string name, string path, string text)
        {
            try
            {
                await server.CreateAsync(name, text, path, stop);
                return true;
            }
            catch (RequestException error) when (error.Code is V1.ErrorCodes.CutOff or V1.ErrorCodes.Cancelled)
            {
                // One that a client has deleted meanwhile is not wanted later either.
                return error.Code == V1.ErrorCodes.Cancelled;
            }
        }
    }

    /// <summary>Checks the model too, so that a mistake in it leaves no store behind.</summary>
    private static (string Name, string Path, string Text) ReadExperiment(string argument) =>
        argument.Split('=', 2) is [{ Length: > 0 } name, { Length: > 0 } path]
            ? (name, path, ModelArgument.Read(path).Text)
            : throw new UsageException($"Give each experiment as NAME=MODEL, such as q0=qubit.toml, and not as '{argument}'.");
}
