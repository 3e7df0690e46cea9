using System.Text.RegularExpressions;

namespace OnlineSme.Records.Text;

/// <summary>How a table separates its cells and writes its fractions.</summary>
/// <param name="Delimiter">A space stands for any run of blanks.</param>
/// <param name="DecimalMark">A point or a comma.</param>
internal sealed partial record Dialect(char Delimiter, char DecimalMark)
{
    private const int MaxListedCells = 1 << 18;

    // The first wins a tie. Commas can be both only where the numbers are quoted.
    private static readonly Dialect[] Candidates =
    [
        new('\t', '.'), new(';', '.'), new(',', '.'), new('|', '.'), new(' ', '.'),
        new('\t', ','), new(';', ','), new('|', ','), new(' ', ','), new(',', ','),
    ];

    /// <summary>Whether lines such as <c>12,5</c> were taken as two integers for want of evidence.</summary>
    public bool CommaMayBeDecimal { get; private init; }

    /// <summary>The dialect in which most of the text of these lines is numbers.</summary>
    public static Dialect Detect(IReadOnlyList<string> lines)
    {
        var best = Candidates.MaxBy(dialect => lines.Sum(dialect.Score))!;
        var numeric = lines.SkipWhile(line => !OneDecimalComma().IsMatch(line)).ToList();
        if (best != new Dialect(',', '.') || numeric.Count * 2 < lines.Count
            || numeric.Exists(line => line.Contains(',') && !OneDecimalComma().IsMatch(line)
                && best.Kinds(line).All(kind => kind != CellKind.Text)))
        {
            return best;
        }

        // One comma a line: two columns of integers, or one of fractions?
        if (numeric.Exists(line => SurelyFraction().IsMatch(line)))
        {
            return new Dialect(';', ',');
        }

        var headerHasComma = numeric.Count < lines.Count && lines[lines.Count - numeric.Count - 1].Contains(',');
        return best with { CommaMayBeDecimal = !headerHasComma };
    }

    public CellSplitter Split(ReadOnlySpan<char> line) => new(line, Delimiter);

    /// <summary>The cells of a line, but not millions of them, as when a file has lost its line ends.</summary>
    public List<string> Cells(string line)
    {
        var cells = new List<string>();
        foreach (var cell in Split(line))
        {
            cells.Add(cell.ToString());
            if (cells.Count == MaxListedCells)
            {
                break;
            }
        }

        return cells;
    }

    /// <summary>What each cell of a line is.</summary>
    public List<CellKind> Kinds(ReadOnlySpan<char> line)
    {
        var kinds = new List<CellKind>();
        foreach (var cell in Split(line))
        {
            kinds.Add(CellParser.Parse(cell, DecimalMark, out _));
        }

        return kinds;
    }

    // The characters that are not numbers count against a dialect; a line of words is the same in all.
    private long Score(string line)
    {
        var (text, numbers) = (0L, 0);
        foreach (var cell in Split(line.AsSpan(0, Math.Min(line.Length, 2000))))
        {
            var kind = CellParser.Parse(cell, DecimalMark, out _);
            text += kind == CellKind.Text ? cell.Length + 1 : 0;
            numbers += kind == CellKind.Number ? 1 : 0;
        }

        return numbers == 0 || text > 0.7 * line.Length ? -Math.Min(line.Length, 2000) - 1 : -text;
    }

    [GeneratedRegex(@"^\s*[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?\s*$")]
    private static partial Regex OneDecimalComma();

    [GeneratedRegex(@"^\s*(-0,|[-+]?[0-9]+,(0[0-9]|[0-9]+[eE])|[-+]?[0-9]+\s*$)")]
    private static partial Regex SurelyFraction();
}
