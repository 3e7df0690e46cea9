using System.Security.Cryptography.X509Certificates;

namespace OnlineSme.Client;

/// <summary>How to reach a server, and what to do when the connection breaks.</summary>
public sealed class LabOptions
{
    /// <summary>The access token, if the server needs one.</summary>
    public string? Token { get; init; }

    /// <summary>The authorities to trust, in place of the system's. With them, a bare address means <c>https</c>.</summary>
    public X509Certificate2Collection? TrustedCertificates { get; init; }

    /// <summary>
    /// How long a source, a watch or a wait tries to restore a broken connection before it fails. May be
    /// <see cref="Timeout.InfiniteTimeSpan"/>. A server that was never reached is reported at once.
    /// </summary>
    public TimeSpan ReconnectTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>
    /// Whether all other calls outlast an outage too, for up to <see cref="ReconnectTimeout"/>. Otherwise they fail at once.
    /// </summary>
    public bool RetryCalls { get; init; }

    /// <summary>Called, on a background thread, when anything that tries again loses its connection.</summary>
    public Action<LabException>? OnDisconnected { get; init; }

    /// <summary>Called, on a background thread, when it has the connection again.</summary>
    public Action? OnReconnected { get; init; }

    /// <summary>
    /// Called, on a background thread, with a warning that the server's store was put back from a backup, and what it has lost.
    /// Without it, the warning goes to standard error.
    /// </summary>
    public Action<string>? OnRestored { get; init; }
}
