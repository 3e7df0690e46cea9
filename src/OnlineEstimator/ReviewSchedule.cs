using OnlineSme.Statistics;

namespace OnlineSme;

/// <summary>
/// When a run is next searched and checked. Reviews thin out as it grows, so their cost per shot falls to nothing.
/// </summary>
/// <param name="workPerPoint">Roughly the nanoseconds of one mean record. Heavy models are reviewed less often.</param>
/// <param name="window">The window's length, or 0.</param>
internal sealed class ReviewSchedule(double workPerPoint, long window)
{
    private readonly bool _heavy = workPerPoint > 1e6;
    private long _reviewedShots = -1;
    private double _nextCheckpoint;

    /// <summary>Set when something has happened that the last review did not see.</summary>
    public bool Urgent { get; set; }

    public bool Covers(long shots) => shots == _reviewedShots;

    public void Done(long shots) => (_reviewedShots, Urgent) = (shots, false);

    /// <param name="shots">The run's shots.</param>
    /// <param name="worsened">Whether the fit has turned worse since the last review.</param>
    public bool IsDue(long shots, bool worsened)
    {
        double growth = (shots < Moments.EnoughRows ? 1 : 0.125) * (worsened ? 0.125 : 1) * (_heavy ? 4 : 1);
        double gap = growth * (window > 0 ? Math.Min(_reviewedShots, Math.Max(window, 256)) : _reviewedShots);
        return shots > 0 && !Covers(shots) && (Urgent || shots - _reviewedShots >= gap);
    }

    /// <summary>
    /// Whether the estimator should review by itself, to aim the drift detector. That depends on the shots alone, so the alarms
    /// do not depend on how often anyone asks for an estimate.
    /// </summary>
    public bool TakeCheckpoint(long shots, long rows)
    {
        if (rows < Moments.EnoughRows || shots < _nextCheckpoint)
        {
            return false;
        }

        _nextCheckpoint = (double)shots * (_heavy ? 16 : 2);
        return true;
    }
}
