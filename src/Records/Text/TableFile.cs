using System.Runtime.InteropServices;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Text;

/// <summary>A text table, as a two-dimensional array.</summary>
/// <remarks>
/// The whole text is checked and converted first, into a temporary file if it is large. Its layout depends on how many rows
/// it has, and a fault on its last line should show before any shot is sent.
/// </remarks>
internal sealed class TableFile : RecordFile
{
    private readonly TableOutline outline;
    private readonly List<string> notes = [];
    private readonly Spill values = new();
    private readonly Spill lineNumbers = new();

    /// <param name="text">The table. It is closed once it has been read.</param>
    /// <param name="dataset">Stands for <paramref name="columns"/> if it holds names from the header.</param>
    /// <param name="columns">What <c>--columns</c> gives.</param>
    public TableFile(Stream text, string? dataset, string? columns)
    {
        try
        {
            outline = new TableOutline(text);
            Columns = new TableColumns(outline.Cells, outline.Header);
            columns ??= dataset is not null && !dataset.Contains('[') && Columns.HasNames(dataset) ? dataset : null;
            Chosen = columns is null ? null : Columns.Choose(columns);
            bool[] matters = [.. Columns.All.Select(column => Chosen is null || TimeNames.RoleOf(column.Name) == Role.Time)];
            Chosen?.ForEach(column => matters[column] = true);
            var rows = Convert(text, new RowParser(outline, matters));
            Arrays = [new ArrayInfo("", [rows, Columns.Count], "text") { Notes = notes }];
            text.Dispose();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    public TableColumns Columns { get; }

    /// <summary>The columns that were asked for, or null.</summary>
    public List<long>? Chosen { get; }

    public bool HasHeader => outline.Header.Names.Count > 0;

    public StatedInterval? StatedInterval => outline.Header.StatedInterval;

    /// <inheritdoc cref="Dialect.CommaMayBeDecimal"/>
    public bool CommaMayBeDecimal => outline.Dialect.CommaMayBeDecimal;

    public override ArraySource OpenArray(ArrayInfo array) => Doubles(values.Stream, array.Shape);

    /// <summary>A part of the table, with the columns that it has.</summary>
    public ArrayInfo Describe(ArrayPart part)
    {
        CheckIndex(part);
        part = Chosen is null ? part : part.Take(1, Pick.Of(Chosen));
        return part.Describe() with { Shape = part.Shape, Columns = [.. part.Picks[1].Indices().Select(c => Columns[(int)c])] };
    }

    /// <summary>Refuses a part whose columns are chosen in two ways.</summary>
    public void CheckIndex(ArrayPart part)
    {
        if (Chosen is not null && !(part is { Axes: [0, 1], Picks: [_, { Step: 1 } columns] } && columns.Count == Columns.Count))
        {
            throw new InvalidDataException("with --columns, the index of --dataset may choose rows only, as in \"[:100]\".");
        }
    }

    /// <summary>The line of the file that a row is on, from 1.</summary>
    public long LineOf(long row)
    {
        Span<long> number = [0];
        lineNumbers.Stream.Position = row * sizeof(long);
        lineNumbers.Stream.ReadExactly(MemoryMarshal.AsBytes(number));
        return number[0];
    }

    /// <summary>The names of some columns, if they are numbers, as in <c>shot,0.1,0.2,0.3</c>.</summary>
    public ArrayLine? NumbersInHeader(Pick columns)
    {
        if (!HasHeader)
        {
            return null;
        }

        var numbers = columns.Indices().Select(c => outline.Header.Number(Columns[(int)c].Name) ?? double.NaN).ToArray();
        return new(Doubles(new MemoryStream(MemoryMarshal.AsBytes(numbers.AsSpan()).ToArray()), [numbers.Length]), [0], 0);
    }

    public override void Dispose()
    {
        values.Dispose();
        lineNumbers.Dispose();
    }

    private static StreamArray Doubles(Stream stream, IReadOnlyList<long> shape) =>
        new(stream, 0, shape, new ElementType('f', sizeof(double), !BitConverter.IsLittleEndian));

    private long Convert(Stream text, RowParser parser)
    {
        using var lines = new LineReader(text);
        var row = new double[Columns.Count];
        var (rows, firstGap) = (0L, 0L);
        var beginsWithSummary = false;
        (long Line, string Fault)? footer = null;
        while (lines.TryRead(out var line))
        {
            if (lines.Number < outline.FirstLine || line.SequenceEqual(outline.HeaderLine) || parser.HoldsOnlySettings(line))
            {
                continue;
            }

            // A table that begins with a mean holds nothing else.
            var isSummary = parser.IsSummary(line);
            beginsWithSummary |= isSummary && rows == 0;
            if (isSummary && !beginsWithSummary)
            {
                footer ??= (lines.Number, $"line {lines.Number} sums up the rows above it, but more follow. Remove it.");
                continue;
            }

            if (parser.Parse(line, row) is { } fault)
            {
                // Words may end a table, but not interrupt it.
                footer ??= (lines.Number, $"line {lines.Number}{fault}");
                if (char.IsLetter(line.TrimStart(" \t\"-=*[`") is [var first, ..] ? first : 'a')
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
            if (firstGap == 0 && parser.HasGap(row, first: rows == 0 ? 1 : 0))
            {
                firstGap = lines.Number;
            }

            values.Append(MemoryMarshal.AsBytes(row.AsSpan()));
            lineNumbers.Append(MemoryMarshal.AsBytes([lines.Number]));
            rows++;
        }

        Note(outline.TitleLines > (HasHeader ? 1 : 0), $"Skipped the text above line {outline.FirstLine}.");
        Note(outline.HasLabels, "Skipped the labels that begin each line.");
        Note(outline.Side.HasSettings, "Skipped the settings beside the numbers.");
        var words = outline.Side.Words.Concat(parser.HasRemarks ? [outline.End] : []).Order().Select(cell => cell + 1).ToList();
        Note(words.Count > 0, $"Skipped the words in column {string.Join(", ", words)}.");
        Note(outline.Dialect.DecimalMark == ',', "Read commas as decimal marks.");
        Note(firstGap > 0, $"Values are missing, first on line {firstGap}. A shot that lacks one is rejected.");
        Note(footer is not null, $"Skipped the text from line {footer?.Line} on.");
        return rows > 0 ? rows : throw new InvalidDataException(footer?.Fault ?? "the table has no rows.");
    }

    private void Note(bool condition, string note)
    {
        if (condition)
        {
            notes.Add(note);
        }
    }
}
