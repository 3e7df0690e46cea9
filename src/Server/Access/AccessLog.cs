using Microsoft.Extensions.Logging;

namespace OnlineSme.Server.Access;

/// <summary>Reminds the operator, at each start, of access settings that are allowed but may be regretted.</summary>
internal static partial class AccessLog
{
    private static readonly TimeSpan Notice = TimeSpan.FromDays(30);

    public static void Remind(ILogger logger, AccessOptions access)
    {
        if (!access.IsLoopback && access.Certificate is null)
        {
            NoTls(logger);
        }

        if (!access.IsLoopback && !access.Tokens.Any)
        {
            NoToken(logger);
        }

        if (access.Certificate?.Leaf.NotAfter.ToUniversalTime() is { } end && end < DateTime.UtcNow + Notice)
        {
            Expiring(logger, end);
        }
    }

    [LoggerMessage(30, LogLevel.Warning, "TLS is off: data and tokens cross the network unencrypted")]
    private static partial void NoTls(ILogger logger);

    [LoggerMessage(31, LogLevel.Warning, "No token is needed: anyone on the network can send shots, reset and delete")]
    private static partial void NoToken(ILogger logger);

    [LoggerMessage(32, LogLevel.Warning, "The TLS certificate expires at {End:u}")]
    private static partial void Expiring(ILogger logger, DateTime end);
}
