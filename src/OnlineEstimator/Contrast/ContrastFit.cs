using OnlineSme.Detection;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The maximum of the contrast over some statistics as they grow, with its sandwich. It makes no checks.</summary>
internal sealed class ContrastFit : IMaximum
{
    // In standard errors.
    private const double RefitTolerance = 1e-3;
    private const int RefitSteps = 50;

    // A gain that changes by more than this share may bring another maximum to the top.
    private const double GainWorthSearch = 0.1;
    private const int MostCalibrations = 30;

    // The priors' weights have settled when they change by less than this share.
    private const double SettledWeight = 1e-3;
    private const int MostWeighings = 6;

    private readonly GaussNewton<ContrastPoint, RecordStatistics> _climber;
    private ContrastPoint? _trial;

    public ContrastFit(ContrastTables tables, RecordStatistics statistics)
    {
        Tables = tables;
        Raw = statistics;
        Calibration = tables.Model.Systems[0].Calibrates ? new(tables, statistics) : null;
        Priors = new Priors(tables.Box) is { Parameters.Length: > 0 } priors ? priors : null;
        Scores = new(tables, Calibration, Priors);
        Function = new(tables, Mixer, Priors);
        _climber = new(Function);
    }

    public ContrastTables Tables { get; }

    /// <summary>The statistics of the rows as they came.</summary>
    public RecordStatistics Raw { get; }

    /// <summary>Null unless a channel asks for it.</summary>
    public Calibration? Calibration { get; }

    /// <summary>Null unless a parameter has one.</summary>
    public Priors? Priors { get; }

    /// <summary>What has been undone in <see cref="Statistics"/>, and so in the fit's records and directions.</summary>
    public Mixer? Mixer => Calibration?.Mixer;

    public RecordStatistics Statistics => Calibration?.Statistics ?? Raw;

    public ContrastFunction Function { get; }

    /// <summary>The estimate, if <see cref="Defined"/>.</summary>
    public ContrastPoint Point => _climber.Point;

    public ScoreCovariance Scores { get; }

    public Sandwich Sandwich => Scores.Sandwich;

    /// <summary>False before the first shot, and if the model was undefined wherever a search began.</summary>
    public bool Defined { get; private set; }

    public ClimbEnd End => _climber.End;

    /// <summary>The rows and shots behind the estimate.</summary>
    public SampleSizes Sizes { get; private set; }

    public Model Model => Tables.Model;

    public ParameterBox Box => Tables.Box;

    public long Shots => Statistics.Shots;

    BoxPoint IMaximum.Point => Point;

    public BoxPoint? Measure(double[] x)
    {
        (_trial ??= new(Tables)).MoveTo(x);
        return Function.Measure(_trial, Statistics) ? _trial : null;
    }

    /// <summary>Climbs from the last estimate. False if that will not do.</summary>
    public bool TryClimb()
    {
        // The model's covariance, and the noise level that scales it, are worked out by a review.
        SampleSizes sizes = SampleSizes.Of(Raw);
        Calibration?.Refresh();
        if (!Defined || sizes.Shots == 0 || sizes.ModelShots != Sizes.ModelShots
            || !_climber.Climb(Statistics, RefitTolerance, RefitSteps))
        {
            return false;
        }

        Sizes = sizes;
        Scores.Compute(Point, Statistics);
        return true;
    }

    /// <summary>Moves to the highest maximum in the box. Returns the maxima found, the highest first.</summary>
    public List<Maximum> Search(bool thorough)
    {
        Sizes = SampleSizes.Of(Raw);
        Calibration?.Refresh();
        var search = new GlobalSearch<ContrastPoint, RecordStatistics>(_climber);
        List<Maximum> maxima = Sizes.Shots == 0 || (!Defined && Calibration?.Begin() == false) ? []
            : search.Run(Statistics, Defined ? [.. Point.X] : null, thorough);
        maxima = Calibration is null ? maxima : Calibrate(Calibration, search, maxima, thorough);
        for (int round = 0; round < MostWeighings && maxima.Count > 0 && WeighPriors(); round++)
        {
            maxima = search.Revisit(maxima, Statistics);
        }

        Defined = maxima.Count > 0;
        if (Defined && Calibration is not null)
        {
            Scores.Compute(Point, Statistics);
            Calibration.Errors = Calibration.Propagate(Point, Sandwich.Bread.Inverse, Function);
        }

        if (Defined)
        {
            Scores.Compute(Point, Statistics);
        }

        return maxima;
    }

    /// <summary>Weights each prior by the noise that its parameter feels in the shots. True if a weight has changed.</summary>
    public bool WeighPriors()
    {
        if (Priors is null || Sizes.FewestRows < TestLevels.RowsForChecks)
        {
            return false;
        }

        Scores.Compute(Point, Statistics);
        bool changed = false;
        foreach (int a in Priors.Parameters)
        {
            double scatter = Statistics.Active.Sum(s => Statistics.Share(s) * Scores.SettingSigma(s)[a, a]);
            double information = Statistics.Active.Sum(s => Statistics.Share(s) * Point.SettingInformation[s][a, a]);
            if (information > Point.Negligible && scatter > 0
                && Math.Abs(Math.Log(scatter / information / Priors.Weights[a])) > SettledWeight)
            {
                Priors.Weights[a] = scatter / information;
                changed = true;
            }
        }

        return changed;
    }

    private List<Maximum> Calibrate(
        Calibration calibration, GlobalSearch<ContrastPoint, RecordStatistics> search, List<Maximum> maxima, bool thorough)
    {
        for (int round = 0; round < MostCalibrations && maxima.Count > 0 && (round == 0 || !calibration.Settled); round++)
        {
            maxima = calibration.Refine(Function, Point) switch
            {
                double.NaN => [],
                > GainWorthSearch => search.Run(Statistics, [.. Point.X], thorough),
                _ => search.Revisit(maxima, Statistics),
            };
        }

        return maxima;
    }
}
