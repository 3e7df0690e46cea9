using System.Globalization;
using System.Text.RegularExpressions;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Text;

/// <summary>A column of numbers.</summary>
/// <param name="Number">Its place among all the cells of a line, from 1, as a spreadsheet shows it.</param>
/// <param name="Name">From the header; or empty.</param>
/// <param name="Subtitle">From a second line of the header, such as one of units; or empty.</param>
internal sealed partial record TableColumn(int Number, string Name, string Subtitle)
{
    /// <summary>The name without a unit in brackets.</summary>
    public string BareName => Bracket().Replace(Name, "");

    public string? TimeUnit =>
        TimeNames.UnitIn(Name) ?? new[] { Subtitle, Name }.FirstOrDefault(text => TimeNames.Seconds(text) is not null);

    public override string ToString() => Name.Length == 0 ? $"{Number}" : $"{Number} {Wording.Quote(Name)}";

    [GeneratedRegex(@"\s*[(\[].*")]
    private static partial Regex Bracket();
}

/// <summary>A table's columns of numbers, and which of them <c>--columns</c> means.</summary>
/// <param name="cells">For each column, its cell in a line, from 0.</param>
/// <param name="header">The names of all cells.</param>
internal sealed partial class TableColumns(int[] cells, TableHeader header)
{
    private const int MaxListed = 12;

    public int Count => cells.Length;

    public TableColumn this[int column] => new(
        cells[column] + 1,
        header.Names.ElementAtOrDefault(cells[column]) ?? "",
        header.Subtitles.ElementAtOrDefault(cells[column]) ?? "");

    public IEnumerable<TableColumn> All => Enumerable.Range(0, Count).Select(column => this[column]);

    /// <summary>The columns in a list of names, numbers, ranges such as 2-51 and patterns. An exact name wins.</summary>
    public List<long> Choose(string list)
    {
        var items = NumpyIndex.SplitAtCommas(list);
        var chosen = (Named(list.Trim()) ?? items.SelectMany(item => Named(item) ?? Counted(item))).ToList();
        return chosen.CountBy(column => column).FirstOrDefault(count => count.Value > 1) is { Value: > 1 } twice
            ? throw new InvalidDataException($"--columns names column {this[twice.Key]} twice.")
            : chosen.ConvertAll(column => (long)column);
    }

    /// <summary>Whether a list holds nothing but names from the header.</summary>
    public bool HasNames(string list) => NumpyIndex.SplitAtCommas(list).TrueForAll(item => Named(item) is not null);

    public override string ToString() =>
        string.Join(", ", All.Take(MaxListed)) + (Count > MaxListed ? $", ..., {this[Count - 1]}" : "");

    private int[]? Named(string name)
    {
        Func<TableColumn, bool>[] tests =
        [
            column => column.Name == name,
            column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase),
            column => column.BareName.Equals(name, StringComparison.OrdinalIgnoreCase),
            column => column.Subtitle == name && !char.IsDigit(name[0]),
        ];
        return name.Length == 0 ? null : tests.Select(Where).FirstOrDefault(found => found.Length > 0) switch
        {
            [var first, var second, ..] => throw new InvalidDataException(
                $"columns {this[first].Number} and {this[second].Number} are both named {Wording.Quote(name)}. Give a number."),
            var one => one,
        };
    }

    private int[] Counted(string item)
    {
        if (NumberOrRange().Match(item) is { Success: true } range)
        {
            var first = Numbered(range.Groups["first"].Value);
            var last = range.Groups["last"].Success ? Numbered(range.Groups["last"].Value) : first;
            return last >= first
                ? [.. Enumerable.Range(first, last - first + 1)]
                : throw new InvalidDataException($"the range {item} of --columns runs backwards.");
        }

        var pattern = new Wildcard(item);
        return Wildcard.IsPattern(item) && Where(column => pattern.Matches(column.Name)) is [_, ..] found
            ? found
            : throw Absent($"named {Wording.Quote(item)}");
    }

    private int Numbered(string number) =>
        Array.BinarySearch(cells, int.Parse(number, CultureInfo.InvariantCulture) - 1) is var column and >= 0
            ? column
            : throw Absent($"with the number {number}");

    private int[] Where(Func<TableColumn, bool> test) => [.. Enumerable.Range(0, Count).Where(column => test(this[column]))];

    private InvalidDataException Absent(string what) =>
        new($"there is no column of numbers {what}. Counting from 1, the table has: {this}.");

    [GeneratedRegex("^(?<first>[0-9]{1,9})(-(?<last>[0-9]{1,9}))?$")]
    private static partial Regex NumberOrRange();
}
