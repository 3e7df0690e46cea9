using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>A history of estimates as CSV: one row each, with six columns for each parameter.</summary>
internal static class HistoryCsv
{
    private static readonly string[] Suffixes = ["", "_standard_error", "_lower", "_upper", "_anytime_lower", "_anytime_upper"];

    public static void Write(TextWriter file, IEnumerable<string> parameters, IEnumerable<V1.Estimate> history)
    {
        Csv.WriteRow(file, [
            "run", "time", "estimator", "shots", "usable", "warnings",
            .. parameters.SelectMany(name => Suffixes.Select(suffix => Csv.Text(name + suffix))),
        ]);
        foreach (var estimate in history)
        {
            Csv.WriteRow(file, [
                Invariant($"{estimate.Run}"),
                Invariant($"{estimate.Time?.ToDateTime():yyyy-MM-ddTHH:mm:ss.fffZ}"),
                Csv.Text(estimate.Estimator),
                Invariant($"{estimate.Shots}"),
                estimate.Usable ? "true" : "false",
                Csv.Text(string.Join(' ', estimate.Warnings.Select(warning => warning.Code))),
                .. estimate.Parameters.SelectMany(Numbers).Select(Csv.Number),
            ]);
        }
    }

    private static double?[] Numbers(V1.ParameterEstimate p) =>
    [
        p.ValueOrNull(), p.ErrorOrNull(),
        p.Interval?.Lower, p.Interval?.Upper,
        p.AnytimeInterval?.Lower, p.AnytimeInterval?.Upper,
    ];
}
