using System.Net;

namespace OnlineSme.Server.Access;

/// <summary>Where the server listens, and whom it lets in.</summary>
internal sealed record AccessOptions
{
    /// <summary>Null means localhost, over both IPv4 and IPv6.</summary>
    public IPAddress? Bind { get; init; }

    /// <summary>Turns TLS on, for both ports.</summary>
    public ServerCertificate? Certificate { get; init; }

    /// <summary>With none, everyone who reaches the server may do everything.</summary>
    public AccessTokens Tokens { get; init; } = new([], []);

    /// <summary>The operator accepts a network address without TLS.</summary>
    public bool AllowNoTls { get; init; }

    /// <summary>The operator accepts a network address without tokens.</summary>
    public bool AllowNoToken { get; init; }

    /// <summary>Further names under which browsers may reach the server.</summary>
    public IReadOnlyList<string> Hosts { get; init; } = [];

    /// <summary>Other sites whose pages may read the HTTP API, such as <c>https://grafana.lab:3000</c>.</summary>
    public IReadOnlyList<string> Origins { get; init; } = [];

    public bool IsLoopback => Bind is null || IPAddress.IsLoopback(Bind);

    /// <exception cref="AccessException">A server must not start like this.</exception>
    public void Check()
    {
        var lacksTls = !IsLoopback && Certificate is null && !AllowNoTls;
        var lacksToken = !IsLoopback && !Tokens.Any && !AllowNoToken;
        if (lacksTls || lacksToken)
        {
            throw new AccessException(
                $"Other machines can reach {Bind}, so the server needs TLS and a token."
                + (lacksTls ? "\nGive a certificate with --tls-cert and --tls-key, or do without by --insecure-no-tls." : "")
                + (lacksToken ? "\nGive a token with --write-token-file, or do without by --insecure-no-token." : ""));
        }

        _ = new BrowserPolicy(this, machineName: "");
    }
}

/// <summary>The access settings are wrong or unsafe. The message says how, and never holds a secret.</summary>
internal sealed class AccessException(string message) : Exception(message);
