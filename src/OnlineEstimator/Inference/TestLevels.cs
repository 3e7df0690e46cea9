namespace OnlineSme.Inference;

/// <summary>The level of every statistical test, and the size below which a flaw is tolerated, however significant.</summary>
/// <remarks>
/// The budget: a right model, watched from 100 shots to 10,000, should raise a false warning in at most 3% of runs. That is
/// 40 reviews on a steady stream without a window. They share most of their shots, and count as about 10 independent looks.
/// <code>
/// missing_effect, blocking        1%      all suspects together     drift                1%      any length of run
/// poor_fit                        0.3%    2 tests a review          prior_conflict       0.2%    all priors together
/// correlated_shots                0.1%    2 tests, in 20 reviews    machines disagree    0.01%   1 test a review
/// noise_scale, coloured_noise     0.01%   5 tests, in one column    the likelihood's     0.7%    nearly all its efficiency
/// </code>
/// <c>ambiguous</c> has no share: it is raised when a test fails to reject, so its level bounds false confidence instead.
/// Nor has a wild shot, whose chance is below 1e-12; that bound is part of the filter's accuracy, in <c>FilterPlan</c>.
/// </remarks>
internal static class TestLevels
{
    /// <summary>The rows that a sandwich needs. With fewer, its errors are themselves uncertain by over 13%.</summary>
    public const int EnoughRows = 30;

    /// <summary>The residuals that a sweep of averaged points needs, if its noise is taken from them.</summary>
    public const int EnoughResiduals = 5;

    /// <summary>With fewer single shots than this, <c>too_few_shots</c> says all that can be said.</summary>
    public const int RowsForChecks = 8;

    /// <summary>The p-value of <c>poor_fit</c>.</summary>
    public const double PoorFit = 2e-4;

    /// <summary>The residual outside the basis is mostly noise, so it is reported only below this p-value.</summary>
    public const double OutsideResidual = 0.01;

    /// <summary>A fit this poor may be a missed maximum, and earns a wider search. That costs only time.</summary>
    public const double WiderSearch = 1e-3;

    /// <summary>A rescaled model covariance grows to match a slow residual of this p-value. That only widens errors.</summary>
    public const double SlowResidual = 0.05;

    /// <summary>Chi-square's 99% point for one degree of freedom: a wrong maximum wins clearly in at most 1% of fits.</summary>
    public const double Rival = 6.635;

    /// <summary>A rival within this chi-square is close. It also caps the margin, however many are close.</summary>
    public const double CloseRival = 22;

    /// <summary>The p-value of <c>prior_conflict</c>, shared among the priors.</summary>
    public const double PriorConflict = 4e-4;

    /// <summary>The p-value at which a suspect widens the errors: over all of them, and for the likelihood's own.</summary>
    public const double Suspects = 4e-3, LikelihoodSuspect = 4e-3;

    /// <summary>The same for an imperfect reset, which has one sign.</summary>
    public const double Reset = 1.2e-3;

    /// <summary>The share of that p-value at which a suspect is no longer a hint, and may block.</summary>
    public const double Sure = 0.125;

    /// <summary>The standard deviations of the scores' variance at which that is tried. That costs only time.</summary>
    public const double ResetHint = 2;

    /// <summary>Suspects within this chi-square of the likeliest are named too.</summary>
    public const double CloseSuspect = 9;

    /// <summary>The standard deviations of signal below which the highest maximum is too often one of the noise.</summary>
    public const double WeakSignal = 4.5;

    /// <summary>The errors from the estimate at which the contrast is compared with its quadratic.</summary>
    public const double ShapeDistance = 3;

    /// <summary>The flatness at which an interval starts to widen, does so in full, takes the error along, and fails.</summary>
    public const double SlightlyFlat = 1.2, Flat = 1.5, VeryFlat = 3, TooFlat = 9;

    /// <summary>The standard deviations of slope, or from the run's mean, that show a window's parameter to move.</summary>
    public const double Trend = 3.3;

    /// <summary>For one that is known to move, those of slope that widen the errors, and those that advise a trend.</summary>
    public const double LagOfMover = 1.3, TrendOfMover = 2.5;

    /// <summary>The imbalance or skew of a mixer that is let pass. Its test is that of a noise level.</summary>
    public const double MixerFlaw = 0.005;

    /// <summary>The errors by which a flaw of the model may move a wanted quantity.</summary>
    public const double HarmfulShift = 1;

    /// <summary>The standard deviations by which a nuisance may want to pass its bound.</summary>
    public const double BeyondBound = 3.5;

    /// <summary>The standard deviations that a noise level or lag correlation must be off: 6e-7 for each test.</summary>
    public const double NoiseDeviations = 5;

