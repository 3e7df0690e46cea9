namespace OnlineSme.Ingest.Context;

/// <summary>Bounds a log line that can repeat for months: ten at once, then one every ten minutes. Any thread may ask.</summary>
internal sealed class LogThrottle(TimeProvider time)
{
    private const double Burst = 10;

    private static readonly TimeSpan Interval = TimeSpan.FromMinutes(10);

    private readonly Lock gate = new();
    private double allowance = Burst;
    private long lastAsked = time.GetTimestamp();

    public bool Allows()
    {
        lock (gate)
        {
            var now = time.GetTimestamp();
            allowance = Math.Min(Burst, allowance + (time.GetElapsedTime(lastAsked, now) / Interval));
            lastAsked = now;
            if (allowance < 1)
            {
                return false;
            }

            allowance--;
            return true;
        }
    }
}
