namespace OnlineSme.Models.Symbolic;

/// <summary>
/// Bounds the time and memory that compiling one model may take. Counts, not clocks, so that a refusal repeats.
/// </summary>
internal sealed class Budget
{
    private const long MaxSteps = 20_000_000;
    private const long MaxBytes = 200_000_000;
    private const string Advice = "use sparser operators, shorter arrays, fewer levels or fewer settings";

    private long steps;
    private long bytes;

    /// <summary>Accounts for work before it is done. A step is about one hash-table look-up.</summary>
    public void Spend(long count)
    {
        steps += count;
        if (steps > MaxSteps)
        {
            throw TooLarge($"{MaxSteps / 1_000_000} million steps");
        }
    }

    public void Store(long count)
    {
        bytes += count;
        if (bytes > MaxBytes)
        {
            throw TooLarge($"{MaxBytes / 1_000_000} MB");
        }
    }

    public static ModelFault TooLarge(FormattableString limit) =>
        new($"compiling the model exceeds the limit of {limit}; {Advice}");
}
