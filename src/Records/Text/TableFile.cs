using System.Runtime.InteropServices;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Text;

/// <summary>A text table, as a two-dimensional array.</summary>
/// <remarks>
/// The whole text is checked and converted first, into a temporary file if it is large. Its layout depends on how many rows
/// it has, and a fault on its last line should show before any shot is sent.
/// </remarks>
internal sealed class TableFile : RecordFile
{
    private const int MemoryLimit = 1 << 22;

    private readonly TableOutline outline;
    private readonly List<string> notes = [];
    private bool hasRemarks;
    private Stream values = new MemoryStream();

    public TableFile(Stream text)
    {
        try
        {
            outline = new TableOutline(text);
            var rows = Convert(text);
            Arrays = [new ArrayInfo("", [rows, outline.End - outline.First], "text") { Notes = notes }];
            text.Dispose();
        }
        catch
        {
            values.Dispose();
            throw;
        }
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    /// <inheritdoc cref="TableOutline.Header"/>
    public IReadOnlyList<string> Header => outline.Header;

    /// <inheritdoc cref="Dialect.CommaMayBeDecimal"/>
    public bool CommaMayBeDecimal => outline.Dialect.CommaMayBeDecimal;

    public override ArraySource OpenArray(ArrayInfo array) =>
        new StreamArray(values, 0, array.Shape, new ElementType('f', 8, !BitConverter.IsLittleEndian));

    public override void Dispose() => values.Dispose();

    private long Convert(Stream text)
    {
        using var lines = new LineReader(text);
        var row = new double[outline.End - outline.First];
        var (rows, firstGap) = (0L, 0L);
        (long Line, string Fault)? footer = null;
        while (lines.TryRead(out var line))
        {
            if (lines.Number < outline.FirstLine || line.SequenceEqual(outline.HeaderLine))
            {
                continue;
            }

            if (ParseRow(line, row) is { } fault)
            {
                // Words may end a table, but not interrupt it.
                footer ??= (lines.Number, $"line {lines.Number}{fault}");
                if (char.IsLetter(line.TrimStart(" \t\"-=*[") is [var first, ..] ? first : 'a')
                    && !outline.Dialect.Kinds(line).Take(outline.First..outline.End).Contains(CellKind.Number))
                {
                    continue;
                }
            }

            if (footer is not null)
            {
                throw new InvalidDataException(footer.Value.Fault);
            }

            // The corner above an index column is empty by custom.
            if (firstGap == 0 && row.AsSpan(rows == 0 ? 1 : 0).Contains(double.NaN))
            {
                firstGap = lines.Number;
            }

            Append(row);
            rows++;
        }

        Note(outline.TitleLines > (Header.Count > 0 ? 1 : 0), $"Skipped the text above line {outline.FirstLine}.");
        Note(outline.HasLabels, "Skipped the labels that begin each line.");
        Note(hasRemarks, $"Skipped the words in column {outline.End + 1}.");
        Note(outline.Dialect.DecimalMark == ',', "Read commas as decimal marks.");
        Note(firstGap > 0, $"Values are missing, first on line {firstGap}. A shot that lacks one is rejected.");
        Note(footer is not null, $"Skipped the text from line {footer?.Line} on.");
        return rows > 0 ? rows : throw new InvalidDataException(footer?.Fault ?? "the table has no rows.");
    }

    /// <summary>Returns null, or the rest of a message that begins with the line's number.</summary>
    private string? ParseRow(ReadOnlySpan<char> line, Span<double> row)
    {
        var (count, filled) = (0, 0);
        foreach (var cell in outline.Dialect.Split(line))
        {
            var column = count++;
            var isRemark = column == outline.End && outline.AllowsRemarks && cell is [var letter, ..] && char.IsLetter(letter)
                && CellParser.Parse(cell, outline.Dialect.DecimalMark, out _) == CellKind.Text;
            hasRemarks |= isRemark;
            filled = cell.IsEmpty || isRemark ? filled : count;
            if (column >= outline.End || (column < outline.First && (outline.HasLabels || cell.IsEmpty)))
            {
                continue;
            }

            if (column < outline.First)
            {
                return $", column {count}: found {Wording.Quote(cell)} in a column that is empty on other lines.";
            }

            if (CellParser.Parse(cell, outline.Dialect.DecimalMark, out row[column - outline.First]) == CellKind.Text)
            {
                var otherMark = CellParser.Parse(cell, outline.Dialect.DecimalMark == '.' ? ',' : '.', out _) == CellKind.Number;
                return $", column {count}: expected a number, found {Wording.Quote(cell)}."
                    + (otherMark ? " The table mixes decimal points and commas, or has thousands separators." : "");
            }
        }

        return count < outline.End || filled > outline.End
            ? $" has {Wording.Count(filled, "cell")}, but other lines have {outline.End}."
            : null;
    }

    private void Append(ReadOnlySpan<double> row)
    {
        if (values is MemoryStream { Length: > MemoryLimit } memory)
        {
            values = InputFile.Temporary();
            memory.WriteTo(values);
        }

        values.Write(MemoryMarshal.AsBytes(row));
    }

    private void Note(bool condition, string note)
    {
        if (condition)
        {
            notes.Add(note);
        }
    }
}
