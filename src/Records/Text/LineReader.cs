namespace OnlineSme.Records.Text;

/// <summary>Gives the lines of a table that are neither blank nor comments, whatever ends them, in bounded memory.</summary>
internal sealed class LineReader(Stream stream) : IDisposable
{
    private const int MaxLineLength = 1 << 25;

    private readonly StreamReader reader = TextFile.OpenReader(stream);
    private char[] buffer = new char[1 << 16];
    private int start;
    private int end;
    private bool afterReturn;
    private bool begun;

    /// <summary>The number of the last line given, from 1.</summary>
    public long Number { get; private set; }

    /// <summary>The last comment before the first line given, where <c>numpy.savetxt</c> puts its header.</summary>
    public string? OpeningComment { get; private set; }

    /// <summary>The line is valid until the next call.</summary>
    public bool TryRead(out ReadOnlySpan<char> line)
    {
        while (TryReadAny(out line))
        {
            // Marks turn up inside files that were joined, and Ctrl-Z ends those from DOS.
            line = line.Trim("\uFEFF\x1A");
            var text = line.TrimStart().TrimStart('"');
            if (text is ['#', ..] ? !CellParser.StartsWithErrorValue(text) : text is ['%' or '!', ..] or ['/', '/', ..])
            {
                OpeningComment = begun ? OpeningComment : text.TrimStart("#%!/ ").ToString();
                continue;
            }

            if (line.IndexOf(" # ") is var remark and >= 0)
            {
                line = line[..remark];
            }

            if (line.ContainsAnyExcept(CellSplitter.Filler))
            {
                begun = true;
                return true;
            }
        }

        return false;
    }

    public void Dispose() => reader.Dispose();

    private bool TryReadAny(out ReadOnlySpan<char> line)
    {
        for (var searched = 0; ;)
        {
            if (afterReturn && start < end)
            {
                start += buffer[start] == '\n' ? 1 : 0;
                afterReturn = false;
            }

            var length = buffer.AsSpan((start + searched)..end).IndexOfAny("\r\n\u0085\u2028");
            if (length >= 0)
            {
                line = buffer.AsSpan(start, searched + length);
                afterReturn = buffer[start + line.Length] == '\r';
                start += line.Length + 1;
                Number++;
                return true;
            }

            searched = end - start;
            if (!Fill())
            {
                line = buffer.AsSpan(start..end);
                start = end;
                Number++;
                return !line.IsEmpty;
            }
        }
    }

    private bool Fill()
    {
        buffer.AsSpan(start..end).CopyTo(buffer);
        (start, end) = (0, end - start);
        if (end == buffer.Length)
        {
            Array.Resize(
                ref buffer,
                end < MaxLineLength ? 2 * end : throw new InvalidDataException($"line {Number + 1} is too long."));
        }

        var count = reader.Read(buffer.AsSpan(end));
        end += count;
        return count > 0;
    }
}
