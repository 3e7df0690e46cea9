using System.Diagnostics;

namespace OnlineSme.Benchmarks.Speed;

internal static class Timing
{
    /// <summary>The median of what a trial returns, once it has run for long enough that the JIT has settled.</summary>
    public static double Median(Func<double> trial, double warmSeconds = 1.5, int trials = 7)
    {
        for (var warm = Stopwatch.StartNew(); warm.Elapsed.TotalSeconds < warmSeconds;)
        {
            trial();
        }

        return Report.Median(Enumerable.Range(0, trials).Select(_ => trial()));
    }

    public static double Seconds(Action work)
    {
        long began = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(began).TotalSeconds;
    }

    /// <summary>Adds consecutive shots, going round the pool if need be, and returns the seconds that each took.</summary>
    public static double Feed(this Estimator estimator, double[] pool, int shots, bool refit) => Seconds(() =>
    {
        int length = estimator.Prepared.Model.ShotLength, size = pool.Length / length;
        for (int i = 0; i < shots; i++)
        {
            estimator.TryAdd(pool.AsSpan((int)(estimator.Shots % size) * length, length));
            if (refit)
            {
                estimator.Refit();
            }
        }
    }) / shots;
}