    /// <summary>The p-value of the scores' excess variance, which makes up most of the noise checks' share.</summary>
    public const double SlowNoise = 1e-5;

    /// <summary>The excess allowed. The state's noise is far from normal, and only roughly known under other timings.</summary>
    public static double AllowedScoreExcess(long shots, RecordTiming timing) =>
        1.25 * Math.Exp(12 / Math.Sqrt(shots)) * (timing == RecordTiming.Average ? 1 : 1.6);

    /// <summary>The share by which the noise amplitude may be off. Few gains are calibrated better.</summary>
    public const double NoiseScale = 0.05;

    /// <summary>The standard deviations by which the noise at the signal may be off, once the samples' is known to be.</summary>
    public const double SignalNoise = 3.5;

    /// <summary>
    /// The standard deviations at which calibrating leaves out a line, or a band that slopes. That widens errors.
    /// </summary>
    public const double Spur = 4, NoiseTrend = 3;

    /// <summary>The share of its variance by which noise may differ within that band, and the gain's doubt that blocks.</summary>
    public const double FlatNoise = 0.004, DoubtfulGain = 0.05;

    /// <summary>A lag correlation that the contrast's errors absorb silently.</summary>
    public const double LagCorrelation = 0.03;

    /// <summary>The standard deviations by which a residual has turned worse since a review. That only brings the next.</summary>
    public const double Worsened = 6;

    /// <summary>The p-value of <c>correlated_shots</c>, shared among the parameters.</summary>
    public const double Correlation = 5e-5;

    /// <summary>The p-value at which a wanted parameter shares a nuisance's wander. That only widens errors.</summary>
    public const double BesideWander = 0.02;

    /// <summary>The rows from which correlation is tested. Blocks then have 16 rows or more, and near normal sums.</summary>
    public const int CorrelationRows = 1000;

    /// <summary>The p-value at which earlier blocks are rough, and a change must stand out from them. It spares alarms.</summary>
    public const double RoughBlocks = 0.05;

    /// <summary>The p-value at which machines disagree, shared among the parameters. Joint fits are reviewed often.</summary>
    public const double Machines = 1e-5;

    /// <summary>The likelihood trusts the noise, so smaller flaws of amplitude, neighbours and slow power bias it.</summary>
    public const double InnovationScale = 0.005, InnovationCorrelation = 0.003, InnovationPower = 0.1;

    /// <summary>Wild shots show a wrong noise scale from this number and share on. Fewer are glitches, never chance.</summary>
    public const double WildShots = 5, WildShare = 0.02;

    /// <summary>The standard deviations from the estimate at which an epoch is dropped. It lies about one away.</summary>
    public const double StaleEpoch = 5;

    /// <summary>So it is if a shot's information differs by these deviations and this share. That costs only shots.</summary>
    public const double CurvatureDeviations = 3, CurvatureChange = 0.25;

    /// <summary>Among many close rivals the winner may be just the highest peak of the noise, so it must win by more.</summary>
    public static double RivalMargin(int closeRivals) => Rival + (5 * Math.Log(closeRivals));

    /// <summary>
    /// The p-value that a suspect needs if it is not to bias by four errors unseen in more than about 6% of runs.
    /// </summary>
    /// <param name="harm">The errors by which it moves the estimate for each standard deviation of its test.</param>
    public static double SuspectLevel(double harm)
    {
        // No level catches in time a suspect that the parameters all but imitate, so little of the budget is spent on it.
        const double Hopeless = 2;
        double deviations = harm > Hopeless ? 3.7 : Math.Clamp((3.8 - (0.57 * (1 + harm))) / harm, 2.9, 4.2);
        return Tails.ChiSquare(deviations * deviations, 1);
    }

    /// <summary>The p-value of a shift in the n latest of N shots. It goes as n / (N log^3 N), whose sum converges.</summary>
    public static double Drift(double latest, long shots) => 3e-3 * latest / (shots * Math.Pow(Math.Log(shots), 3));

    /// <summary>
    /// The standard deviations that a running sum crosses in about one run in ten thousand, however long. They grow as the law of
    /// the iterated logarithm demands: the chances given to successive doublings of the shots have a finite sum.
    /// </summary>
    public static double Sequential(long shots) => Math.Sqrt((2 * Math.Log(1e4)) + (5 * Math.Log(2 + Math.Log(1 + shots))));

    /// <summary>The chi-square at which the likelihood and the contrast disagree. Few shots give heavier tails.</summary>
    public static double Disagreement(int parameters, long shots) =>
        Tails.ChiSquareAt(Sequential(shots) - 0.5, parameters) * (1 + (200.0 / Math.Max(1, shots)));
}
