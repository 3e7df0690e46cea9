using OnlineSme.Inference;

namespace OnlineSme.Planning;

/// <summary>The shots, shared equally among the settings, after which an interval is as narrow as wanted.</summary>
/// <param name="Fixed">For the ordinary interval, looked at once.</param>
/// <param name="Anytime">For the anytime interval, which a loop may stop on.</param>
internal sealed record ShotBudget(long Fixed, long Anytime)
{
    private const long MostShots = 1L << 53;

    /// <summary>
    /// The least N with z(N) sqrt(variance / N) &lt;= halfWidth that leaves a fit usable. Null beyond 9e15 shots.
    /// </summary>
    /// <param name="model">Gives the confidence and the settings.</param>
    /// <param name="variance">The parameter's entry of V.</param>
    /// <param name="halfWidth">The wanted half-width, in the parameter's unit.</param>
    public static ShotBudget? For(Model model, double variance, double halfWidth)
    {
        double confidence = model.Estimation.Confidence;
        int settings = model.Settings.Count;
        long? Least(Func<long, double> errors)
        {
            bool Enough(long each) => errors(each) * Math.Sqrt(variance / (each * settings)) <= halfWidth;
            long tooFew = TestLevels.EnoughRows - 1, enough = MostShots / settings;
            while (enough - tooFew > 1)
            {
                long middle = (tooFew + enough) / 2;
                (tooFew, enough) = Enough(middle) ? (tooFew, middle) : (middle, enough);
            }

            return Enough(enough) ? enough * settings : null;
        }

        return Least(each => Intervals.Fixed(confidence, each - 1)) is { } once
            && Least(each => Intervals.Anytime(confidence, each - 1, each * settings)) is { } always ? new(once, always) : null;
    }

    /// <summary>The budget that meets all of several; null if there are none, or one cannot be met.</summary>
    public static ShotBudget? Largest(IReadOnlyList<ShotBudget?> budgets) => budgets.Count == 0 || budgets.Contains(null)
        ? null
        : new(budgets.Max(budget => budget!.Fixed), budgets.Max(budget => budget!.Anytime));
}
