using OnlineSme.Inference;

namespace OnlineSme.Planning;

/// <summary>
/// The shots, shared equally among the settings, after which an interval is as narrow as wanted. Null where it never is.
/// </summary>
/// <param name="Fixed">For the ordinary interval, looked at once.</param>
/// <param name="Anytime">For the anytime interval, which a loop may stop on.</param>
internal sealed record ShotBudget(long? Fixed, long? Anytime)
{
    public const long MostShots = 1L << 53;

    /// <summary>The least N with z(N) error(N) &lt;= halfWidth that leaves a fit usable.</summary>
    /// <param name="model">Gives the confidence and the settings.</param>
    /// <param name="error">The standard error after so many shots.</param>
    /// <param name="halfWidth">The wanted half-width, in the same unit.</param>
    public static ShotBudget For(Model model, Func<long, double?> error, double halfWidth)
    {
        double confidence = model.Estimation.Confidence;
        int settings = model.Settings.Count;
        long? Shots(Func<long, double> errors) =>
            settings * Least(each => errors(each) * error(each * settings) <= halfWidth, MostShots / settings);
        return new(
            Shots(each => Intervals.Fixed(confidence, each - 1)),
            Shots(each => Intervals.Anytime(confidence, each - 1, each * settings)));
    }

    /// <summary>The budget that meets all of several.</summary>
    public static ShotBudget Largest(IReadOnlyList<ShotBudget> budgets)
    {
        long? Of(Func<ShotBudget, long?> shots) => budgets.All(budget => shots(budget) is not null) ? budgets.Max(shots) : null;
        return new(Of(budget => budget.Fixed), Of(budget => budget.Anytime));
    }

    // From below, because an anytime interval widens again once its error has reached a prior's floor.
    private static long? Least(Func<long, bool> suffices, long most)
    {
        long tooFew = TestLevels.EnoughRows - 1, enough = TestLevels.EnoughRows;
        while (!suffices(enough))
        {
            tooFew = enough;
            enough += enough / 2;
            if (enough > most)
            {
                return null;
            }
        }

        while (enough - tooFew > 1)
        {
            long middle = (tooFew + enough) / 2;
            (tooFew, enough) = suffices(middle) ? (tooFew, middle) : (middle, enough);
        }

        return enough;
    }
}
