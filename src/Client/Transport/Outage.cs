using System.Diagnostics;

namespace OnlineSme.Client.Transport;

/// <summary>Paces the attempts to restore one broken stream, and decides when to give up.</summary>
internal sealed class Outage(LabOptions options)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMilliseconds(500);

    private long? began;
    private TimeSpan pause = FirstPause;

    /// <summary>Waits before the next attempt. Returns false if there should be none.</summary>
    public async Task<bool> PauseAsync(LabException error, CancellationToken cancellation)
    {
        if (!error.IsTransient || options.ReconnectTimeout == TimeSpan.Zero)
        {
            return false;
        }

        if (began is null)
        {
            began = Stopwatch.GetTimestamp();
            options.OnDisconnected?.Invoke(error);
        }

        if (options.ReconnectTimeout != Timeout.InfiniteTimeSpan
            && Stopwatch.GetElapsedTime(began.Value) > options.ReconnectTimeout)
        {
            return false;
        }

        // The jitter keeps many sources from returning all at once.
        await Task.Delay(pause * (0.5 + (Random.Shared.NextDouble() / 2)), cancellation).ConfigureAwait(false);
        pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        return true;
    }

    /// <summary>Leaves the time so far out of the account, because nothing was waiting.</summary>
    public void Forgive() => began = began is null ? null : Stopwatch.GetTimestamp();

    /// <summary>The stream works again.</summary>
    public void End()
    {
        if (began is not null)
        {
            (began, pause) = (null, FirstPause);
            options.OnReconnected?.Invoke();
        }
    }
}
