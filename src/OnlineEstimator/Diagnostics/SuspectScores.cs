using OnlineSme.Contrast;
using OnlineSme.Detection;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The contrast's quadratic at a fit, with a further coefficient for each <see cref="Suspect"/>.</summary>
internal sealed class SuspectScores
{
    // A direction whose squares are this small beside the signal's is rounding.
    private const double Rounding = 1e-16;

    private readonly ContrastFit _fit;
    private readonly Quadratic _all;
    private readonly int _count;

    private SuspectScores(ContrastFit fit, IReadOnlyList<Suspect> suspects)
    {
        _fit = fit;
        _count = fit.Tables.Box.Count;
        _all = new(_count + suspects.Count);
        Suspects = suspects;
    }

    public IReadOnlyList<Suspect> Suspects { get; }

    /// <summary>|mu - offsets|^2.</summary>
    public double SignalEnergy => _all.Information[_count, _count];

    /// <summary>Null if a covariance must come from the model, and takes too much work.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="directions">Its model's.</param>
    /// <param name="noise">Its noise.</param>
    /// <param name="coloured">Whether the noise outside the basis is unknown, so that only the inside may be tested.</param>
    public static SuspectScores? Of(ContrastFit fit, SuspectDirections directions, DirectionNoise noise, bool coloured)
    {
        var scores = new SuspectScores(fit, directions.All);
        if (!fit.Statistics.Active.All(s => scores.Add(s, directions.At(fit.Point, s, fit.Mixer), noise, coloured)))
        {
            return null;
        }

        fit.Priors?.AddTo(scores._all, fit.Point.X, fit.Statistics.Shots);
        fit.Priors?.AddToScatter(scores._all.Scatter, fit.Statistics.Shots);
        Array.ForEach(fit.Calibration?.Errors?.Entries ?? [], scores.AddCalibrationError);
        return scores;
    }

    /// <summary>The test of one suspect, with every parameter fitted.</summary>
    public ScoreTest Test(Suspect suspect) =>
        ScoreTest.Of(_all, _fit.Sandwich.Bread.Inverse, Place(suspect), _fit.Statistics.Shots);

    /// <summary>Whether it changes the mean record at all, as a phase does not where the signal is at its peak.</summary>
    public bool Acts(Suspect suspect) =>
        _all.Information[Place(suspect), Place(suspect)] * Math.Pow(Scale(suspect), 2) > Rounding * SignalEnergy;

    /// <summary>The standard deviations by which the mean record holds the fitted signal, beside any fitted offsets.</summary>
    public double SignalStrength()
    {
        bool IsOffset(int a) => _fit.Tables.Settings.All(setting => !setting.Equations.DynamicParameters.Contains(a))
            && _fit.Tables.Model.Systems.Any(system =>
                Enumerable.Range(0, system.Converters.Length).Any(k => OffsetRecord.DependsOn(system, k, a)));
        return WeakSignal.Strength(_fit, _all, IsOffset);
    }

    private int Place(Suspect suspect) => _count + Suspects.Index().First(each => each.Item == suspect).Index;

    // A size of some consequence.
    private double Scale(Suspect suspect) => suspect.Kind switch
    {
        SuspectKind.Delay => _fit.Tables.Model.Record.Dt * _fit.Tables.Model.Record.Kept,
        SuspectKind.Spread => Math.Pow(_fit.Tables.Box.Widths[suspect.Index], 2),
        SuspectKind.Offset => _fit.Tables.Settings[0].FrontEnd.Units[suspect.Index],
        _ => 1,
    };

    private bool Add(int setting, AlignedMatrix rows, DirectionNoise noise, bool coloured)
    {
        ScoreBasis basis = _fit.Tables.Bases[setting];
        if (coloured && basis.Size < basis.Length && !_fit.Statistics[setting].NeedsModelCovariance)
        {
            // The signal itself stays whole, since it is slow and also measures the rest.
            int first = _count + 1;
            var coordinates = new AlignedMatrix(rows.Rows - first, basis.Size);
            basis.Project(rows.Slice(first, coordinates.Rows), coordinates);
            MatrixKernels.Multiply(coordinates.View, basis.Vectors().View, rows.Slice(first, coordinates.Rows));
        }

        if (noise.Along(setting, rows) is not { } scatter)
        {
            return false;
        }

        double share = _fit.Statistics.Share(setting);
        var information = new SmallMatrix(rows.Rows);
        var score = new double[rows.Rows];
        MatrixKernels.Dots(rows.View, rows.View, information.Values, rows.Rows);
        MatrixKernels.Dots(rows.View, _fit.Function.Residual(_fit.Point, _fit.Statistics, setting).View, score, 0);
        Lanes.AddScaled(score, share, _all.Score);
        _all.Information.Add(share, information);
        _all.Scatter.Add(share, scatter);
        return true;
    }

    // A measured gain's error looks like a suspect of its own size.
    private void AddCalibrationError((int To, int From, double Variance) error)
    {
        Converter converter = _fit.Tables.Model.Converters[error.To];
        var direction = new double[_all.Score.Length];
        if (converter.IsQ)
        {
            direction[Place(new(error.To == error.From ? SuspectKind.Imbalance : SuspectKind.Skew, error.To))] = 1;
        }
        else
        {
            Suspect own = new(SuspectKind.Strength, error.To);
            direction[Suspects.Contains(own) ? Place(own) : _count] = 1;
            if (converter.Path.Heterodyne)
            {
                direction[Place(new(SuspectKind.Imbalance, error.To + 1))] = -1;
            }
        }

        double[] pull = _all.Information * direction;
        _all.Scatter.Add(_fit.Statistics.Shots * error.Variance, SmallMatrix.Of(pull.Length, (a, b) => pull[a] * pull[b]));
    }
}
