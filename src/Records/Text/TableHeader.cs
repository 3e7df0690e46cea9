using System.Text.RegularExpressions;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Text;

/// <summary>The time between samples, as a line above a table gives it.</summary>
internal sealed record StatedInterval(string Key, double Step);

/// <summary>What the lines above a table's numbers say of them.</summary>
internal sealed partial class TableHeader
{
    private readonly Dialect dialect;

    /// <param name="dialect">How the lines are split.</param>
    /// <param name="titles">The lines.</param>
    /// <param name="spansTable">Whether a line's cells reach just as far as the numbers do.</param>
    public TableHeader(Dialect dialect, List<string> titles, Func<List<string>, bool> spansTable)
    {
        this.dialect = dialect;
        var lines = titles.ConvertAll(dialect.Cells);
        StatedInterval = Intervals(lines).FirstOrDefault();

        // An oscilloscope may go on, after the columns' names, with the names of its settings.
        var fitting = lines.TakeLast(2)
            .Where(line => spansTable(line) || (line.Count > 2 && line.Exists(IntervalKey().IsMatch) && !HasNumber(line)))
            .Where(line => !IsSetting(line))
            .ToList();
        if (fitting is [var upper, var lower])
        {
            var upperIsTitle = !lower.Exists(IsUnit) && (lower.Exists(HasRole) || (HasNumber(upper) && !upper.Exists(HasRole)));
            Names = upperIsTitle ? lower : upper;
            Subtitles = upperIsTitle ? [] : lower;
        }
        else
        {
            Names = fitting.FirstOrDefault() ?? [];
        }
    }

    /// <summary>One for each cell of a line, or none.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The second line of a header of two, or nothing.</summary>
    public IReadOnlyList<string> Subtitles { get; } = [];

    public StatedInterval? StatedInterval { get; }

    public double? Number(string? cell) =>
        CellParser.Parse(cell, dialect.DecimalMark, out var value) == CellKind.Number ? value : null;

    private static bool HasRole(string name) => TimeNames.RoleOf(name) != Role.Unknown;

    // Such as "Run,7" or "Time,12:00".
    private static bool IsSetting(List<string> line) => line is [var key, [>= '0' and <= '9', ..]] && HasRole(key);

    private static bool IsWord(string cell, string word) => cell.Equals(word, StringComparison.OrdinalIgnoreCase);

    private static bool IsUnit(string cell) => TimeNames.Seconds(cell) is not null || VoltOrBracket().IsMatch(cell);

    private bool HasNumber(List<string> line) => line.Exists(cell => Number(cell) is not null);

    // A setting's value stands beside its name, or below it. An increment without a start may be that of a sweep.
    private IEnumerable<StatedInterval> Intervals(List<List<string>> lines) =>
        from line in lines.Index()
        from cell in line.Item.Index()
        where IntervalKey().IsMatch(cell.Item) && (!IsWord(cell.Item, "increment") || line.Item.Exists(c => IsWord(c, "start")))
        let step = Number(line.Item.ElementAtOrDefault(cell.Index + 1))
            ?? Number(lines.ElementAtOrDefault(line.Index + 1)?.ElementAtOrDefault(cell.Index))
        where step > 0 && double.IsFinite(step.Value)
        select new StatedInterval(cell.Item, step.Value);

    [GeneratedRegex(
        @"^(dt|delta[ _]?[tx]|t ?inc|(x[ _]?)?increment|(sample|sampling)[ _]?(interval|period))( ?[(\[].*)? ?[:=]?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex IntervalKey();

    [GeneratedRegex(@"^([(\[].*|m?V|volts?)$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex VoltOrBracket();
}
