using System.CommandLine;
using System.Text.RegularExpressions;
using OnlineSme.Cluster;
using OnlineSme.Records;

namespace OnlineSme.Cli.Arguments;

/// <summary>The options that make a server one node of several. None takes a secret: others can read a command line.</summary>
internal sealed partial class ClusterArguments
{
    private readonly Option<string?> url =
        CliOption.Text("--nats", "URL", "Share experiments with other nodes through these NATS servers, separated by commas.");

    private readonly Option<string?> node =
        CliOption.Text("--node", "NAME", "What estimates call this node. Default: the machine's name.");

    private readonly Option<string[]> only =
        CliOption.List("--only", "NAME,...", "Take part in these experiments alone; * stands for any text.");

    private readonly Option<string?> bucket =
        CliOption.Text("--nats-bucket", "NAME", "The key-value bucket. Default: onlinesme.");

    private readonly Option<long?> replicas =
        CliOption.Count("--nats-replicas", "N", "The copies of the bucket, if this node makes it. Default: 1.", max: 5);

    private readonly Option<double?> interval =
        CliOption.Positive("--nats-interval", "SECONDS", "The time between publications. Default: 0.25.", max: 5);

    private readonly Option<string?> credentials = CliOption.Text("--nats-creds", "FILE", "A NATS credentials file.");

    private readonly Option<string?> token =
        CliOption.Text("--nats-token-file", "FILE", "The broker's token. Default: $SME_NATS_TOKEN.");

    private readonly Option<string?> user = CliOption.Text("--nats-user", "NAME", "The user to log in to the broker as.");

    private readonly Option<string?> password =
        CliOption.Text("--nats-password-file", "FILE", "That user's password. Default: $SME_NATS_PASSWORD.");

    private readonly Option<string?> authority =
        CliOption.Text("--nats-ca-cert", "FILE", "The PEM certificate to trust for the broker, which turns TLS on.");

    private readonly Option<string?> certificate =
        CliOption.Text("--nats-cert", "FILE", "This node's PEM certificate, if the broker asks for one.");

    private readonly Option<string?> key = CliOption.Text("--nats-key", "FILE", "Its PEM key.");

    public IEnumerable<Option> Symbols =>
        [url, node, only, bucket, replicas, interval, credentials, token, user, password, authority, certificate, key];

    /// <summary>Null without --nats.</summary>
    public ClusterOptions? Read(ParseResult given)
    {
        if (given.GetValue(url) is not { } servers)
        {
            return Symbols.FirstOrDefault(option => given.GetResult(option) is { Implicit: false }) is { } stray
                ? throw new UsageException($"{stray.Name} needs --nats.")
                : null;
        }

        var urls = servers.Split(',', StringSplitOptions.TrimEntries).Select(Server);
        var usual = new ClusterOptions { Url = string.Join(',', urls) };
        return usual with
        {
            Node = given.GetValue(node) is { } name ? Check(node, name, NodeName(), "A-Z a-z 0-9 . _ -") : usual.Node,
            Only = [.. (given.GetValue(only) ?? []).SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))
                .Select(pattern => Check(only, pattern, Pattern(), "A-Z a-z 0-9 . _ - *"))],
            Bucket = Check(bucket, given.GetValue(bucket) ?? usual.Bucket, BucketName(), "A-Z a-z 0-9 _ -"),
            Replicas = (int)(given.GetValue(replicas) ?? usual.Replicas),
            Interval = given.GetValue(interval) is { } seconds ? TimeSpan.FromSeconds(Math.Max(seconds, 0.01)) : usual.Interval,
            Access = ReadAccess(given),
        };
    }

    /// <summary>What was typed may hold a password, so it is not repeated.</summary>
    private static string Server(string text) =>
        text.Contains('@', StringComparison.Ordinal)
            ? throw new UsageException(
                "--nats must not hold credentials, since other users can read a command line. "
                + "Use --nats-creds, --nats-token-file, or --nats-user with --nats-password-file.")
        : Uri.TryCreate(text.Contains("://", StringComparison.Ordinal) ? text : $"nats://{text}", UriKind.Absolute, out var uri)
            && uri is { Scheme: "nats" or "tls", Host.Length: > 0, PathAndQuery: "/" or "" } ? $"{uri.Scheme}://{uri.Authority}"
        : throw new UsageException("--nats must be URLs such as nats://broker:4222 or tls://broker:4222, separated by commas.");

    private static string Check(Option option, string text, Regex rule, string characters) =>
        rule.IsMatch(text) ? text : throw new UsageException($"{option.Name} must be 1 to 64 of {characters} but is '{text}'.");

    private static string? ExistingFile(ParseResult given, Option<string?> option) =>
        given.GetValue(option) is not { } path ? null
        : File.Exists(path) ? path
        : throw new UsageException($"{option.Name} must name a file, but there is no such file.");

    /// <summary>The NATS library would take any other file for no credentials at all.</summary>
    private static string? CheckCredentials(string? path) =>
        path is null || (TextFile.ReadAllText(path) is var text
            && text.Contains("BEGIN NATS USER JWT", StringComparison.Ordinal)
            && text.Contains("BEGIN USER NKEY SEED", StringComparison.Ordinal))
            ? path
            : throw new UsageException($"{path} is not a NATS credentials file, with a user's JWT and seed.");

    private static string? Secret(ParseResult given, Option<string?> file, string variable) =>
        (ExistingFile(given, file) is { } path ? TextFile.ReadAllText(path) : Environment.GetEnvironmentVariable(variable))
            ?.TrimEnd('\r', '\n') switch
        {
            "" => throw new UsageException($"The secret in {file.Name} or ${variable} is empty."),
            var secret => secret,
        };

    [GeneratedRegex(@"^[A-Za-z0-9._-]{1,64}\z")]
    private static partial Regex NodeName();

    [GeneratedRegex(@"^[A-Za-z0-9._*-]{1,64}\z")]
    private static partial Regex Pattern();

    [GeneratedRegex(@"^[A-Za-z0-9_-]{1,64}\z")]
    private static partial Regex BucketName();

    private BrokerAccess ReadAccess(ParseResult given)
    {
        var access = new BrokerAccess
        {
            CredentialsFile = CheckCredentials(ExistingFile(given, credentials)),
            Token = Secret(given, token, "SME_NATS_TOKEN"),
            User = given.GetValue(user),
            Password = Secret(given, password, "SME_NATS_PASSWORD"),
            CaFile = ExistingFile(given, authority),
            CertificateFile = ExistingFile(given, certificate),
            KeyFile = ExistingFile(given, key),
        };
        return (access.User is null) != (access.Password is null)
                ? throw new UsageException(
                    "--nats-user and a password, in --nats-password-file or $SME_NATS_PASSWORD, go together.")
            : (access.CertificateFile is null) != (access.KeyFile is null)
                ? throw new UsageException("--nats-cert and --nats-key go together.")
            : new[] { access.CredentialsFile, access.Token, access.User }.Count(way => way is not null) > 1
                ? throw new UsageException("Log in to the broker in one way: by a credentials file, a token or a user.")
            : access;
    }
}
