using System.Globalization;
using System.Text;

namespace OnlineSme;

/// <summary>Makes text from files and servers harmless: it can neither move the cursor nor reorder what is shown.</summary>
internal static class SafeText
{
    /// <summary>The text on one line, with control and direction characters spelt out.</summary>
    public static string Line(string text)
    {
        if (!text.Any(IsHarmful))
        {
            return text;
        }

        var safe = new StringBuilder();
        foreach (var character in text)
        {
            _ = character == '\t' ? safe.Append(' ')
                : IsHarmful(character) ? safe.Append(CultureInfo.InvariantCulture, $"\\u{(int)character:x4}")
                : safe.Append(character);
        }

        return safe.ToString();
    }

    /// <summary>The same for a message that may have several lines.</summary>
    public static string Lines(string text) =>
        string.Join(Environment.NewLine, text.Split(["\r\n", "\n"], StringSplitOptions.None).Select(Line));

    private static bool IsHarmful(char character) =>
        char.IsControl(character) || character is '\u061c' or '\u200e' or '\u200f'
            or (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069');
}
