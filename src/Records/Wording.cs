using OnlineSme.Numerics;

namespace OnlineSme.Records;

/// <summary>Pieces of messages.</summary>
internal static class Wording
{
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    public static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    /// <summary>Such as <c>shot,?,time</c>; empty if no axis has a name.</summary>
    public static string AxisNames(IReadOnlyList<string?> names) =>
        names.Any(name => name is not null) ? string.Join(',', names.Select(name => name ?? "?")) : "";

    public static string Shape(IReadOnlyList<long> shape) => shape.Count == 0 ? "scalar" : string.Join('x', shape);

    public static string Number(double value, int digits = 6) => Numerals.Plain(value, digits);

    /// <summary>Text from a file, shortened and without control characters, so that it is safe on a terminal.</summary>
    public static string Printable(ReadOnlySpan<char> text, int limit = 200) =>
        string.Concat(text[..Math.Min(limit, text.Length)].ToArray().Select(c => char.IsControl(c) ? ' ' : c))
        + (text.Length > limit ? "..." : "");

    public static string Quote(ReadOnlySpan<char> text) => $"\"{Printable(text, 40)}\"";
}
