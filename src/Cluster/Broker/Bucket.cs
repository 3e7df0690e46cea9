using System.Diagnostics.Metrics;
using System.Security.Cryptography;
using System.Text.Json;
using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.JetStream.Models;
using NATS.Client.KeyValueStore;

namespace OnlineSme.Cluster.Broker;

/// <summary>One connection to the key-value bucket. After any failure it is thrown away, with all that it had buffered.</summary>
internal sealed class Bucket(ClusterOptions options, Counter<long> traffic) : IAsyncDisposable
{
    /// <summary>A quarter of a broker's default limit on a message.</summary>
    private const int PieceBytes = 256 << 10;

    private static readonly JsonSerializerOptions Json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    private static readonly KeyValuePair<string, object?> Sent = new("direction", "sent");
    private static readonly KeyValuePair<string, object?> Received = new("direction", "received");

    private readonly NatsConnection connection = new(Configure(options));
    private INatsKVStore store = null!;

    public static byte[] Encode<T>(T entry) => JsonSerializer.SerializeToUtf8Bytes(entry, Json);

    /// <summary>Null if the value is not one of these.</summary>
    public static T? Parse<T>(byte[]? value)
        where T : class
    {
        try
        {
            return value is null ? null : JsonSerializer.Deserialize<T>(value, Json);
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Connects, and makes the bucket if there is none.</summary>
    /// <param name="failed">Told when the connection breaks or a subject is denied. Requests would only time out.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task OpenAsync(Action<Exception> failed, CancellationToken cancellation)
    {
        connection.ServerError += (_, complaint) =>
        {
            if (complaint.Kind == NatsServerErrorKind.PermissionsViolation)
            {
                failed(BrokerFaults.Denied(complaint.Error, options.Bucket));
            }

            return default;
        };

        // The library waits for ever if a server hangs up at the wrong moment. Each server gets time to connect and to greet.
        var patience = 3 * options.Url.Split(',').Length * options.Timeout;
        await connection.ConnectAsync().AsTask().WaitAsync(patience, cancellation);
        connection.ConnectionDisconnected += (_, _) =>
        {
            failed(new IOException("The connection has broken."));
            return default;
        };
        var buckets = new NatsKVContext(new NatsJSContext(connection));
        try
        {
            store = await buckets.GetStoreAsync(options.Bucket, cancellation);
        }
        catch (NatsJSApiException error) when (error.Error.Code == 404)
        {
            store = await buckets.CreateStoreAsync(
                new NatsKVConfig(options.Bucket) { History = 1, NumberOfReplicas = options.Replicas }, cancellation);
        }
        catch (NatsException) when (connection.ServerInfo is { JetStreamAvailable: false })
        {
            // A server without JetStream may still pass requests on to one that has it, so only a failure shows the lack.
            throw BrokerFaults.NoJetStream();
        }
    }

    /// <summary>The index as it stands and then each change, in the order of their revisions.</summary>
    public async Task WatchAsync(Action<string, Seen<byte[]?>> take, CancellationToken cancellation)
    {
        var all = new NatsKVWatchOpts { IncludeHistory = true };
        await foreach (var entry in store.WatchAsync<byte[]>(Keys.Index, opts: all, cancellationToken: cancellation))
        {
            traffic.Add(entry.Value?.Length ?? 0, Received);
            take(entry.Key, new(entry.Operation == NatsKVOperation.Put ? entry.Value : null, entry.Revision, entry.Created));
        }
    }

    /// <summary>A replica may answer with an older value. The revision is 0 if the key was never written.</summary>
    public async Task<(byte[]? Value, ulong Revision)> GetAsync(string key, CancellationToken cancellation)
    {
        var result = await store.TryGetEntryAsync<byte[]>(key, cancellationToken: cancellation);
        if (result.Success)
        {
            traffic.Add(result.Value.Value?.Length ?? 0, Received);
            return (result.Value.Value, result.Value.Revision);
        }

        return result.Error switch
        {
            NatsKVKeyNotFoundException => (null, 0UL),
            NatsKVKeyDeletedException deleted => (null, deleted.Revision),
            var error => throw error,
        };
    }

    /// <summary>Returns the new revision.</summary>
    public async Task<ulong> PutAsync(string key, ReadOnlyMemory<byte> value, CancellationToken cancellation)
    {
        traffic.Add(value.Length, Sent);
        return await store.PutAsync(key, value, cancellationToken: cancellation);
    }

    /// <summary>Compare-and-swap. Returns the new revision, or null if the key is no longer at the given one.</summary>
    public async Task<ulong?> TrySwapAsync<T>(string key, T entry, ulong revision, CancellationToken cancellation)
    {
        var value = Encode(entry);
        traffic.Add(value.Length, Sent);
        try
        {
            return await store.UpdateAsync(key, value, revision, cancellationToken: cancellation);
        }
        catch (NatsKVWrongLastRevisionException)
        {
            return null;
        }
    }

    /// <summary>Writes a value of any size, in pieces. Nobody reads them until an entry of the index points there.</summary>
    public async Task<Blob> WriteAsync(string key, byte[] value, CancellationToken cancellation)
    {
        for (var at = 0; at < value.Length; at += PieceBytes)
        {
            await PutAsync(PieceKey(key, at), value.AsMemory(at, Math.Min(PieceBytes, value.Length - at)), cancellation);
        }

        return new Blob(key, value.Length, Hash(value));
    }

    /// <summary>Null if a piece is missing or has been overwritten.</summary>
    public async Task<byte[]?> ReadAsync(Blob blob, CancellationToken cancellation)
    {
        using var whole = new MemoryStream();
        for (var at = 0; at < blob.Length; at += PieceBytes)
        {
            if ((await GetAsync(PieceKey(blob.Key, at), cancellation)).Value is not { } piece)
            {
                return null;
            }

            whole.Write(piece);
        }

        var value = whole.ToArray();
        return Hash(value) == blob.Sha256 ? value : null;
    }

    /// <summary>Frees the space of an experiment that is deleted, or that lost the race for its name.</summary>
    public async Task PurgeAsync(string id, CancellationToken cancellation)
    {
        foreach (var keys in Keys.Remains(id))
        {
            await store.JetStreamContext.PurgeStreamAsync(
                $"KV_{options.Bucket}", new StreamPurgeRequest { Filter = $"$KV.{options.Bucket}.{keys}" }, cancellation);
        }
    }

    public ValueTask DisposeAsync() => connection.DisposeAsync();

    private static string PieceKey(string key, int offset) => Invariant($"{key}.{offset / PieceBytes}");

    private static string Hash(byte[] value) => Convert.ToHexStringLower(SHA256.HashData(value));

    private static NatsOpts Configure(ClusterOptions options)
    {
        var access = options.Access;
        var tls = (access.CaFile ?? access.CertificateFile) is not null
            || options.Url.Contains("tls://", StringComparison.Ordinal);
        return new NatsOpts
        {
            Url = options.Url,
            Name = $"sme {options.Node}",
            ConnectTimeout = options.Timeout,
            RequestTimeout = options.Timeout,
            CommandTimeout = options.Timeout,
            AuthOpts = new NatsAuthOpts
            {
                CredsFile = access.CredentialsFile,
                Token = access.Token,
                Username = access.User,
                Password = access.Password,
            },
            TlsOpts = new NatsTlsOpts
            {
                Mode = tls ? TlsMode.Require : TlsMode.Auto,
                CaFile = access.CaFile,
                CertFile = access.CertificateFile,
                KeyFile = access.KeyFile,
            },
        };
    }
}
