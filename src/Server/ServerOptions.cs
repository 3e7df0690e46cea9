using Microsoft.Extensions.Logging;
using OnlineSme.Cluster;
using OnlineSme.Ingest.Requests;
using OnlineSme.Server.Access;

namespace OnlineSme.Server;

internal sealed record ServerOptions
{
    /// <summary>The folder of the store. It is made if need be.</summary>
    public string DataDirectory { get; init; } = "onlinesme-data";

    /// <summary>0 takes any free port.</summary>
    public int GrpcPort { get; init; } = 50051;

    /// <summary>The HTTP/1.1 port; 0 takes any free one.</summary>
    public int HttpPort { get; init; } = 8051;

    public AccessOptions Access { get; init; } = new();

    /// <summary>Null for a server that runs alone.</summary>
    public ClusterOptions? Cluster { get; init; }

    /// <summary>
    /// How long a start waits for the stored experiments before it serves those that are ready. A cluster's node waits for all.
    /// </summary>
    public TimeSpan RestoreGrace { get; init; } = Timeout.InfiniteTimeSpan;

    /// <summary>The cap of the raw archive; 0 turns it off.</summary>
    public long ArchiveBytes { get; init; }

    public LogLevel LogLevel { get; init; } = LogLevel.Information;

    /// <summary>Writes each log entry as one line of JSON, with its fields by name.</summary>
    public bool JsonLogs { get; init; }

    /// <summary>Takes the log in place of standard error.</summary>
    public ILoggerProvider? LogProvider { get; init; }

    public ServerLimits Limits { get; init; } = new();

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
