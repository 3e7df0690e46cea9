using System.Text.RegularExpressions;

namespace OnlineSme.Records.Text;

/// <summary>Turns the lines of a table into rows of numbers.</summary>
/// <param name="outline">Where the numbers are.</param>
/// <param name="matters">For each column, whether a word in it is a fault.</param>
internal sealed partial class RowParser(TableOutline outline, bool[] matters)
{
    private readonly bool isLenient = matters.Contains(false);

    /// <summary>Whether words have followed the numbers of some line.</summary>
    public bool HasRemarks { get; private set; }

    /// <summary>Returns null, or the rest of a message that begins with the line's number.</summary>
    public string? Parse(ReadOnlySpan<char> line, Span<double> row)
    {
        var count = 0;
        var filled = 0;
        var next = 0;
        foreach (var cell in outline.Dialect.Split(line))
        {
            var column = count++;
            if (outline.Side.Contains(column))
            {
                if (outline.Side.HoldsWords(column) && cell is [_, ..] && !char.IsLetter(cell[0])
                    && CellParser.Parse(cell, outline.Dialect.DecimalMark, out _) == CellKind.Number)
                {
                    return $", column {count}: found {Wording.Quote(cell)} in a column that holds words on other lines.";
                }

                continue;
            }

            var isRemark = column == outline.End && outline.AllowsRemarks && cell is [var letter, ..] && char.IsLetter(letter)
                && CellParser.Parse(cell, outline.Dialect.DecimalMark, out _) == CellKind.Text;
            HasRemarks |= isRemark;
            filled = cell.IsEmpty || isRemark ? filled : count;
            if (column >= outline.End || (column < outline.First && (outline.HasLabels || cell.IsEmpty)))
            {
                continue;
            }

            if (column < outline.First)
            {
                return $", column {count}: found {Wording.Quote(cell)} in a column that is empty on other lines.";
            }

            if (CellParser.Parse(cell, outline.Dialect.DecimalMark, out row[next++]) == CellKind.Text && matters[next - 1])
            {
                var otherMark = CellParser.Parse(cell, outline.Dialect.DecimalMark == '.' ? ',' : '.', out _) == CellKind.Number;
                return $", column {count}: expected a number, found {Wording.Quote(cell)}."
                    + (otherMark ? " The table mixes decimal points and commas, or has thousands separators." : "");
            }
        }

        // Words alone are no row, even where all the columns that matter are empty.
        if (isLenient && !row.ContainsAnyExcept(double.NaN) && outline.Dialect.Kinds(line).Contains(CellKind.Text))
        {
            return " holds words, but no numbers.";
        }

        return count < outline.End || filled > outline.End
            ? $" has {Wording.Count(filled, "cell")}, but other lines have {outline.End}."
            : null;
    }

    /// <summary>Whether a value that matters is missing, from a column on.</summary>
    public bool HasGap(ReadOnlySpan<double> row, int first)
    {
        for (var column = first; column < row.Length; column++)
        {
            if (double.IsNaN(row[column]) && matters[column])
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a line is labelled as made of other rows, like "Total" or "mean".</summary>
    public bool IsSummary(ReadOnlySpan<char> line) => SummaryLabel().IsMatch(line) && !IsSetting(line);

    // A setting may be called "Average" too, but its value follows at once.
    private bool IsSetting(ReadOnlySpan<char> line) => outline.Side.HasSettings && outline.Side.Contains(0)
        && outline.Dialect.Kinds(line).ElementAtOrDefault(1) != CellKind.Empty;

    // The settings of a short record go on below its samples.
    public bool HoldsOnlySettings(ReadOnlySpan<char> line)
    {
        if (!outline.Side.HasSettings)
        {
            return false;
        }

        var column = 0;
        foreach (var cell in outline.Dialect.Split(line))
        {
            if (!outline.Side.Contains(column++) && !cell.IsEmpty)
            {
                return false;
            }
        }

        return true;
    }

    [GeneratedRegex(
        @"^[\s"",;|]*((grand |sub)?total|summe|sum|mean|average|avg|median|std|sd|st\.?d?[ _]?dev|variance|min|max|count)"
        + @"[:.]?""?[\s,;|]",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex SummaryLabel();
}
