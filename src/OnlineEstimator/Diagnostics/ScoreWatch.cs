using System.Numerics.Tensors;
using OnlineSme.Fitting;
using OnlineSme.Numerics;
using OnlineSme.Statistics;
using static System.FormattableString;

namespace OnlineSme.Diagnostics;

/// <summary>Follows the rows' scores in the order of arrival, for drift and for correlation between shots.</summary>
/// <remarks>
/// A score here is a row's pull on each parameter, I^-1 G x, in standard deviations of one shot. G is that of an earlier fit,
/// renewed now and then by <see cref="Aim"/>; a stale G costs some power, but raises no false alarm.
/// </remarks>
internal sealed class ScoreWatch
{
    private const int MaxAlarms = 16;
    private const int AveragedRowsToAim = 8;

    private readonly PreparedModel _prepared;
    private readonly int _count;
    private readonly Sight?[] _sights;
    private readonly Reference?[] _references;
    private readonly DriftDetector _drift;

    public ScoreWatch(PreparedModel prepared)
    {
        (_prepared, _count) = (prepared, prepared.Box.Count);
        (_sights, _references) = (new Sight?[prepared.Settings.Length], new Reference?[prepared.Settings.Length]);
        Correlation = new(_count);
        _drift = new(_count);
    }

    public ShotCorrelation Correlation { get; }

    /// <summary>The latest alarms, oldest first.</summary>
    public IReadOnlyList<DriftAlarm> Alarms { get; private set; } = [];

    public static EstimateWarning Warning(DriftAlarm alarm) => new(
        WarningCodes.Drift,
        Invariant($"{Phrases.List(alarm.Parameters)} moved at about shot {alarm.ChangedAt} ")
        + Invariant($"(seen at shot {alarm.DetectedAt}), so this estimate mixes values from before and after. ")
        + "Reset the experiment to start a new run, or follow the window estimator.",
        Blocking: true);

    /// <summary>Whether a setting has just got the rows to be watched, and is not yet.</summary>
    public bool NeedsAim(int setting, Moments moments) =>
        _sights[setting] is null && moments.Rows == (moments.NeedsModelCovariance ? AveragedRowsToAim : Moments.EnoughRows);

    public void Aim(ContrastFit fit)
    {
        _drift.Reserve();
        Sandwich sandwich = fit.Sandwich;
        var pull = new AlignedMatrix(_count, _count);
        for (int a = 0; a < _count; a++)
        {
            double variance = sandwich.VHat[a * (_count + 1)];
            double perError = variance > 0 ? 1 / Math.Sqrt(variance) : 0;
            TensorPrimitives.Multiply(sandwich.Bread.Inverse.AsSpan(a * _count, _count), perError, pull.Row(a));
        }

        double[] left = [.. Enumerable.Range(0, _count * _count).Select(at => pull[at / _count, at % _count])];
        double[] right = [.. Enumerable.Range(0, _count * _count).Select(at => pull[at % _count, at / _count])];
        foreach (int setting in fit.Statistics.Active)
        {
            Moments moments = fit.Statistics[setting];
            if (moments.NeedsModelCovariance ? !fit.Findings.CovarianceMissing : moments.Rows >= Moments.EnoughRows)
            {
                var directions = new AlignedMatrix(_count, _prepared.Bases[setting].Size);
                MatrixKernels.Multiply(pull.View, sandwich.Projected(setting).View, directions.View);
                double[] half = SmallMatrix.Multiply(left, sandwich.SettingSigma(setting), _count);
                _sights[setting] = new(directions, SmallMatrix.Multiply(half, right, _count));
            }
        }
    }

