using System.Globalization;

namespace OnlineSme.Models.Parsing;

/// <summary>The parts of error messages that point at the likely cause. Each hint is empty, or begins with "; ".</summary>
internal static class Hints
{
    public const string DecimalComma = "; if that is a decimal comma, write a point, as in 0.5";

    // Enough for every built-in function.
    private const int MostListed = 60;

    /// <summary>Text from the file, made short and safe to print.</summary>
    public static string Quote(string text) => $"'{Printable(text, 60)}'";

    public static string Printable(string text, int length) =>
        string.Concat(text.Take(length).Select(c => IsInvisible(c) ? $"\\u{(int)c:X4}" : c.ToString()))
        + (text.Length > length ? "..." : "");

    public static bool IsInvisible(char c) => char.GetUnicodeCategory(c) is UnicodeCategory.Control or UnicodeCategory.Format
        or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator or UnicodeCategory.Surrogate;

    public static string List(IReadOnlyCollection<string> names) =>
        string.Join(", ", names.Take(MostListed).Select(Quote)) + (names.Count > MostListed ? ", ..." : "");

    /// <summary>Suggests the nearest of the right names, or lists them if none is near.</summary>
    public static string Expected(string found, IReadOnlyCollection<string> names) =>
        Nearest(found, names) is { } nearest ? $"; did you mean {Quote(nearest)}?"
        : names.Count == 0 ? ""
        : $"; expected one of {List(names)}";

    public static string? Nearest(string found, IEnumerable<string> names) => found.Length is 0 or > ModelLimits.NameLength
        ? null
        : names.Select(name => (Name: name, Edits: Edits(found.ToUpperInvariant(), name.ToUpperInvariant())))
            .Where(near => near.Edits <= (Math.Max(found.Length, near.Name.Length) + 1) / 3 || SharesStem(found, near.Name))
            .OrderBy(near => near.Edits).Select(near => near.Name).FirstOrDefault();

    /// <summary>Names a character that word processors put in place of the plain one.</summary>
    public static string Typography(char c) => c switch
    {
        '\u2018' or '\u2019' or '\u201C' or '\u201D' or '\u201E' or '\u00AB' or '\u00BB' =>
            $"; {c} is a smart quote, write a straight one (\")",
        '\u2212' or (>= '\u2010' and <= '\u2015') => $"; {c} is a Unicode minus or dash, write a plain minus (-)",
        '\u00A0' or '\u202F' or '\u2009' or '\u3000' => "; there is a non-breaking or other special space, write a plain one",
        '\u200B' or '\uFEFF' => "; there is an invisible zero-width character, delete it",
        '\u00D7' or '\u00B7' or '\u22C5' or '\u2217' => $"; write * for {c}",
        '\u00B2' or '\u00B3' => "; write a power as x**2",
        '\u2020' => "; write an adjoint as dag(x)",
        '\u2297' => "; write a tensor product as tensor(a, b)",
        '\0' or '\uFFFD' => "; the file seems to be binary or in another encoding, save it as UTF-8",
        _ => "",
    };

    public static bool IsCommaBetweenDigits(string text, int index) =>
        index > 0 && index + 1 < text.Length && text[index] == ','
        && char.IsAsciiDigit(text[index - 1]) && char.IsAsciiDigit(text[index + 1]);

    /// <summary>For a list that is too long: whether a decimal comma may have split a number in two.</summary>
    public static string Commas(IEnumerable<Expression> items) =>
        items.Any(item => IsCommaBetweenDigits(item.Place.Source.Text, item.Place.Offset - 1)) ? DecimalComma : "";

    private static bool SharesStem(string x, string y) => Math.Min(x.Length, y.Length) >= 3
        && (x.StartsWith(y, StringComparison.OrdinalIgnoreCase) || y.StartsWith(x, StringComparison.OrdinalIgnoreCase));

    // Insertions, deletions, substitutions and swaps of neighbours.
    private static int Edits(string x, string y)
    {
        var edits = new int[x.Length + 1, y.Length + 1];
        for (int i = 0; i <= x.Length; i++)
        {
            for (int j = 0; j <= y.Length; j++)
            {
                edits[i, j] = i == 0 || j == 0
                    ? i + j
                    : Math.Min(
                        Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1, edits[i - 1, j - 1] + (x[i - 1] == y[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && x[i - 1] == y[j - 2] && x[i - 2] == y[j - 1])
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        return edits[x.Length, y.Length];
    }
}
