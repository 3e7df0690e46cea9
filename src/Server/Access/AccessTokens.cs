using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using static System.FormattableString;

namespace OnlineSme.Server.Access;

/// <summary>What a caller may do. Each includes those before it.</summary>
internal enum Permission
{
    None,
    Read,
    Write,
}

/// <summary>The tokens that a server accepts. Only their hashes are kept, so nothing here can leak one into a log.</summary>
internal sealed class AccessTokens
{
    public const int ShortestLength = 16;
    public const int LongestLength = 1024;

    private const string Scheme = "Bearer ";

    private readonly (byte[] Hash, Permission Permission)[] known;

    /// <exception cref="AccessException">A token is too short, cannot travel in a header, or is of both kinds.</exception>
    public AccessTokens(IReadOnlyCollection<string> read, IReadOnlyCollection<string> write)
    {
        if (read.Intersect(write).Any())
        {
            throw new AccessException("One token is given as both read-only and read-write. Make one for each.");
        }

        known =
        [
            .. read.Select(token => (Hash(Checked(token, "A read-only token")), Permission.Read)),
            .. write.Select(token => (Hash(Checked(token, "A read-write token")), Permission.Write)),
        ];
    }

    public bool Any => known.Length > 0;

    /// <summary>The tokens of a file or variable: one a line, apart from blank lines and those that start with #.</summary>
    public static string[] Parse(string text, string source)
    {
        string[] tokens =
        [
            .. text.Split('\n', StringSplitOptions.TrimEntries).Index()
                .Where(line => line.Item is not ([] or ['#', ..]))
                .Select(line => Checked(line.Item, Invariant($"The token on line {line.Index + 1} of {source}"))),
        ];
        return tokens.Length > 0 ? tokens : throw new AccessException($"{source} holds no token.");
    }

    /// <summary>What an Authorization header permits. The time taken says nothing about how near a guess came.</summary>
    public Permission Grant(string? authorization) => Any ? Match(authorization).Permission : Permission.Write;

    /// <summary>
    /// A cookie's value that stands for the header's token until it expires or the token is withdrawn. Browsers send a cookie
    /// to every port of a host, so it is a signature and not the token. It needs no state, and so outlasts a restart.
    /// </summary>
    public string? OpenSession(string? authorization, DateTimeOffset expires) =>
        Match(authorization).Hash is { } hash ? Sign(hash, expires.ToUnixTimeSeconds()) : null;

    public bool IsSession(string? cookie, DateTimeOffset now)
    {
        if (cookie?.Split('.') is not [var seconds, _]
            || !long.TryParse(seconds, NumberStyles.None, CultureInfo.InvariantCulture, out var expires)
            || expires <= now.ToUnixTimeSeconds())
        {
            return false;
        }

        var given = Hash(cookie);
        return known.Any(token => CryptographicOperations.FixedTimeEquals(Hash(Sign(token.Hash, expires)), given));
    }

    private static string Checked(string token, string which) =>
        token.Length is < ShortestLength or > LongestLength ? throw new AccessException(
            Invariant($"{which} must have {ShortestLength} to {LongestLength} characters. Make one with: openssl rand -hex 32"))
        : token.Any(character => character is <= ' ' or > '~') ? throw new AccessException(
            $"{which} must be printable ASCII without spaces.")
        : token;

    private static byte[] Hash(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));

    private static string Sign(byte[] key, long expires) =>
        Invariant($"{expires}.")
        + Convert.ToHexStringLower(HMACSHA256.HashData(key, Encoding.UTF8.GetBytes(Invariant($"dashboard until {expires}"))));

    private (byte[]? Hash, Permission Permission) Match(string? authorization)
    {
        (byte[]?, Permission) match = (null, Permission.None);
        if (authorization?.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase) == true)
        {
            var given = Hash(authorization[Scheme.Length..].Trim());
            foreach (var token in known)
            {
                match = CryptographicOperations.FixedTimeEquals(token.Hash, given) ? token : match;
            }
        }

        return match;
    }
}
