using OnlineSme.Numerics;

namespace OnlineSme.Records;

/// <summary>Pieces of messages.</summary>
internal static class Wording
{
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    public static string Shape(IReadOnlyList<long> shape) => shape.Count == 0 ? "scalar" : string.Join('x', shape);

    public static string Number(double value) => Numerals.Plain(value, 6);

    /// <summary>Text from a file, shortened and without control characters, so that it is safe on a terminal.</summary>
    public static string Printable(ReadOnlySpan<char> text, int limit = 200) =>
        string.Concat(text[..Math.Min(limit, text.Length)].ToArray().Select(c => char.IsControl(c) ? ' ' : c))
        + (text.Length > limit ? "..." : "");

    public static string Quote(ReadOnlySpan<char> text) => $"\"{Printable(text, 40)}\"";
}
