using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Follows the rows' scores in the order of arrival, for drift and for correlation between shots.</summary>
/// <remarks>
/// A score here is a row's pull on each parameter, I^-1 G x, in standard deviations of one shot. G is that of an earlier fit,
/// renewed now and then by <see cref="Linearise"/>; a stale G costs some power, but raises no false alarm.
/// </remarks>
/// <param name="tables">The model's.</param>
/// <param name="run">The run's statistics, which must take each row after the watch does.</param>
/// <param name="tame">The screen for glitches, if the run has one. It must judge each row first.</param>
internal sealed class ScoreWatch(ContrastTables tables, RecordStatistics run, TameShots? tame = null) : IStatistics<ScoreWatch>
{
    private const int AveragedRowsToWatch = 8;

    private readonly int _count = tables.Box.Count;
    private readonly Influence?[] _influences = new Influence?[tables.Settings.Length];
    private readonly Reference?[] _references = new Reference?[tables.Settings.Length];
    private readonly DriftDetector _drift = new(tables.Model.Quantities.Matters);

    public ShotCorrelation Correlation { get; } = new(tables.Model.Quantities.Matters);

    public AlarmLog Log { get; } = new(tables.Box.Parameters);

    /// <summary>The change that the last row revealed, if any.</summary>
    public Change? Revealed { get; private set; }

    /// <summary>Whether a setting has just got the rows to be watched, and is not yet.</summary>
    public bool CanBegin(int setting) => _influences[setting] is null
        && run[setting].Rows == (run[setting].NeedsModelCovariance ? AveragedRowsToWatch : TestLevels.EnoughRows);

    /// <summary>Takes later rows' scores at this fit.</summary>
    public void Linearise(ContrastFit fit, Findings findings)
    {
        _drift.Reserve();
        Sandwich sandwich = fit.Sandwich;
        double PerError(int a) => sandwich.VHat[a, a] > 0 ? 1 / Math.Sqrt(sandwich.VHat[a, a]) : 0;
        var pull = SmallMatrix.Of(_count, (a, b) => PerError(a) * sandwich.Bread.Inverse[a, b]);
        foreach (int setting in run.Active)
        {
            if (run[setting].NeedsModelCovariance ? !findings.CovarianceMissing : run[setting].Rows >= TestLevels.EnoughRows)
            {
                var directions = new AlignedMatrix(_count, tables.Bases[setting].Size);
                var rows = new MatrixView(pull.Values, _count, _count, _count);
                MatrixKernels.Multiply(rows, fit.Scores.Projected(setting).View, directions.View);
                for (int a = 0; a < _count; a++)
                {
                    fit.Mixer?.UndoForWeights(directions.Row(a));
                }

                _influences[setting] = new(directions, pull * fit.Scores.SettingSigma(setting) * pull.Transposed());
            }
        }
    }

    public void Add(in Row row)
    {
        Revealed = null;
        if (tame is { LastWasGlitch: true })
        {
            return;
        }

        if (tame is { LastBeganAnew: true })
        {
            _references[row.Setting] = null;
        }

        // Drift is judged against the mean since the last change, and correlation against the whole run's.
        Reference reference = _references[row.Setting] ??= new(tables.Bases[row.Setting].Size);
        Span<double> difference = reference.Difference.Data, score = stackalloc double[_count];
        Influence? influence = _influences[row.Setting];
        if (influence is not null)
        {
            Moments whole = (tame?.Statistics ?? run)[row.Setting];
            TensorPrimitives.Subtract(row.Coordinates, whole.CoordinateMean.Data, difference);
            influence.Score(reference.Difference, row.Shots, whole.Shots, score);
            Correlation.Add(score);
        }

        TensorPrimitives.Subtract(row.Coordinates, reference.Mean.Data, difference);
        if (influence is not null && reference.Shots > 0)
        {
            influence.Score(reference.Difference, row.Shots, reference.Shots, score);
            Revealed = _drift.Add(score, influence.Covariance.Values, row.Shots, row.Position + row.Shots);
        }

        reference.Shots += row.Shots;
        Lanes.AddScaled(difference, (double)row.Shots / reference.Shots, reference.Mean.Data);
        if (Revealed is not null)
        {
            Array.Clear(_references);
            Log.Raise(Revealed, row.Position + row.Shots);
        }
    }

    /// <summary>Takes on another machine's findings. Each machine watches its own shots, and counts them by itself.</summary>
    public void Merge(ScoreWatch other)
    {
        Correlation.Merge(other.Correlation);
        Log.Merge(other.Log);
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

        Log.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        Correlation.Read(reader);
        _drift.Read(reader);
        for (int setting = 0; setting < _references.Length; setting++)
        {
            if (reader.ReadInt64() is long shots and > 0)
            {
                var reference = _references[setting] = new(tables.Bases[setting].Size) { Shots = shots };
                reader.ReadDoubles(reference.Mean.Row(0));
            }
        }

        Log.Read(reader);
    }

    /// <summary>The map from a setting's coordinates z to the score, and the score's covariance.</summary>
    private sealed record Influence(AlignedMatrix Directions, SmallMatrix Covariance)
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
