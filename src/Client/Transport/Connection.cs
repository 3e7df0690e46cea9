using System.Net.Http.Headers;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Grpc.Core;
using Grpc.Net.Client;
using OnlineSme.V1;

namespace OnlineSme.Client.Transport;

/// <summary>A gRPC channel to one server, and the translation of its failures into words.</summary>
internal sealed class Connection : IDisposable
{
    private const int DefaultPort = 50051;
    private const int Http11Required = 0xd;
    private const int LargestMessage = 64 << 20;

    private volatile bool hasAnswered;

    public Connection(Uri address, LabOptions options)
    {
        (Address, Options) = (address, options);
        var handler = new SocketsHttpHandler
        {
            ConnectTimeout = TimeSpan.FromSeconds(5),
            EnableMultipleHttp2Connections = true,
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,

            // Without pings, a pulled cable would look like a server that is holding us back.
            KeepAlivePingDelay = TimeSpan.FromSeconds(10),
            KeepAlivePingTimeout = TimeSpan.FromSeconds(20),
            KeepAlivePingPolicy = HttpKeepAlivePingPolicy.WithActiveRequests,
        };
        if (options.TrustedCertificates is { } authorities)
        {
            var policy = new X509ChainPolicy
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                RevocationMode = X509RevocationMode.NoCheck,
            };
            policy.CustomTrustStore.AddRange(authorities);
            handler.SslOptions.CertificateChainPolicy = policy;
        }

        // Given a bare handler, the channel would add a back-off of its own, and fail calls after the server is back.
        var http = new HttpClient(new NoReplayHandler(handler)) { Timeout = Timeout.InfiniteTimeSpan };
        if (options.Token is { Length: > 0 } token)
        {
            http.DefaultRequestHeaders.Authorization = new AuthenticationHeaderValue("Bearer", token);
        }

        Channel = GrpcChannel.ForAddress(address, new GrpcChannelOptions
        {
            HttpClient = http,
            DisposeHttpClient = true,
            MaxReceiveMessageSize = LargestMessage,
        });
    }

    public Uri Address { get; }

    public LabOptions Options { get; }

    public GrpcChannel Channel { get; }

    /// <summary>Whether ordinary calls try again. A wrong address should not take minutes to show.</summary>
    public bool RetriesCalls => Options.RetryCalls && hasAnswered;

    private string Where => Address.GetLeftPart(UriPartial.Authority);

    /// <summary>Reads <c>host</c>, <c>host:port</c> or a URL. Returns null for anything else.</summary>
    public static Uri? ParseAddress(string text, string usualScheme = "http")
    {
        var bare = !text.Contains("://", StringComparison.Ordinal);
        if (!Uri.TryCreate(bare ? $"{usualScheme}://{text}" : text, UriKind.Absolute, out var address)
            || address is not { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "", Fragment: "" }
            || (bare && text.All(char.IsAsciiDigit)))
        {
            return null;
        }

        var hasPort = text.LastIndexOf(':') > text.LastIndexOf(']');
        return bare && !hasPort ? new UriBuilder(address) { Port = DefaultPort }.Uri : address;
    }

    /// <summary>Does something that is harmless to repeat, and repeats it during an outage if the options say so.</summary>
    public async Task<T> RepeatAsync<T>(Func<Task<T>> attempt, CancellationToken cancellation)
    {
        Outage? outage = null;
        while (true)
        {
            try
            {
                var result = await attempt().ConfigureAwait(false);
                outage?.End();
                return result;
            }
            catch (LabException error) when (RetriesCalls)
            {
                if (!await (outage ??= new(Options)).PauseAsync(error, cancellation).ConfigureAwait(false))
                {
                    throw;
                }
            }
        }
    }

    /// <inheritdoc cref="RepeatAsync"/>
    public Task<T> RepeatCallAsync<T>(Func<AsyncUnaryCall<T>> start, CancellationToken cancellation) =>
        RepeatAsync(() => CallAsync(start(), cancellation), cancellation);

    public async Task<T> CallAsync<T>(AsyncUnaryCall<T> call, CancellationToken cancellation)
    {
        using (call)
        {
            try
            {
                var response = await call.ResponseAsync.ConfigureAwait(false);
                hasAnswered = true;
                return response;
            }
            catch (RpcException error)
            {
                cancellation.ThrowIfCancellationRequested();
                throw Explain(error);
            }
        }
    }

    /// <summary>The next message of a stream that should not end by itself.</summary>
    public async Task<T> ReadAsync<T>(IAsyncStreamReader<T> stream, CancellationToken cancellation)
    {
        try
        {
            return await stream.MoveNext(CancellationToken.None).ConfigureAwait(false)
                ? stream.Current
                : throw Unreachable("it ended the stream");
        }
        catch (RpcException error)
        {
            cancellation.ThrowIfCancellationRequested();
            throw Explain(error);
        }
    }

    public void Dispose() => Channel.Dispose();

    private static IEnumerable<Exception> Causes(Exception? error)
    {
        for (; error is not null; error = error.InnerException)
        {
            yield return error;
        }
    }

    private LabException Explain(RpcException error)
    {
        var (status, detail) = (error.StatusCode, error.Status.Detail);
        if (error.Trailers.GetValue(ErrorCodes.Trailer) is { } code)
        {
            hasAnswered = true;
            return new(status, code, detail, error);
        }

        foreach (var cause in Causes(error.Status.DebugException).Reverse())
        {
            switch (cause)
            {
                case SocketException { SocketErrorCode: SocketError.ConnectionRefused }:
                    return Unreachable("nothing is listening there", error);
                case SocketException socket:
                    return Unreachable(socket.Message, error);
                case TimeoutException:
                    return Unreachable("it does not answer", error);
                case AuthenticationException:
                    return new(status, "", $"No secure connection to {Where}: {cause.Message}", error);
                case HttpProtocolException { ErrorCode: Http11Required }
                    or HttpRequestException { HttpRequestError: HttpRequestError.VersionNegotiationError }:
                    return new(status, "", $"{Where} does not speak gRPC. Is that the dashboard's port?", error);
            }
        }

        return status switch
        {
            StatusCode.Unavailable or StatusCode.Internal or StatusCode.Unknown or StatusCode.Cancelled
                when error.Status.DebugException is not null => Unreachable("the connection broke", error),
            StatusCode.Unavailable or StatusCode.Internal or StatusCode.Unknown or StatusCode.Cancelled =>
                Unreachable(detail.TrimEnd('.'), error),
            StatusCode.DeadlineExceeded => Unreachable("it does not answer", error),
            StatusCode.Unimplemented =>
                new(status, "", $"{Where} is not an OnlineSme server, or is too old for this call.", error),
            _ => new(status, "", $"{Where} refused the call: {detail}", error),
        };
    }

    private LabException Unreachable(string cause, Exception? error = null) =>
        new(StatusCode.Unavailable, LabException.Unreachable, $"Cannot reach the server at {Where}: {cause}.", error);
}
