using System.CommandLine;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using OnlineSme.Client;
using OnlineSme.Records;
using static System.FormattableString;

namespace OnlineSme.Cli.Arguments;

/// <summary>The options by which a command reaches a server.</summary>
/// <param name="lasting">Whether the command runs long enough to outlast a broken connection.</param>
internal sealed class ServerArguments(bool lasting = false)
{
    private const string DefaultServer = "http://localhost:50051";
    private const long DefaultRetrySeconds = 60;

    private readonly Option<string?> server =
        CliOption.Text("--server", "URL", $"The server's gRPC address. Default: $SME_SERVER, or {DefaultServer}.");

    private readonly Option<string?> tokenFile =
        CliOption.Text("--token-file", "FILE", "A file that holds the access token. Default: the token in $SME_TOKEN.");

    private readonly Option<string?> authority =
        CliOption.Text("--ca-cert", "FILE", "The certificate (PEM) to trust for an https server.");

    private readonly Option<long?> retry = CliOption.Count(
        "--retry", "SECONDS",
        Invariant($"How long to try to restore a broken connection. Default: {DefaultRetrySeconds}."), 0, int.MaxValue);

    public IEnumerable<Option> Symbols => lasting ? [server, retry, tokenFile, authority] : [server, tokenFile, authority];

    public static Argument<string> Name() => new("NAME") { Description = "The experiment's name." };

    /// <summary>A client, which connects at its first call.</summary>
    /// <param name="given">The command line.</param>
    /// <param name="terminal">Where to warn.</param>
    /// <param name="onOutage">Hears why the connection broke, and null when it is back. By default, the user is told.</param>
    public Lab Connect(ParseResult given, Terminal terminal, Action<string?>? onOutage = null)
    {
        onOutage ??= cause => terminal.Note(cause is null ? "Connected again." : $"{cause} Trying again...");
        var options = new LabOptions
        {
            Token = given.GetValue(tokenFile) is { } path ? ReadToken(path) : Variable("SME_TOKEN"),
            TrustedCertificates = given.GetValue(authority) is { } file ? ReadCertificates(file) : null,
            ReconnectTimeout = TimeSpan.FromSeconds((lasting ? given.GetValue(retry) : null) ?? DefaultRetrySeconds),
            RetryCalls = lasting,
            OnDisconnected = error => onOutage(error.Message),
            OnReconnected = () => onOutage(null),
        };
        var lab = UsageException.Guard(() => new Lab(given.GetValue(server) ?? Variable("SME_SERVER") ?? DefaultServer, options));
        if (lab.Address is { Scheme: "http", IsLoopback: false } && options.Token is not null)
        {
            terminal.Note("warning: the token travels unencrypted, because the server's address is not https.");
        }

        return lab;
    }

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name)?.Trim() is { Length: > 0 } text ? text : null;

    private static string ReadToken(string path) =>
        TextFile.ReadAllText(path).Trim() is { Length: > 0 } token ? token : throw new UsageException($"{path} holds no token.");

    private static X509Certificate2Collection ReadCertificates(string path)
    {
        var certificates = new X509Certificate2Collection();
        try
        {
            certificates.ImportFromPem(TextFile.ReadAllText(path));
        }
        catch (CryptographicException error)
        {
            throw new UsageException($"{path} holds a damaged certificate: {error.Message}");
        }

        return certificates.Count > 0 ? certificates : throw new UsageException($"{path} holds no certificate in PEM form.");
    }
}
