using System.Diagnostics;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>How fast shots have come in the last few seconds, from a count that is read at every frame.</summary>
internal sealed class ShotRate
{
    private static readonly TimeSpan Span = TimeSpan.FromSeconds(3);

    private readonly Queue<(long Time, long Shots)> readings = [];
    private (long Time, long Shots) lastChange = (Stopwatch.GetTimestamp(), -1);

    public string Describe(long shots)
    {
        var now = Stopwatch.GetTimestamp();
        if (shots < lastChange.Shots)
        {
            readings.Clear();
        }

        lastChange = shots == lastChange.Shots ? lastChange : (now, shots);
        readings.Enqueue((now, shots));
        while (Stopwatch.GetElapsedTime(readings.Peek().Time, now) > Span)
        {
            readings.Dequeue();
        }

        var (then, before) = readings.Peek();
        var quiet = Stopwatch.GetElapsedTime(lastChange.Time, now);
        return quiet >= Span ? Invariant($"No new shots for {quiet.TotalSeconds:N0} s.")
            : shots == before ? "Waiting for shots."
            : Invariant($"{(shots - before) / Stopwatch.GetElapsedTime(then, now).TotalSeconds:N0} shots/s.");
    }
}
