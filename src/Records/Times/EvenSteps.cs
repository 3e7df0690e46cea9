namespace OnlineSme.Records.Times;

/// <summary>Recognises times and indices.</summary>
internal static class EvenSteps
{
    /// <summary>From this many values on, noise is not mistaken for even steps.</summary>
    public const int ConvincingLength = 4;

    public static double? Of(IReadOnlyList<double> values) => Of(values, values.Count, values[0], values[^1]);

    /// <summary>The step of a sequence that rises evenly from its first value to its last, or null.</summary>
    public static double? Of(IEnumerable<double> values, long count, double first, double last)
    {
        if (count < 3)
        {
            // So few values prove nothing, unless they count from 0 or 1.
            return first is 0 or 1 && last == first + count - 1 ? 1 : null;
        }

        // Printed times are rounded, but a short run of noise can be roughly even by chance.
        var step = (last - first) / (count - 1);
        var tolerance = step * (count < 8 ? 1e-3 : 0.2);
        var index = 0L;
        return step > 0 && double.IsFinite(step) && values.All(value => Math.Abs(value - first - (step * index++)) <= tolerance)
            ? step
            : null;
    }
}
