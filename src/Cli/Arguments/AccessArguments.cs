using System.CommandLine;
using System.Net;
using OnlineSme.Records;
using OnlineSme.Server.Access;

namespace OnlineSme.Cli.Arguments;

/// <summary>The options that open a server to others. None takes a secret: other users can read a command line.</summary>
internal sealed class AccessArguments
{
    private readonly Option<string?> bind = CliOption.Text(
        "--bind", "ADDRESS", "The IP address to listen on; 0.0.0.0 is all. Any but loopback needs TLS and a token.");

    private readonly Option<string?> certificate =
        CliOption.Text("--tls-cert", "FILE", "The certificate (PEM or PFX), which turns TLS on for both ports.");

    private readonly Option<string?> key =
        CliOption.Text("--tls-key", "FILE", "Its PEM key. A password is read from $SME_TLS_PASSWORD.");

    private readonly Option<string?> writeTokens =
        CliOption.Text("--write-token-file", "FILE", "Read-write tokens, one a line. Default: $SME_WRITE_TOKEN.");

    private readonly Option<string?> readTokens =
        CliOption.Text("--read-token-file", "FILE", "Read-only tokens, one a line. Default: $SME_READ_TOKEN.");

    private readonly Option<string[]> hosts =
        CliOption.List("--allow-host", "NAME", "Another name under which browsers reach this server.");

    private readonly Option<string[]> origins =
        CliOption.List("--allow-origin", "URL", "Another site whose pages may read the HTTP API.");

    private readonly Option<bool> noTls = CliOption.Flag("--insecure-no-tls", "Allow a network address without TLS.");
    private readonly Option<bool> noToken = CliOption.Flag("--insecure-no-token", "Allow a network address without a token.");

    public IEnumerable<Option> Symbols => [bind, certificate, key, writeTokens, readTokens, hosts, origins, noTls, noToken];

    /// <exception cref="AccessException">A token or the certificate cannot be used.</exception>
    public AccessOptions Read(ParseResult given) => new()
    {
        Bind = ParseAddress(given.GetValue(bind)),
        Certificate = (given.GetValue(certificate), given.GetValue(key)) switch
        {
            (null, null) => null,
            (null, _) => throw new UsageException("--tls-key needs its certificate, in --tls-cert."),
            var (path, keyPath) => ServerCertificate.Load(path, keyPath, Environment.GetEnvironmentVariable("SME_TLS_PASSWORD")),
        },
        Tokens = new AccessTokens(
            ReadTokens(given, readTokens, "SME_READ_TOKEN"), ReadTokens(given, writeTokens, "SME_WRITE_TOKEN")),
        Hosts = given.GetValue(hosts) ?? [],
        Origins = given.GetValue(origins) ?? [],
        AllowNoTls = given.GetValue(noTls),
        AllowNoToken = given.GetValue(noToken),
    };

    /// <summary>The parser alone would take a port, such as "8051", for an address.</summary>
    private static IPAddress? ParseAddress(string? text) => text is null or "localhost" ? null
        : IPAddress.TryParse(text, out var address) && !text.Contains("]:", StringComparison.Ordinal)
            && (text.Contains(':', StringComparison.Ordinal) || address.ToString() == text) ? address
        : throw new UsageException($"--bind must be an IP address without a port, such as 0.0.0.0 or ::, but is '{text}'.");

    private static string[] ReadTokens(ParseResult given, Option<string?> file, string variable)
    {
        if (given.GetValue(file) is not { } path)
        {
            // A variable that is set but empty is a script's mistake, which must not leave the server open.
            return Environment.GetEnvironmentVariable(variable) is { } text ? AccessTokens.Parse(text, $"${variable}") : [];
        }

        // What was typed may be the token itself, so it is not repeated.
        return Path.Exists(path)
            ? AccessTokens.Parse(TextFile.ReadAllText(path), path)
            : throw new UsageException($"{file.Name} must name a file that holds tokens, but there is no such file.");
    }
}
