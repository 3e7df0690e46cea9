namespace OnlineSme.Models;

/// <summary>An entry of <c>[controls]</c>: a number that the experimenter sets for each shot.</summary>
/// <param name="Name">Its name in expressions.</param>
/// <param name="Min">The least value.</param>
/// <param name="Max">The greatest value.</param>
/// <param name="Unit">A label for display; may be empty.</param>
public sealed record Control(string Name, double Min, double Max, string Unit)
{
    // As shares of the range. The first admits single precision, and the second 1.5708 for pi / 2.
    private const double BeyondBounds = 1e-6, BesideValue = 1e-4;

    /// <summary>The spacing, from <see cref="Min"/> on, of the values that are suggested. Shots may have any value.</summary>
    public double? Step { get; init; }

    /// <summary>If not empty, the only values that it may have, ascending.</summary>
    public IReadOnlyList<double> Values { get; init; } = [];

    /// <summary>The allowed value that a given one stands for, up to rounding; NaN if there is none.</summary>
    internal double Admit(double value)
    {
        double scale = Max > Min ? Max - Min : Math.Abs(Max), nearest = Nearest(value);
        double slack = Values.Count > 0 ? BesideValue * scale : BeyondBounds * scale;

        // Adding 0 turns -0 into 0, which would otherwise be a point of its own.
        return Math.Abs(value - nearest) <= slack ? nearest + 0.0 : double.NaN;
    }

    internal double Nearest(double value)
    {
        double nearest = Values.Count > 0 ? Min : Math.Clamp(value, Min, Max);
        for (int i = 1; i < Values.Count; i++)
        {
            nearest = Math.Abs(Values[i] - value) < Math.Abs(nearest - value) ? Values[i] : nearest;
        }

        return nearest;
    }

    /// <summary>Why <see cref="Admit"/> refuses a value.</summary>
    internal string Refusal(double value)
    {
        const int MostListed = 8;
        string found = double.IsNaN(value) ? "NaN" : double.IsInfinity(value) ? "infinite" : Numerals.Exact(value);
        string allowed = Values.Count == 0 ? $"lie from {Numerals.Exact(Min)} to {Numerals.Exact(Max)}"
            : Values.Count > MostListed ? Invariant($"be one of the model's {Values.Count} values")
            : $"be one of {string.Join(", ", Values.Select(each => Numerals.Plain(each, 6)))}";
        return $"the control '{Name}' is {found}, but must {allowed}{(Unit == "" ? "" : " ")}{Unit}";
    }
}
