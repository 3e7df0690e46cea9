using System.Net;
using OnlineSme.Ingest.Requests;

namespace OnlineSme.Server.Access;

/// <summary>
/// Which Host and Origin headers are the server's own. Any web page can make a browser call a local port, and can even have
/// its own name resolve to that address; these two headers are what gives it away.
/// </summary>
internal sealed class BrowserPolicy
{
    private readonly AccessOptions options;
    private readonly HashSet<string> hosts = new(StringComparer.OrdinalIgnoreCase) { "localhost" };
    private readonly HashSet<string> origins = new(StringComparer.OrdinalIgnoreCase);

    /// <exception cref="AccessException">An allowed host or origin is malformed.</exception>
    public BrowserPolicy(AccessOptions options, string machineName)
    {
        this.options = options;
        hosts.UnionWith(options.Hosts.Select(ParseHost));
        origins.UnionWith(options.Origins.Select(ParseOrigin));
        if (!options.IsLoopback && machineName.Length > 0)
        {
            hosts.Add(machineName);
        }
    }

    /// <param name="host">The Host header without its port, which a tunnel or proxy may change.</param>
    public bool IsOwnHost(string host)
    {
        var name = Bare(host);
        if (hosts.Contains(name))
        {
            return true;
        }

        if (IPAddress.TryParse(name, out var address) && (IPAddress.IsLoopback(address) || !options.IsLoopback))
        {
            // An address cannot be made to mean another machine, as a name can.
            return true;
        }

        return Uri.CheckHostName(name) != UriHostNameType.Unknown && options.Certificate?.Leaf.MatchesHostname(name) == true;
    }

    /// <summary>Whether the page came from this very host and port. A proxy in front may have added the TLS.</summary>
    public static bool IsSameOrigin(string origin, string hostAndPort, bool https) =>
        origin.Equals($"https://{hostAndPort}", StringComparison.OrdinalIgnoreCase)
        || (!https && origin.Equals($"http://{hostAndPort}", StringComparison.OrdinalIgnoreCase));

    public bool IsAllowedOrigin(string origin) => origins.Contains(origin);

    private static string Bare(string host) => host.Trim('[', ']').TrimEnd('.');

    private static string ParseHost(string host) => Uri.CheckHostName(Bare(host)) != UriHostNameType.Unknown
        ? Bare(host)
        : throw new AccessException(
            $"--allow-host takes one name without scheme or port, such as sme.lab.example, not {RequestException.Quote(host)}.");

    private static string ParseOrigin(string origin) => Uri.TryCreate(origin, UriKind.Absolute, out var uri)
        && uri is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "", Fragment: "" }
        ? uri.GetLeftPart(UriPartial.Authority)
        : throw new AccessException(
            $"--allow-origin takes one site, such as https://grafana.lab.example:3000, not {RequestException.Quote(origin)}.");
}
