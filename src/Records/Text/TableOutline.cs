using OnlineSme.Records.Times;

namespace OnlineSme.Records.Text;

/// <summary>Where a table's numbers are, judged from its first lines.</summary>
internal sealed class TableOutline
{
    private const int SampleLines = 2000;
    private const int SampleCharacters = 1 << 18;

    public TableOutline(Stream stream)
    {
        var (lines, numbers, comment) = Sample(stream);
        Dialect = Dialect.Detect(lines);
        var kinds = lines.ConvertAll(line => Dialect.Kinds(line));
        Side = new SideColumns(Dialect, lines, kinds);
        kinds.ForEach(Side.Blank);

        // The numbers span the columns that they span on most lines. Missing values may shorten some.
        var spans = kinds.ConvertAll(line => Span(line, AllowsRemarks));
        var common = spans.Where(span => span.End > 0).CountBy(span => span).OrderBy(pair => (pair.Value, pair.Key.End)).ToList();
        if (common.Count == 0)
        {
            throw new InvalidDataException(NoNumbers(lines, numbers));
        }

        (First, End) = common[^1].Key;
        var top = spans.IndexOf((First, End));
        var body = Enumerable.Range(top, lines.Count - top).Where(i => spans[i].End > 0).ToList();
        if (body.TrueForAll(i => kinds[i].Count == kinds[top].Count && !kinds[i].Contains(CellKind.Text)))
        {
            (First, End) = (body.Min(i => spans[i].First), body.Max(i => spans[i].End));
        }

        // A column with fractions on some lines holds no labels: its other cells are faulty numbers.
        First = Enumerable.Range(0, First).FirstOrDefault(column => body.Count(i => HasFraction(i, column)) > 1, First);

        // Lines just above that are mostly numbers belong to the table, and their faults must show.
        while (top > 0 && (BelongsToTable(kinds[top - 1], lines[top - 1]) || (top > 1 && HasBadTime(top - 1))))
        {
            top--;
        }

        FirstLine = numbers[top];
        HasLabels = kinds.Skip(top).Take(2).Any(line => line.Take(First).Contains(CellKind.Text));
        TitleLines = top;
        HeaderLine = top > 0 ? lines[top - 1] : null;
        Header = new TableHeader(Dialect, top == 0 && comment is not null ? [comment] : lines[..top], IsHeader);
        Cells = [.. Enumerable.Range(First, End - First).Where(cell => !Side.Contains(cell))];
        RefuseThousands(lines, numbers, top);

        bool HasFraction(int i, int column) => kinds[i].ElementAtOrDefault(column) == CellKind.Number
            && Dialect.Cells(lines[i]).ElementAtOrDefault(column)?.Contains(Dialect.DecimalMark) == true;

        // A word below the name of the times is no title, if the rest of its line is numbers.
        bool HasBadTime(int i) => kinds[i].Count(kind => kind == CellKind.Text) == 1 && kinds[i].Contains(CellKind.Number)
            && kinds[i].Count == kinds[i - 1].Count && !kinds[i - 1].Contains(CellKind.Number)
            && TimeNames.RoleOf(Dialect.Cells(lines[i - 1]).ElementAtOrDefault(kinds[i].IndexOf(CellKind.Text))) == Role.Time;
    }

    public Dialect Dialect { get; }

    /// <summary>The number of the first line of numbers.</summary>
    public long FirstLine { get; }

    /// <summary>The first cell of a line that holds a number.</summary>
    public int First { get; }

    /// <summary>The cell after the last that holds a number.</summary>
    public int End { get; }

    /// <summary>Whether the cells before <see cref="First"/> hold text, such as timestamps.</summary>
    public bool HasLabels { get; }

    /// <summary>Whether words may follow the numbers. Between blanks they could be units, or make a title: "100 shots".</summary>
    public bool AllowsRemarks => Dialect.Delimiter != ' ';

    /// <summary>The lines above the numbers, not counting blank lines and comments.</summary>
    public int TitleLines { get; }

    /// <summary>The last of those lines, which joined files repeat.</summary>
    public string? HeaderLine { get; }

    public TableHeader Header { get; }

    public SideColumns Side { get; }

    /// <summary>The cells of a line that hold numbers.</summary>
    public int[] Cells { get; }

