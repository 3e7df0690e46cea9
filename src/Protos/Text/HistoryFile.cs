using static System.FormattableString;

namespace OnlineSme.V1;

/// <summary>An exported history: one line for each estimate, as JSON, or as CSV with six columns for each parameter.</summary>
internal static class HistoryFile
{
    /// <summary>The most that a server gives at once.</summary>
    public const int MostPoints = 20_000;

    private static readonly string[] Suffixes = ["", "_standard_error", "_lower", "_upper", "_anytime_lower", "_anytime_upper"];

    public static void Write(TextWriter file, bool json, IEnumerable<string> parameters, IEnumerable<Estimate> history)
    {
        if (!json)
        {
            WriteCsv(file, parameters, history);
            return;
        }

        foreach (var estimate in history)
        {
            file.WriteLine(estimate.ToJson());
        }
    }

    private static void WriteCsv(TextWriter file, IEnumerable<string> parameters, IEnumerable<Estimate> history)
    {
        Csv.WriteRow(file, [
            "run", "time", "estimator", "shots", "usable", "warnings",
            .. parameters.SelectMany(name => Suffixes.Select(suffix => Csv.Text(name + suffix))),
            "run_id",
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
                Csv.Text(estimate.RunId),
            ]);
        }
    }

    private static double?[] Numbers(ParameterEstimate p) =>
    [
        p.ValueOrNull(), p.ErrorOrNull(),
        p.Interval?.Lower, p.Interval?.Upper,
        p.AnytimeInterval?.Lower, p.AnytimeInterval?.Upper,
    ];
}
