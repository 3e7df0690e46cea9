using System.IO.Enumeration;

namespace OnlineSme.Cluster;

/// <summary>How a server joins others through NATS.</summary>
internal sealed record ClusterOptions
{
    /// <summary>The servers of one broker, separated by commas. It holds no credentials, so it may be logged.</summary>
    public required string Url { get; init; }

    /// <summary>A label for people. Nodes are told apart by their stores.</summary>
    public string Node { get; init; } = Environment.MachineName;

    /// <summary>The experiments to take part in, where * stands for any text. None means all.</summary>
    public IReadOnlyList<string> Only { get; init; } = [];

    public string Bucket { get; init; } = "onlinesme";

    /// <summary>Used when this node makes the bucket.</summary>
    public int Replicas { get; init; } = 1;

    public BrokerAccess Access { get; init; } = new();

    /// <summary>The least time between two publications of one experiment.</summary>
    public TimeSpan Interval { get; init; } = TimeSpan.FromSeconds(0.25);

    public TimeSpan Heartbeat { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How long the broker may take to answer before the node counts as cut off.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>The age from which a part is called stale.</summary>
    public TimeSpan StaleAfter { get; init; } = TimeSpan.FromSeconds(10);

    public bool Includes(string experiment) =>
        Only.Count == 0 || Only.Any(pattern => FileSystemName.MatchesSimpleExpression(pattern, experiment, ignoreCase: false));
}

/// <summary>Credentials and certificates for the broker. Not a record, so that printing it shows no secret.</summary>
internal sealed class BrokerAccess
{
    /// <summary>A NATS .creds file, with a user's JWT and seed.</summary>
    public string? CredentialsFile { get; init; }

    public string? Token { get; init; }

    public string? User { get; init; }

    public string? Password { get; init; }

    /// <summary>The PEM authority to trust.</summary>
    public string? CaFile { get; init; }

    /// <summary>This node's PEM certificate, for a broker that asks for one.</summary>
    public string? CertificateFile { get; init; }

    public string? KeyFile { get; init; }
}
