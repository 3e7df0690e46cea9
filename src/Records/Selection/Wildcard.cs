using System.Text.RegularExpressions;

namespace OnlineSme.Records.Selection;

/// <summary>A shell's pattern for names, with <c>*</c>, <c>?</c>, <c>[0-9]</c> and <c>[!a]</c>. None matches a slash.</summary>
internal sealed partial class Wildcard
{
    private const int MaxLength = 250;

    // Wide enough for any number in a name.
    private const int NumberWidth = 24;

    private readonly Regex regex;

    /// <exception cref="InvalidDataException">The pattern is not valid.</exception>
    public Wildcard(string pattern, bool ignoreCase = false)
    {
        var options = RegexOptions.NonBacktracking | RegexOptions.CultureInvariant | (ignoreCase ? RegexOptions.IgnoreCase : 0);
        try
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThan(pattern.Length, MaxLength);
            regex = new Regex($@"\A{Token().Replace(pattern, token => Translate(token.Value))}\z", options);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            throw new InvalidDataException($"{Wording.Quote(pattern)} is not a valid pattern.", e);
        }
    }

    public static bool IsPattern(string text) => text.AsSpan().ContainsAny("*?[");

    /// <summary>Sorts names with their numbers by value, which is the order of measuring: part-2 before part-10.</summary>
    public static IEnumerable<T> InOrder<T>(IEnumerable<T> items, Func<T, string> name) => items
        .OrderBy(item => Digits().Replace(name(item), digits => digits.Value.PadLeft(NumberWidth, '0')), StringComparer.Ordinal)
        .ThenBy(name, StringComparer.Ordinal);

    public bool Matches(string name) => regex.IsMatch(name);

    private static string Translate(string token) => token switch
    {
        "*" => "[^/]*",
        "?" => "[^/]",
        ['[', '!' or '^', _, .., ']'] => $"[^/{Regex.Escape(token[2..^1])}]",
        ['[', _, .., ']'] => $"[{Regex.Escape(token[1..^1])}]",
        _ => Regex.Escape(token),
    };

    [GeneratedRegex(@"\[[^\]]+\]|.", RegexOptions.Singleline)]
    private static partial Regex Token();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
