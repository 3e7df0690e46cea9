using System.Text.RegularExpressions;

namespace OnlineSme.Records.Text;

/// <summary>The cells of each line that are no part of a table: an instrument's settings, and words among the numbers.</summary>
internal sealed partial class SideColumns
{
    // Wider tables are searched this far only.
    private const int MaxWidth = 1 << 16;

    private readonly SortedSet<int> cells = [];
    private readonly SortedSet<int> words = [];
    private readonly List<List<CellKind>> body;
    private readonly int end;

    public SideColumns(Dialect dialect, List<string> lines, List<List<CellKind>> kinds)
    {
        // The body is the lines that have a number where most lines have their last.
        var ends = kinds.Select(line => line.LastIndexOf(CellKind.Number) + 1).Where(count => count > 0);
        end = ends.CountBy(count => count).OrderBy(pair => (pair.Value, pair.Key)).LastOrDefault().Key;
        var rows = Enumerable.Range(0, lines.Count).Where(i => end > 0 && Kind(kinds[i], end - 1) == CellKind.Number).ToList();
        body = rows.ConvertAll(i => kinds[i]);
        if (body.Count < 2)
        {
            return;
        }

        var width = Math.Min(MaxWidth, body.Max(line => line.Count));
        var worded = body.SelectMany(line => line.Take(width).Index()).Where(cell => cell.Item == CellKind.Text)
            .Select(cell => cell.Index).Distinct().Order().Where(column => !HasNumbers(column)).ToList();

        // Between blanks an empty cell cannot be seen, and a word may be a unit that changes from line to line.
        if (dialect.Delimiter != ' ')
        {
            worded.FindAll(IsKeyOfSettings).ForEach(key => AddSettings(key, width));
        }

        var firstNumbers = Enumerable.Range(0, end).First(column => column == end - 1 || (!Contains(column) && IsFull(column)));
        var inner = worded.Where(column => column > firstNumbers && !Contains(column)).ToHashSet();
        foreach (var row in rows.TakeWhile(_ => inner.Count > 0))
        {
            inner.ExceptWith(dialect.Cells(lines[row]).Index()
                .Where(cell => Kind(kinds[row], cell.Index) == CellKind.Text && !IsLabel(cell.Item, dialect))
                .Select(cell => cell.Index));
        }

        words.UnionWith(inner);
        cells.UnionWith(inner);
    }

    public bool HasSettings { get; private set; }

    /// <summary>The columns of words, from 0.</summary>
    public IEnumerable<int> Words => words;

    public bool HoldsWords(int cell) => words.Contains(cell);

    public bool Contains(int cell) => cells.Count > 0 && cells.Contains(cell);

    /// <summary>Makes these cells of a line count as empty.</summary>
    public void Blank(List<CellKind> line)
    {
        foreach (var cell in cells.TakeWhile(cell => cell < line.Count))
        {
            line[cell] = CellKind.Empty;
        }
    }

    private static CellKind Kind(List<CellKind> line, int column) => column < line.Count ? line[column] : CellKind.Empty;

    // A cell such as 1.5V, (1.5) or *** is a faulty number, and must show as one.
    private static bool IsLabel(string cell, Dialect dialect) =>
        DateOrClock().IsMatch(cell) || (dialect.Delimiter != ' ' && !DecoratedNumber().IsMatch(cell));

    private bool HasNumbers(int column) => body.Exists(line => Kind(line, column) == CellKind.Number);

    private bool IsFull(int column) => 2 * body.Count(line => Kind(line, column) == CellKind.Number) > body.Count;

    /// <summary>Whether a column holds names, and the next one their values and nothing else.</summary>
    private bool IsKeyOfSettings(int key)
    {
        if (!HasNumbers(key + 1)
            || body.Exists(line => Kind(line, key) != CellKind.Text && Kind(line, key + 1) != CellKind.Empty))
        {
            return false;
        }

        // The settings end before the samples do. In a very short record they show by values that are words.
        return body.Exists(line => Kind(line, key) == CellKind.Empty)
            || (!HasNumbers(key + 2) && body.Count(line => Kind(line, key + 1) == CellKind.Text) > 1);
    }

    // The units and the empty columns that set the settings apart go with them.
    private void AddSettings(int key, int width)
    {
        HasSettings = true;
        cells.UnionWith([key, key + 1]);
        cells.UnionWith(Enumerable.Range(key + 2, Math.Max(0, width - key - 2)).TakeWhile(column => !HasNumbers(column)));
        cells.UnionWith(Enumerable.Range(0, key).Reverse().TakeWhile(column => !HasNumbers(column)));
    }

    [GeneratedRegex(@"^\W?[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)? ?\S{0,3}$|^[*#?-]+$")]
    private static partial Regex DecoratedNumber();

    [GeneratedRegex("[0-9]:[0-9]{2}|^[0-9]{1,4}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{2,4}$")]
    private static partial Regex DateOrClock();
}
