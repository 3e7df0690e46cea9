using OnlineSme.Diagnostics;
using OnlineSme.Statistics;

namespace OnlineSme.Fitting;

/// <summary>
/// The maximum-contrast estimate of some statistics as they grow: quick refits, with a full review now and then.
/// </summary>
internal sealed class ContrastFit
{
    private const double RefitTolerance = 1e-3;

    private readonly GaussNewton _climber;
    private readonly GlobalSearch _search;
    private readonly FitReviewer _reviewer;
    private long _modelShots;
    private long _reviewedShots;
    private long _thoroughShots;

    public ContrastFit(PreparedModel prepared, RecordStatistics statistics)
    {
        (Prepared, Statistics) = (prepared, statistics);
        _climber = new(prepared);
        _search = new(prepared, _climber);
        Sandwich = new(prepared);
        _reviewer = new(this);
    }

    public PreparedModel Prepared { get; }

    public RecordStatistics Statistics { get; }

    public Contrast Contrast => _climber.Contrast;

    /// <summary>The estimate, if <see cref="Defined"/>.</summary>
    public ContrastPoint Point => _climber.Point;

    public Sandwich Sandwich { get; }

    /// <summary>False before the first shot, and if the model was undefined wherever a search began.</summary>
    public bool Defined { get; private set; }

    public ClimbEnd End { get; private set; }

    /// <summary>The rows and shots behind the estimate.</summary>
    public SampleSizes Sizes { get; private set; }

    /// <summary>What the last review found.</summary>
    public Findings Findings { get; private set; } = Findings.None;

    /// <summary>Whether the residual has outgrown noise since the last review, as when another maximum takes over.</summary>
    public bool Worsened => Defined && Point.Cost * Sizes.Shots > Findings.CostLimit;

    /// <summary>Whether the shots have grown so much since the last review that its findings say little.</summary>
    public bool Outgrown => Sizes.Shots > 1.25 * _reviewedShots
        || (Sizes.FewestRows >= Moments.EnoughRows && Findings.FewestRows < Moments.EnoughRows);

    /// <summary>Says that the statistics are now of other shots, whose maximum may lie anywhere.</summary>
    public void RequireReview() => (_reviewedShots, _thoroughShots) = (-1, 0);

    /// <summary>Climbs from the last estimate. False if that will not do, and a <see cref="Review"/> is needed.</summary>
    public bool TryRefit()
    {
        if (!Defined || Statistics.Shots == 0 || _reviewedShots < 0)
        {
            return false;
        }

        // The model's covariance, and the noise level that scales it, are worked out by a review.
        SampleSizes sizes = SampleSizes.Of(Statistics);
        if (sizes.ModelShots != _modelShots || !_climber.Climb(Statistics, RefitTolerance, 50))
        {
            return false;
        }

        (Sizes, End) = (sizes, _climber.End);
        Sandwich.Compute(Point, Statistics);
        return true;
    }

    /// <summary>Searches the whole box, and runs every check.</summary>
    /// <param name="correlation">Says how blocks of shots scatter, given this fit.</param>
    public void Review(Func<ContrastFit, Widening?> correlation)
    {
        (Findings, _reviewedShots) = (Findings.None, Statistics.Shots);
        for (int pass = 0; pass < 2; pass++)
        {
            // A poor fit may be a missed maximum, so it earns a wider search.
            double before = Point.Cost;
            List<Maximum> maxima = Search(thorough: pass > 0);
            if (!Defined || (pass > 0 && Point.Cost >= before * (1 - 1e-9)))
            {
                return;
            }

            Findings = _reviewer.Review(maxima, correlation);
            if (Findings.Fit is { PValue: > 1e-3 } or null || Statistics.Shots < 1.5 * _thoroughShots)
            {
                // A fit that stays poor is searched widely again only when the shots have grown by half.
                _thoroughShots = Findings.Fit is { PValue: > 1e-3 } ? 0 : _thoroughShots;
                return;
            }

            _thoroughShots = Statistics.Shots;
        }
    }

    /// <summary>The global maximum and its sandwich, with no checks. Returns the maxima found, the highest first.</summary>
    public List<Maximum> Search(bool thorough = false)
    {
        Sizes = SampleSizes.Of(Statistics);
        _modelShots = Sizes.ModelShots;
        List<Maximum> maxima = Statistics.Shots == 0 ? [] : _search.Run(Statistics, Defined ? [.. Point.X] : null, thorough);
        (Defined, End) = (maxima.Count > 0, _climber.End);
        if (Defined)
        {
            Sandwich.Compute(Point, Statistics);
        }

        return maxima;
    }
}
