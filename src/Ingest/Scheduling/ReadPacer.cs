using System.Diagnostics.CodeAnalysis;

namespace OnlineSme.Ingest.Scheduling;

/// <summary>Lets costly reads run one at a time, and for no more than a share of the time. Waiting takes no thread.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore holds no handle, and late callers may use it.")]
internal sealed class ReadPacer(double share, TimeProvider time)
{
    /// <summary>Seconds of work that may be done without a rest, after a pause.</summary>
    private const double Burst = 0.1;

    private readonly SemaphoreSlim turn = new(1);
    private readonly long origin = time.GetTimestamp();
    private double repaid;

    private double Now => time.GetElapsedTime(origin).TotalSeconds;

    /// <summary>Starts the read when its turn comes. It should do its costly part inside <see cref="Charge"/>.</summary>
    public async Task<T> RunAsync<T>(Func<Task<T>> read, CancellationToken cancellation)
    {
        await turn.WaitAsync(cancellation);
        try
        {
            if (repaid - (Burst / share) - Now is > 0 and var rest)
            {
                await Task.Delay(TimeSpan.FromSeconds(rest), time, cancellation);
            }

            return await read();
        }
        finally
        {
            turn.Release();
        }
    }

    public T Charge<T>(Func<T> work)
    {
        var started = Now;
        var result = work();
        repaid = Math.Max(repaid, started) + ((Now - started) / share);
        return result;
    }
}
