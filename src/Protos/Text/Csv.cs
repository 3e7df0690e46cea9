using System.Globalization;

namespace OnlineSme;

/// <summary>Cells of a CSV file that a spreadsheet may open.</summary>
internal static class Csv
{
    /// <summary>Text that stays text: it cannot start a formula, or another cell under either usual separator.</summary>
    public static string Text(string text)
    {
        var safe = SafeText.Line(text);
        safe = safe.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + safe : safe;
        return safe.AsSpan().ContainsAny(",;\"") ? $"\"{safe.Replace("\"", "\"\"")}\"" : safe;
    }

    /// <summary>A number in full precision; empty if undefined.</summary>
    public static string Number(double? number) =>
        number is { } value && double.IsFinite(value) ? value.ToString(CultureInfo.InvariantCulture).Replace('E', 'e') : "";

    public static void WriteRow(TextWriter file, params IEnumerable<string> cells) => file.WriteLine(string.Join(',', cells));
}
