using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>The maximum of a sweep's contrast as its statistics grow, with its sandwich. It makes no checks.</summary>
internal sealed class SweepFit : IMaximum
{
    // In standard errors.
    private const double RefitTolerance = 1e-3;
    private const int RefitSteps = 50;

    // The priors' weight has settled when it changes by less than this share.
    private const double SettledWeight = 1e-3;
    private const int MostWeighings = 8;

    private readonly SweepState _state;
    private readonly GaussNewton<SweepTrial, SweepStatistics> _climber;
    private readonly SweepTrial _trial;

    public SweepFit(SweepTables tables, SweepState state, SweepPlan plan, SweepStatistics statistics)
    {
        Tables = tables;
        Statistics = statistics;
        _state = state;
        Priors = new Priors(tables.Box) is { Parameters.Length: > 0 } priors ? priors : null;
        Function = new(tables, plan, Priors);
        Noise = new(tables.Model);
        _climber = new(Function);
        _trial = Function.NewPoint();
    }

    public SweepTables Tables { get; }

    public SweepStatistics Statistics { get; }

    public PointTable Points => _state.Points;

    public SweepFunction Function { get; }

    public SweepNoise Noise { get; }

    public Model Model => Tables.Model;

    public ParameterBox Box => Tables.Box;

    public Priors? Priors { get; }

    /// <summary>The estimate, if <see cref="Defined"/>.</summary>
    public SweepTrial Point => _climber.Point;

    public Sandwich Sandwich => Noise.Sandwich;

    /// <summary>The shots and rows behind the estimate.</summary>
    public long Shots { get; private set; }

    /// <inheritdoc cref="Shots"/>
    public long Rows { get; private set; }

    /// <summary>False before the first shot, and if the model was undefined wherever a search began.</summary>
    public bool Defined { get; private set; }

    public ClimbEnd End => _climber.End;

    BoxPoint IMaximum.Point => Point;

    BoxPoint? IMaximum.Measure(double[] x) => Measure(x);

    /// <inheritdoc cref="IMaximum.Measure"/>
    public SweepTrial? Measure(double[] x)
    {
        _trial.MoveTo(x);
        return Function.Measure(_trial, Statistics) ? _trial : null;
    }

    /// <summary>mean - mu at a point.</summary>
    public Complex Residual(int point) => Statistics[point].Mean - Point.Values[point][0];

    /// <summary>G (other - mu) per shot, for other results at the same points.</summary>
    public double[] Pull(SweepValues other)
    {
        var pull = new double[Box.Count];
        foreach (int j in Statistics.Active)
        {
            SweepNoise.AddScore(pull, Point.Values[j][1..], Statistics.Share(j) * (other[j][0] - Point.Values[j][0]));
        }

        return pull;
    }

    /// <summary>Climbs from the last estimate. False if that will not do.</summary>
    public bool TryClimb()
    {
        if (!Defined || Statistics.Shots == 0 || !_climber.Climb(Statistics, RefitTolerance, RefitSteps))
        {
            return false;
        }

        Finish();
        return true;
    }

    /// <summary>Moves to the highest maximum in the box. Returns the maxima found, the highest first.</summary>
    public List<Maximum> Search(bool thorough)
    {
        (Shots, Rows) = (Statistics.Shots, Statistics.Rows);
        var search = new GlobalSearch<SweepTrial, SweepStatistics>(_climber);
        if (Shots > 0)
        {
            Weigh(Function.Variance(Statistics) * Shots);
        }

        List<Maximum> maxima = Shots == 0 ? [] : search.Run(Statistics, Defined ? [.. Point.X] : null, thorough);
        for (int round = 0; maxima.Count > 0; round++)
        {
            Finish();
            if (round == MostWeighings || Noise.ResidualDof < 2 || !Weigh(Noise.Pooled.Trace / Model.Columns.Count))
            {
                break;
            }

            maxima = search.Revisit(maxima, Statistics);
        }

        Defined = maxima.Count > 0;
        return maxima;
    }

    private void Finish()
    {
        (Shots, Rows) = (Statistics.Shots, Statistics.Rows);
        Noise.Compute(Point, Statistics, _state.AveragesUnknown, Priors);
    }

    // A prior counts like a shot whose noise has this variance. True if its weight has changed.
    private bool Weigh(double variance)
    {
        if (Priors is null || !(variance > 0) || Math.Abs(Math.Log(variance / Priors.Weights[0])) <= SettledWeight)
        {
            return false;
        }

        Array.Fill(Priors.Weights, variance);
        return true;
    }
}
