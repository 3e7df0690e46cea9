using OnlineSme.Diagnostics;
using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>Follows a sweep's rows in the order of arrival, for drift and for correlation between shots.</summary>
/// <remarks>
/// As in <see cref="ScoreWatch"/>, a row is compared with the earlier rows of its own point, so a wrong model or a change of
/// controls raises no alarm. A point's first row therefore says nothing here.
/// </remarks>
/// <param name="model">The model.</param>
/// <param name="run">The run's statistics, which must take each row after the watch does.</param>
internal sealed class SweepWatch(Model model, SweepStatistics run) : IStatistics<SweepWatch>
{
    private readonly int _count = model.Parameters.Count;
    private readonly DriftDetector _drift = new(model.Quantities.Matters);
    private readonly double[] _covariance = new double[model.Parameters.Count * model.Parameters.Count];

    // The rows since the last change; null while that is all of them.
    private SweepStatistics? _since;

    // For each point of an earlier fit: a result's pull on each parameter, in standard deviations of a shot; and its noise.
    private Complex[] _pulls = [];
    private Noise[] _noise = [];

    public ShotCorrelation Correlation { get; } = new(model.Quantities.Matters);

    public AlarmLog Log { get; } = new(model.Parameters);

    /// <summary>The change that the last row revealed, if any.</summary>
    public Change? Revealed { get; private set; }

    /// <summary>Takes later rows' scores at this fit.</summary>
    public void Linearise(SweepFit fit)
    {
        _drift.Reserve();
        SweepValues values = fit.Point.Values;
        _pulls = new Complex[values.Count * _count];
        _noise = new Noise[values.Count];
        foreach (int j in fit.Statistics.Active)
        {
            // A point's few rows may show far too little noise.
            _noise[j] = fit.Noise[j].Trace > fit.Noise.Pooled.Trace ? fit.Noise[j] : fit.Noise.Pooled;
            Span<Complex> pull = _pulls.AsSpan(j * _count, _count);
            SweepNoise.Influence(fit.Sandwich.Bread.Inverse, values[j][1..], pull);
            for (int a = 0; a < _count; a++)
            {
                pull[a] *= fit.Sandwich.VHat[a, a] > 0 ? 1 / Math.Sqrt(fit.Sandwich.VHat[a, a]) : 0;
            }
        }
    }

    public void Add(in Row row)
    {
        Revealed = null;
        int j = row.Setting;
        Span<double> score = stackalloc double[_count];
        if (j < _noise.Length && Score(row, run[j], score))
        {
            Array.Clear(_covariance);
            SweepNoise.AddOuter(_covariance, 1, _pulls.AsSpan(j * _count, _count), _noise[j]);
            Correlation.Add(score, _covariance);
        }

        if (j < _noise.Length && Score(row, (_since ?? run)[j], score))
        {
            Revealed = _drift.Add(score, _covariance, row.Shots, row.Position + row.Shots);
        }

        _since?.Add(row);
        if (Revealed is not null)
        {
            _since = new();
            Log.Raise(Revealed, row.Position + row.Shots);
        }
    }

    /// <summary>Takes on another machine's findings. Each machine watches its own shots, and counts them by itself.</summary>
    public void Merge(SweepWatch other)
    {
        Correlation.Merge(other.Correlation);
        Log.Merge(other.Log);
    }

    public void Write(BinaryWriter writer)
    {
        Correlation.Write(writer);
        _drift.Write(writer);
        Log.Write(writer);
        writer.Write(_since is not null);
        _since?.Write(writer);
    }

    public void Read(SavedReader reader)
    {
        Correlation.Read(reader);
        _drift.Read(reader);
        Log.Read(reader);
        _since = reader.ReadBoolean() ? new() : null;
        _since?.Read(reader);
    }

    // The weight gives a row's difference from an earlier mean the covariance of one shot.
    private bool Score(in Row row, in PointMoments earlier, Span<double> score)
    {
        double weight = Math.Sqrt(row.Shots * (earlier.Shots / ((double)row.Shots + earlier.Shots)));
        Complex difference = weight * (SweepStatistics.ValueOf(row.Samples) - earlier.Mean);
        for (int a = 0; a < _count; a++)
        {
            score[a] = Noise.Dot(_pulls[(row.Setting * _count) + a], difference);
        }

        return earlier.Rows > 0;
    }
}
