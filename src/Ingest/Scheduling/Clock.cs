using System.Diagnostics;

namespace OnlineSme.Ingest.Scheduling;

/// <summary>Real, monotonic seconds, for sharing out the processor. Dates and expiry use the server's time provider.</summary>
internal static class Clock
{
    public const double Never = double.PositiveInfinity;

    public static double Now => (double)Stopwatch.GetTimestamp() / Stopwatch.Frequency;
}