    /// <summary>Takes a row, before the run's statistics do. Returns the change if it reveals one.</summary>
    /// <param name="setting">The row's setting.</param>
    /// <param name="row">The row.</param>
    /// <param name="shots">The shots that it is the mean of.</param>
    /// <param name="run">The run's statistics, without this row.</param>
    public Change? Add(int setting, WorkingRow row, long shots, RecordStatistics run)
    {
        // Drift is judged against the mean since the last change, and correlation against the whole run's.
        Reference reference = _references[setting] ??= new(_prepared.Bases[setting].Size);
        Span<double> difference = reference.Difference.Data, score = stackalloc double[_count];
        Sight? sight = _sights[setting];
        if (sight is not null)
        {
            TensorPrimitives.Subtract(row.Coordinates.Data, run[setting].CoordinateMean.Data, difference);
            sight.Score(reference.Difference, shots, run[setting].Shots, score);
            Correlation.Add(score);
        }

        Change? change = null;
        TensorPrimitives.Subtract(row.Coordinates.Data, reference.Mean.Data, difference);
        if (sight is not null && reference.Shots > 0)
        {
            sight.Score(reference.Difference, shots, reference.Shots, score);
            change = _drift.Add(score, sight.Covariance, shots, run.Shots + shots);
        }

        reference.Shots += shots;
        TensorPrimitives.MultiplyAdd(difference, (double)shots / reference.Shots, reference.Mean.Data, reference.Mean.Data);
        if (change is not null)
        {
            Array.Clear(_references);
            Raise(run.Shots + shots, change.ChangedAt, change.Parameters);
        }

        return change;
    }

    /// <summary>Takes on another machine's findings. Each machine watches its own shots, and counts them by itself.</summary>
    public void Merge(ScoreWatch other)
    {
        Correlation.Merge(other.Correlation);
        Alarms = [.. Alarms.Concat(other.Alarms).TakeLast(MaxAlarms)];
    }

    public void Write(BinaryWriter writer)
    {
        Correlation.Write(writer);
        _drift.Write(writer);
        foreach (Reference? reference in _references)
        {
            writer.Write(reference?.Shots ?? 0);
            writer.WriteDoubles(reference is null ? [] : reference.Mean.Row(0));
        }

        writer.Write(Alarms.Count);
        foreach (DriftAlarm alarm in Alarms)
        {
            writer.Write(alarm.DetectedAt);
            writer.Write(alarm.ChangedAt);
            writer.Write(_prepared.Box.Parameters.Index().Sum(p => alarm.Parameters.Contains(p.Item.Name) ? 1L << p.Index : 0));
        }
    }

    public void Read(BinaryReader reader)
    {
        Correlation.Read(reader);
        _drift.Read(reader);
        for (int setting = 0; setting < _references.Length; setting++)
        {
            if (reader.ReadInt64() is long shots and > 0)
            {
                var reference = _references[setting] = new(_prepared.Bases[setting].Size) { Shots = shots };
                reader.ReadDoubles(reference.Mean.Row(0));
            }
        }

        for (int count = reader.ReadCount(); count > 0; count--)
        {
            (long detected, long changed, long moved) = (reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64());
            Raise(detected, changed, Enumerable.Range(0, _count).Where(a => ((moved >> a) & 1) != 0));
        }
    }

    private void Raise(long detected, long changed, IEnumerable<int> moved)
    {
        var alarm = new DriftAlarm(detected, changed, [.. moved.Select(a => _prepared.Box.Parameters[a].Name)]);
        Alarms = [.. Alarms.TakeLast(MaxAlarms - 1), alarm];
    }

    /// <summary>The map from a setting's coordinates z to the score, and the score's covariance.</summary>
    private sealed record Sight(AlignedMatrix Directions, double[] Covariance)
    {
        // The weight gives a row's difference from an earlier mean the covariance of one shot.
        public void Score(AlignedMatrix difference, double shots, double meanShots, Span<double> score)
        {
            MatrixKernels.Dots(Directions.View, difference.View, score, 0);
            TensorPrimitives.Multiply(score, Math.Sqrt(shots * meanShots / (shots + meanShots)), score);
        }
    }

    private sealed class Reference(int size)
    {
        public AlignedMatrix Mean { get; } = new(1, size);

        public AlignedMatrix Difference { get; } = new(1, size);

        public long Shots { get; set; }
    }
}
