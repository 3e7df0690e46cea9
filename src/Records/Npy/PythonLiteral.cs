using System.Globalization;
using System.Text.RegularExpressions;

namespace OnlineSme.Records.Npy;

/// <summary>Reads the Python of an NPY header. Tuples and lists both become lists.</summary>
internal sealed partial class PythonLiteral(string text)
{
    private const int MaxDepth = 32;

    private int position;

    /// <summary>The entries of a dictionary, up to the first that is damaged.</summary>
    public static Dictionary<string, object> Entries(string text)
    {
        var entries = new Dictionary<string, object>();
        var parser = new PythonLiteral(text);
        for (var more = parser.Take('{'); more && parser.Value(0) is string key && parser.Take(':'); more = parser.Take(','))
        {
            if (parser.Value(0) is not { } value)
            {
                break;
            }

            entries[key] = value;
        }

        return entries;
    }

    /// <summary>A string, a long, a bool or a list; or null if none is next.</summary>
    private object? Value(int depth)
    {
        if (depth < MaxDepth && (Take('(') ? ')' : Take('[') ? ']' : (char?)null) is { } close)
        {
            return Items(close, depth + 1);
        }

        if (Atom().Match(text, position) is not { Success: true } atom)
        {
            return null;
        }

        position += atom.Length;
        return atom.Groups["text"] is { Success: true } quoted ? Escape().Replace(quoted.Value, Unescape)
            : atom.Groups["flag"] is { Success: true } flag ? flag.Value == "True"
            : long.TryParse(atom.Groups["number"].Value, CultureInfo.InvariantCulture, out var number) ? number
            : null;
    }

    private List<object>? Items(char close, int depth)
    {
        var items = new List<object>();
        while (!Take(close))
        {
            if (Value(depth) is not { } item)
            {
                return null;
            }

            items.Add(item);
            if (!Take(','))
            {
                return Take(close) ? items : null;
            }
        }

        return items;
    }

    private bool Take(char expected)
    {
        while (position < text.Length && char.IsWhiteSpace(text[position]))
        {
            position++;
        }

        var found = position < text.Length && text[position] == expected;
        position += found ? 1 : 0;
        return found;
    }

    private static string Unescape(Match escape) => escape.Length > 2
        ? ((char)int.Parse(escape.ValueSpan[2..], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture)).ToString()
        : escape.Value[1..];

    // Python 2 wrote u'name' and 12L.
    [GeneratedRegex(
        """\G\s*(u?'(?<text>(?>[^'\\]+|\\.)*)'|u?"(?<text>(?>[^"\\]+|\\.)*)"|(?<flag>True|False)|(?<number>[0-9]+)L?)""")]
    private static partial Regex Atom();

    [GeneratedRegex(@"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|.)")]
    private static partial Regex Escape();
}
