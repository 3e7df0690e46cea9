using System.Buffers;

namespace OnlineSme.Records.Text;

/// <summary>Walks through the cells of a line, without quotes and padding. A space stands for any run of blanks.</summary>
internal ref struct CellSplitter(ReadOnlySpan<char> line, char delimiter)
{
    private ReadOnlySpan<char> rest = delimiter == ' ' ? line.Trim() : line;
    private bool done;

    /// <summary>What an empty row may consist of.</summary>
    public static SearchValues<char> Filler { get; } = SearchValues.Create(" \t\f\v\u00A0,;|\"");

    public ReadOnlySpan<char> Current { get; private set; }

    public readonly CellSplitter GetEnumerator() => this;

    public bool MoveNext()
    {
        if (done)
        {
            return false;
        }

        rest = delimiter == ' ' ? rest.TrimStart() : rest.TrimStart(' ');
        var quoted = rest is ['"', .. var inside] ? inside.IndexOf('"') + 1 : 0;
        var length = delimiter == ' ' ? rest[quoted..].IndexOfAny(' ', '\t') : rest[quoted..].IndexOf(delimiter);
        done = length < 0;
        var cell = (done ? rest : rest[..(quoted + length)]).Trim();
        rest = done ? default : rest[(quoted + length + 1)..];
        Current = cell switch
        {
            ['"', .. var text, '"'] => text.Trim(),
            ['=', '"', .. var text, '"'] => text.Trim(),
            ['\'', .. var text] => text.TrimEnd('\''),
            _ => cell,
        };
        return true;
    }
}
