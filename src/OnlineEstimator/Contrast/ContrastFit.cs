using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The maximum of the contrast over some statistics as they grow, with its sandwich. It makes no checks.</summary>
internal sealed class ContrastFit(ContrastTables tables, RecordStatistics statistics)
{
    // In standard errors.
    private const double RefitTolerance = 1e-3;
    private const int RefitSteps = 50;

    private readonly GaussNewton _climber = new(tables);

    public ContrastTables Tables => tables;

    public RecordStatistics Statistics => statistics;

    public ContrastFunction Function => _climber.Function;

    /// <summary>The estimate, if <see cref="Defined"/>.</summary>
    public ContrastPoint Point => _climber.Point;

    public ScoreCovariance Scores { get; } = new(tables);

    public Sandwich Sandwich => Scores.Sandwich;

    /// <summary>False before the first shot, and if the model was undefined wherever a search began.</summary>
    public bool Defined { get; private set; }

    public ClimbEnd End => _climber.End;

    /// <summary>The rows and shots behind the estimate.</summary>
    public SampleSizes Sizes { get; private set; }

    /// <summary>Climbs from the last estimate. False if that will not do.</summary>
    public bool TryClimb()
    {
        // The model's covariance, and the noise level that scales it, are worked out by a review.
        SampleSizes sizes = SampleSizes.Of(statistics);
        if (!Defined || sizes.Shots == 0 || sizes.ModelShots != Sizes.ModelShots
            || !_climber.Climb(statistics, RefitTolerance, RefitSteps))
        {
            return false;
        }

        Sizes = sizes;
        Scores.Compute(Point, statistics);
        return true;
    }

    /// <summary>Moves to the highest maximum in the box. Returns the maxima found, the highest first.</summary>
    public List<Maximum> Search(bool thorough)
    {
        Sizes = SampleSizes.Of(statistics);
        double[]? previous = Defined ? [.. Point.X] : null;
        List<Maximum> maxima = Sizes.Shots == 0 ? [] : new GlobalSearch(tables, _climber).Run(statistics, previous, thorough);
        Defined = maxima.Count > 0;
        if (Defined)
        {
            Scores.Compute(Point, statistics);
        }

        return maxima;
    }
}
