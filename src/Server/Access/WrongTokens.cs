using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace OnlineSme.Server.Access;

/// <summary>
/// Logs wrong tokens, and slows down an address that sends many. Only a request that has already failed comes here, so a right
/// token never waits. All counts are for one period, which begins with a wrong token.
/// </summary>
internal sealed partial class WrongTokens(ILogger logger, TimeProvider time) : IDisposable
{
    /// <summary>How many from one address are answered at once.</summary>
    public const int Allowance = 20;

    /// <summary>Any further addresses count as one.</summary>
    public const int CountedAddresses = 1024;

    public const int LoggedAddresses = 10;

    /// <summary>An answer that is held back takes up a connection, and right tokens need those too.</summary>
    public const int MostHeld = 256;

    public static readonly TimeSpan Period = TimeSpan.FromMinutes(10);
    public static readonly TimeSpan Delay = TimeSpan.FromSeconds(1);

    private const string Others = "other addresses";

    private readonly Lock gate = new();
    private readonly Dictionary<string, long> counts = [];
    private ITimer? periodEnd;
    private int held;

    /// <summary>Notes a wrong token, and completes when it may be refused.</summary>
    public async Task NoteAsync(HttpContext context, string protocol)
    {
        if (Count(Caller(context.Connection.RemoteIpAddress), protocol) <= Allowance)
        {
            return;
        }

        // HTTP/2 could carry any number of guesses meanwhile. Closing in good order lets the calls under way finish.
        context.Features.Get<IConnectionLifetimeNotificationFeature>()?.RequestClose();
        await HoldAsync(context.RequestAborted);
    }

    public void Dispose() => EndPeriod();

    /// <summary>One machine can have a whole IPv6 network.</summary>
    private static string Caller(IPAddress? address) =>
        address is null ? Others
        : address.IsIPv4MappedToIPv6 ? address.MapToIPv4().ToString()
        : address.AddressFamily == AddressFamily.InterNetwork || IPAddress.IsLoopback(address) ? address.ToString()
        : $"{new IPAddress([.. address.GetAddressBytes()[..8], .. new byte[8]])}/64";

    [LoggerMessage(33, LogLevel.Warning, "Refused a wrong token from {Address} over {Protocol}")]
    private static partial void LogFirst(ILogger logger, string address, string protocol);

    [LoggerMessage(34, LogLevel.Warning, "Refused {Count} wrong tokens within {Minutes} minutes, {Most} of them from {Address}")]
    private static partial void LogPeriod(ILogger logger, long count, double minutes, long most, string address);

    private async Task HoldAsync(CancellationToken aborted)
    {
        Task delay;
        lock (gate)
        {
            if (held == MostHeld)
            {
                return;
            }

            delay = Task.Delay(Delay, time, aborted);
            held++;
        }

        await delay.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            held--;
        }
    }

    private long Count(string caller, string protocol)
    {
        lock (gate)
        {
            periodEnd ??= time.CreateTimer(_ => EndPeriod(), null, Period, Timeout.InfiniteTimeSpan);
            caller = counts.Count < CountedAddresses || counts.ContainsKey(caller) ? caller : Others;
            var count = counts[caller] = counts.GetValueOrDefault(caller) + 1;
            if (count == 1 && counts.Count <= LoggedAddresses)
            {
                LogFirst(logger, caller, protocol);
            }

            return count;
        }
    }

    private void EndPeriod()
    {
        lock (gate)
        {
            var total = counts.Values.Sum();
            if (total > Math.Min(counts.Count, LoggedAddresses))
            {
                var (caller, most) = counts.MaxBy(count => count.Value);
                LogPeriod(logger, total, Period.TotalMinutes, most, caller);
            }

            counts.Clear();
            periodEnd?.Dispose();
            periodEnd = null;
        }
    }
}
