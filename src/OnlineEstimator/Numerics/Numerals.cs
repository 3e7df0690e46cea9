using System.Globalization;

namespace OnlineSme.Numerics;

/// <summary>Numbers as people read them, in warnings, on screens and in reports.</summary>
internal static class Numerals
{
    /// <summary>What stands for an undefined number.</summary>
    public const string Undefined = "-";

    public static string Count(long? count) => count?.ToString("N0", CultureInfo.InvariantCulture) ?? Undefined;

    public static string Percent(double? share) => share is null ? Undefined : Invariant($"{100 * share:F1}%");

    /// <summary>A confidence level: "95%", "99.73%".</summary>
    public static string Level(double fraction) => Invariant($"{100 * fraction:0.####}%");

    /// <summary>A Studentised statistic: "+1.43".</summary>
    public static string Signed(double? value) => Write(value, "+0.00;-0.00;0.00");

    /// <summary>The shortest text that reads back as this number.</summary>
    public static string Exact(double value) => value.ToString(CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string Fixed(double? value, int decimals) => Write(value, Invariant($"F{decimals}"));

    /// <summary>Without padding; by default, without the rounding noise of a number that the user gave.</summary>
    public static string Plain(double value, int digits = 10) => Write(value, Invariant($"g{digits}"));

    /// <summary>A few significant digits, with an exponent only where a plain number would be long.</summary>
    public static string Short(double value, int digits = 3) =>
        Math.Abs(value) < 1e6 && Math.Abs(value) >= Math.Pow(10, digits) - 1 ? Fixed(value, 0) : Plain(value, digits);

    /// <summary>So many significant digits, trailing zeros included.</summary>
    public static string Significant(double? value, int digits = 3) =>
        value is not { } number ? Undefined
        : !double.IsNormal(number) ? "0"
        : Place(number) is >= -4 and < 6 and var place ? Fixed(number, Math.Max(0, digits - 1 - place))
        : Write(number, "0." + new string('0', digits - 1) + "e0");

    /// <summary>A value down to the place of the given digit of its error.</summary>
    public static string Beside(double? value, double? error, int digit = 2) => Significant(
        value,
        value is { } number && double.IsNormal(number) && error > 0
            ? Math.Clamp(Place(number) - Place(error.Value) + digit, 1, 15)
            : 6);

    /// <summary>The power of ten of the first digit.</summary>
    public static int Place(double value) => (int)Math.Floor(Math.Log10(Math.Abs(value)));

    private static string Write(double? value, string format) =>
        value?.ToString(format, CultureInfo.InvariantCulture) ?? Undefined;
}