    private static (List<string> Lines, List<long> Numbers, string? Comment) Sample(Stream stream)
    {
        using var reader = new LineReader(stream);
        List<string> lines = [];
        List<long> numbers = [];
        for (var length = 0; lines.Count < SampleLines && (length < SampleCharacters || (lines.Count < 8 && length < 1 << 24))
            && reader.TryRead(out var line); length += line.Length)
        {
            lines.Add(line.ToString());
            numbers.Add(reader.Number);
        }

        return (lines, numbers, reader.OpeningComment);
    }

    // Labels may come before a line's numbers, and one remark after them.
    private static (int First, int End) Span(List<CellKind> kinds, bool allowsRemarks)
    {
        var first = kinds.FindIndex(kind => kind is CellKind.Number or CellKind.Missing);
        var end = kinds.FindLastIndex(kind => kind is CellKind.Number or CellKind.Missing) + 1;
        var texts = first < 0 ? 0 : kinds.Skip(first).Count(kind => kind == CellKind.Text);
        return first >= 0 && (texts == 0 || (allowsRemarks && texts == 1 && kinds.LastIndexOf(CellKind.Text) == end))
            ? (first, end)
            : (0, 0);
    }

    private static string NoNumbers(List<string> lines, List<long> numbers)
    {
        if (lines.Count == 0)
        {
            return "the file holds no numbers, only blank lines and comments.";
        }

        var last = lines[^1].AsSpan(0, Math.Min(200, lines[^1].Length));
        return CellParser.ComplexNumber().IsMatch(last)
            ? $"line {numbers[^1]} holds complex numbers, which tables cannot. Save I and Q as two columns, or use numpy.save."
            : $"this is not NPY, NPZ or HDF5, nor a table of plain numbers: line {numbers[^1]} reads {Wording.Quote(last)}.";
    }

    private bool IsHeader(List<string> cells) =>
        cells.Count >= End && cells[End - 1].Length > 0
        && cells.Index().Skip(AllowsRemarks ? End + 1 : End).All(cell => cell.Item.Length == 0 || Side.Contains(cell.Index));

    private bool BelongsToTable(List<CellKind> kinds, string line)
    {
        var numbers = kinds.Count(kind => kind is CellKind.Number or CellKind.Missing);
        if (!kinds.Contains(CellKind.Text))
        {
            return numbers > 0;
        }

        // "dt, 0.1" is a title, but "0.1, O.2" and "0.1x, 0.2" are faulty rows.
        var cells = Dialect.Cells(line);
        var opensWithWord = kinds[0] == CellKind.Text && cells[0] is not [(>= '0' and <= '9') or '-' or '+' or '.', ..];
        var width = Enumerable.Range(First, End - First).Count(cell => !Side.Contains(cell));
        var inside = kinds.Take(First..End).Count(kind => kind is CellKind.Number or CellKind.Missing);
        if (kinds.Count < End || numbers == 0 || (opensWithWord && (width <= 2 || inside < width - 1)))
        {
            return false;
        }

        var values = cells
            .Select(cell => CellParser.Parse(cell, Dialect.DecimalMark, out var x) == CellKind.Number ? x : double.NaN)
            .Where(x => !double.IsNaN(x)).ToArray();
        var isRowOfTimes = opensWithWord && values.Length > 0 && (EvenSteps.Of(values) is not null
            || (values.Length >= TimePatterns.SureLength && TimePatterns.IsNearlyEven(values, values, values.Length)));
        return !isRowOfTimes && numbers * 2 >= kinds.Count(kind => kind != CellKind.Empty);
    }

    // 1,234 is a fraction only if some other number shows that the comma marks decimals.
    private void RefuseThousands(List<string> lines, List<long> numbers, int top)
    {
        if (Dialect.DecimalMark == '.' && Dialect.Delimiter != ';')
        {
            return;
        }

        var (example, plain) = ((string?)null, false);
        for (var i = top; i < lines.Count; i++)
        {
            foreach (var (column, cell) in Dialect.Cells(lines[i]).Index().Take(First..End).Where(c => !Side.Contains(c.Index)))
            {
                if (!cell.Contains(Dialect.DecimalMark))
                {
                    plain |= column > First;
                }
                else if (CellParser.MaybeGrouped().IsMatch(cell))
                {
                    example ??= $"line {numbers[i]}: {Wording.Quote(cell)}";
                }
                else
                {
                    return;
                }
            }
        }

        if (example is not null && (plain || Dialect.DecimalMark == ','))
        {
            throw new InvalidDataException(
                $"{example} may be a fraction or have a thousands separator, and no other number tells which. "
                + "Save the table with decimal points, commas between cells and no thousands separators.");
        }
    }
}
