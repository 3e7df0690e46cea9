using System.Globalization;
using System.Text.RegularExpressions;

namespace OnlineSme.Records.Text;

internal enum CellKind : byte
{
    Empty,
    Number,

    /// <summary>A word for a missing value, such as <c>NA</c>.</summary>
    Missing,
    Text,
}

/// <summary>Reads numbers as programs and spreadsheets print them, whatever the machine's locale.</summary>
internal static partial class CellParser
{
    private const int MaxLength = 400;

    private static readonly NumberFormatInfo DecimalComma = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = "." };

    /// <summary>The value is NaN unless the cell is a number.</summary>
    public static CellKind Parse(ReadOnlySpan<char> cell, char decimalMark, out double value)
    {
        var format = decimalMark == ',' ? DecimalComma : NumberFormatInfo.InvariantInfo;
        value = double.NaN;
        if (cell.IsEmpty)
        {
            return CellKind.Empty;
        }

        if (cell.Length > MaxLength || cell[0] == ',' || cell[^1] is ',' or '\0')
        {
            return CellKind.Text;
        }

        if (double.TryParse(cell, NumberStyles.Float, format, out value) && !double.IsNaN(value))
        {
            return CellKind.Number;
        }

        value = double.NaN;
        if (MissingValue().IsMatch(cell))
        {
            return CellKind.Missing;
        }

        var text = cell.ToString().Replace('\u2212', '-').Replace('\u2013', '-');
        if (Infinity().IsMatch(text))
        {
            value = text[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
            return CellKind.Number;
        }

        if ((decimalMark == ',' ? GroupedWithComma() : GroupedWithPoint()).Match(text) is { Success: true } grouped)
        {
            text = text.Replace(grouped.Groups["group"].Value, "", StringComparison.Ordinal);
        }

        // Fortran writes 1.5D-03, and Mathematica 1.5*^-3.
        text = text.Replace('D', 'e').Replace('d', 'e').Replace("*^", "e", StringComparison.Ordinal);
        if (double.TryParse(text, NumberStyles.Float, format, out value))
        {
            return CellKind.Number;
        }

        value = double.NaN;
        return CellKind.Text;
    }

    /// <summary>Whether a line that begins with # begins with a spreadsheet's error value, and so is no comment.</summary>
    public static bool StartsWithErrorValue(ReadOnlySpan<char> line) => ErrorValue().IsMatch(line);

    /// <summary>Whether the cell could as well be an integer with a thousands separator, such as 1,234.</summary>
    [GeneratedRegex("^[-+\u2212]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    public static partial Regex MaybeGrouped();

    [GeneratedRegex(@"[0-9.][-+][0-9.]+(e[-+]?[0-9]+)?(j|i|im)\b", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    public static partial Regex ComplexNumber();

    [GeneratedRegex(
        @"^([-+]?nan(\(ind\))?|n/?a|<na>|null|none|missing|#(N/A|NV|NUM!|VALUE!|DIV/0!|REF!)|-?1\.#(IND|QNAN)0*)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex MissingValue();

    [GeneratedRegex("^#(N/A|NV\\b|NUM!|VALUE!|DIV/0!|REF!)")]
    private static partial Regex ErrorValue();

    [GeneratedRegex("^[-+]?(inf|\u221E)$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Infinity();

    // A point or comma counts as a thousands separator only beside the other, as in 1,234.5.
    [GeneratedRegex(
        @"^[-+]?[1-9][0-9]{0,2}(((?<group>,)[0-9]{3})+\.[0-9]+|((?<group>['\u2019\u00A0\u202F])[0-9]{3})+(\.[0-9]+)?)$")]
    private static partial Regex GroupedWithPoint();

    [GeneratedRegex(
        @"^[-+]?[1-9][0-9]{0,2}(((?<group>\.)[0-9]{3})+,[0-9]+|((?<group>['\u2019\u00A0\u202F])[0-9]{3})+(,[0-9]+)?)$")]
    private static partial Regex GroupedWithComma();
}
