using OnlineSme.Models;
using OnlineSme.Reports.Studies;
using static OnlineSme.Numerics.Numerals;

namespace OnlineSme.Reports.Documents;

/// <summary>The paper's published figures beside ours, with its timing and with our default.</summary>
internal sealed class PaperTables(IReadOnlyList<Design> designs)
{
    private static readonly (int A, int B)[] Entries = [(0, 0), (0, 1), (1, 1)];

    private readonly Row[] _rows = [.. Paper.Published.Select(published => new Row(
        published, Find(designs, published, RecordTiming.Start), Find(designs, published, RecordTiming.Average)))];

    /// <summary>Says what the three columns are.</summary>
    public static string Key =>
        $"\"paper\" gives the figures published by {Paper.Citation}. \"ours\" follows that study: its Euler-Maruyama scheme, and "
        + "the signal taken at the start of each bin. \"default\" fits the same shots with the signal averaged over each bin.";

    public IEnumerable<Table> All() => [Means(0), Means(1), VHat(), Coverage()];

    /// <summary>
    /// The largest differences from the paper, leaving out N = 4, whose heavy tails make its summaries unstable.
    /// </summary>
    public string Agreement()
    {
        var rows = _rows.Where(row => row.Paper.Shots > 4).ToList();
        var parameters = rows.SelectMany(row => row.Paper.Mean.Select((_, a) => (row.Paper, row.Ours, A: a))).ToList();
        double? means = parameters.Max(p => Size((p.Ours.Mean(p.A) - p.Paper.Mean[p.A]) / p.Paper.StandardDeviation[p.A]));
        double? deviations = parameters.Max(p => Size((p.Ours.StandardDeviation(p.A) / p.Paper.StandardDeviation[p.A]) - 1));
        double? entries =
            rows.SelectMany(row => Entries.Select((e, i) => Size((row.Ours.MeanVHat(e.A, e.B) / row.Paper.VHat[i]) - 1))).Max();
        return $"For N = 100 and 1,000, our means are within {Fixed(means, 2)} standard deviations of the paper's, our standard "
            + $"deviations within {Percent(deviations)}, and our V-hat within {Percent(entries)}.";
    }

    private static double? Size(double? value) => value < 0 ? -value : value;

    private static Design Find(IReadOnlyList<Design> designs, PublishedDesign published, RecordTiming timing) =>
        designs.Single(
            design => (design.Shots, design.Dt, design.Model.Record.Timing) == (published.Shots, published.Dt, timing));

    private static string Cell(double? mean, double? deviation) => $"{Fixed(mean, 3)} ({Fixed(deviation, 3)})";

    private static string Cell(Design design) => string.Join(' ', Entries.Select(e => Fixed(design.MeanVHat(e.A, e.B), 3)));

    private Table Begin(string title) => new Table(title, _rows.Length)
        .Right("N", _rows.Select(row => Count(row.Paper.Shots)))
        .Right("dt", _rows.Select(row => Plain(row.Paper.Dt)));

    private Table Means(int a) =>
        Begin($"Mean (standard deviation) of {designs[0].Model.Parameters[a].Name}; the truth is {Plain(designs[0].Truth[a])}")
        .Right("paper", _rows.Select(row => Cell(row.Paper.Mean[a], row.Paper.StandardDeviation[a])))
        .Right("ours", _rows.Select(row => Cell(row.Ours.Mean(a), row.Ours.StandardDeviation(a))))
        .Right("default", _rows.Select(row => Cell(row.Default.Mean(a), row.Default.StandardDeviation(a))));

    private Table VHat() =>
        Begin("Mean V-hat: entries (1,1), (1,2) and (2,2)")
        .Right("paper", _rows.Select(row => string.Join(' ', row.Paper.VHat.Select(entry => Fixed(entry, 3)))))
        .Right("ours", _rows.Select(row => Cell(row.Ours)))
        .Right("default", _rows.Select(row => Cell(row.Default)));

    private Table Coverage() =>
        Begin("Undefined V-hat (paper, ours, default), and the coverage of 95% intervals (alpha, beta)")
        .Right("undefined", _rows.Select(row => string.Join(
            ' ', Share(row.Paper.Undefined, Paper.Replications), Share(row.Ours), Share(row.Default))))
        .Right("coverage, ours", _rows.Select(row => $"{Percent(row.Ours.Coverage(0))} {Percent(row.Ours.Coverage(1))}"))
        .Right(
            "coverage, default", _rows.Select(row => $"{Percent(row.Default.Coverage(0))} {Percent(row.Default.Coverage(1))}"));

    private static string Share(Design design) => Share(design.Undefined, design.Outcomes.Count);

    private static string Share(int count, int replications) => Percent((double)count / replications);

    private sealed record Row(PublishedDesign Paper, Design Ours, Design Default);
}
