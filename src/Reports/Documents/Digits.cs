using static System.FormattableString;
using static OnlineSme.Numerics.Numerals;

namespace OnlineSme.Reports.Documents;

/// <summary>
/// Writes a value, its error and its intervals to the error's second significant digit, with one shared power of ten:
/// 1.258 and 0.041, or 1.700e6 and 0.012e6. Any program can read the result as a number.
/// </summary>
/// <remarks>A number that dwarfs the rest, such as the far end of an interval near a pole, gets a power of its own.</remarks>
internal readonly record struct Digits(int Exponent, int FirstPlace, int LastPlace)
{
    private const int DigitsWithoutError = 6;
    private const int MostDigits = 15;
    private const int MostExtraPlaces = 4;

    /// <param name="value">The estimate.</param>
    /// <param name="error">Its standard error.</param>
    /// <param name="width">Its interval's. The bounds may keep that far below the error, and it must still be legible.</param>
    public static Digits For(double? value, double? error, double? width = null)
    {
        error = width > 0 && width < error ? width : error;
        var size = Math.Max(Math.Abs(value ?? 0), error ?? 0);
        if (!double.IsNormal(size))
        {
            return default;
        }

        var first = Place(size);

        // An error of 0.0996 is written 0.10, so its first digit is found after rounding.
        var last = error > 0 ? Place(error.Value / 0.995) - 1 : first - DigitsWithoutError + 1;
        return new(first is >= -3 and < 6 ? 0 : first, first, Math.Max(last, first - MostDigits + 1));
    }

    public string Write(double? number)
    {
        if (number is not { } value || !double.IsFinite(value))
        {
            return Undefined;
        }

        if (value != 0 && Place(value) > FirstPlace + MostExtraPlaces)
        {
            return Invariant($"{value:0.0e0}");
        }

        var decimals = Exponent - LastPlace;
        var scaled = value / Math.Pow(10, Exponent);
        var step = Math.Pow(10, -decimals);
        var rounded = Math.Abs(scaled) <= step / 2 ? 0 : decimals < 0 ? Math.Round(scaled / step) * step : scaled;
        var text = Fixed(rounded, Math.Max(decimals, 0));
        return Exponent == 0 ? text : Invariant($"{text}e{Exponent}");
    }

    public string Write(double? lower, double? upper) =>
        lower is null || upper is null ? Undefined : $"[{Write(lower)}, {Write(upper)}]";
}
