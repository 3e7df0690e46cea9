namespace OnlineSme.Tests.Fixtures;

/// <summary>The numbers of an estimate, in a form that does not change with the library's types.</summary>
/// <param name="Shots">The shots behind it.</param>
/// <param name="Usable">Whether it was usable.</param>
/// <param name="Warnings">The codes of its warnings.</param>
/// <param name="Values">The parameters that have a value.</param>
/// <param name="Errors">The standard errors that are defined.</param>
/// <param name="Covariance">By rows; empty if undefined.</param>
/// <param name="Alarms">Its drift alarms.</param>
internal sealed record RecordedEstimate(
    long Shots, bool Usable, string[] Warnings, double[] Values, double[] Errors, double[] Covariance, DriftAlarm[] Alarms)
{
    public static RecordedEstimate Of(Estimate estimate) => new(
        estimate.Shots,
        estimate.Usable,
        [.. estimate.Warnings.Select(warning => warning.Code)],
        [.. estimate.Parameters.Select(parameter => parameter.Value).OfType<double>()],
        [.. estimate.Parameters.Select(parameter => parameter.StandardError).OfType<double>()],
        [.. estimate.Covariance?.SelectMany(row => row) ?? []],
        [.. estimate.DriftAlarms]);

    /// <summary>How another estimate departs from this one by more than a fraction of the standard errors.</summary>
    public IEnumerable<string> Differences(RecordedEstimate actual, double fraction)
    {
        // A later check may find more to say about an estimate that was not usable anyway.
        actual = Usable ? actual : actual with { Warnings = [.. actual.Warnings.Intersect(Warnings)] };
        if (Outline() != actual.Outline())
        {
            return [$"{Outline()} became {actual.Outline()}"];
        }

        int count = Values.Length;
        return Compare("value", Values, actual.Values, i => fraction * Errors.ElementAtOrDefault(i))
            .Concat(Compare("error", Errors, actual.Errors, i => fraction * Errors[i]))
            .Concat(Compare(
                "covariance", Covariance, actual.Covariance, i => 2 * fraction * Errors[i / count] * Errors[i % count]));
    }

    private static IEnumerable<string> Compare(string what, double[] expected, double[] actual, Func<int, double> tolerance) =>
        Enumerable.Range(0, expected.Length)
            .Where(i => !(Math.Abs(actual[i] - expected[i]) <= tolerance(i)))
            .Select(i => $"{what} {i} was {expected[i]} and is {actual[i]}, further than {tolerance(i)}");

    private string Outline() =>
        $"[{Shots} shots, usable {Usable}, warnings ({string.Join(' ', Warnings.Order(StringComparer.Ordinal))}), "
        + $"{Values.Length} values, {Errors.Length} errors, {Covariance.Length} covariances, {Alarms.Length} alarms]";
}
