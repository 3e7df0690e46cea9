using static System.FormattableString;

namespace OnlineSme.V1;

/// <summary>An exported history: one line for each estimate, as JSON, or as CSV with six columns for each quantity.</summary>
internal static class HistoryFile
{
    /// <summary>The most that a server gives at once.</summary>
    public const int MostPoints = 20_000;

    private static readonly string[] Suffixes = ["", "_standard_error", "_lower", "_upper", "_anytime_lower", "_anytime_upper"];

    // Not "_rate", which ends many a parameter's own name.
    private static readonly string[] RateSuffixes = ["_per_shot", "_per_shot_error"];

    /// <param name="file">Where.</param>
    /// <param name="json">Whether as JSON.</param>
    /// <param name="names">Of the parameters, and then of the derived quantities.</param>
    /// <param name="history">The estimates.</param>
    public static void Write(TextWriter file, bool json, IReadOnlyList<string> names, IReadOnlyList<Estimate> history)
    {
        if (!json)
        {
            WriteCsv(file, names, history);
            return;
        }

        foreach (var estimate in history)
        {
            file.WriteLine(estimate.ToJson());
        }
    }

    private static void WriteCsv(TextWriter file, IReadOnlyList<string> names, IReadOnlyList<Estimate> history)
    {
        var hasRates = history.Any(estimate => estimate.Parameters.Any(parameter => parameter.HasRate));
        IEnumerable<string> Titles(string[] suffixes) =>
            names.SelectMany(name => suffixes.Select(suffix => Csv.Text(name + suffix)));
        Csv.WriteRow(file, [
            "run", "time", "estimator", "shots", "usable", "warnings",
            .. Titles(Suffixes),
            "run_id", "wild_shots",
            .. Titles(hasRates ? RateSuffixes : []),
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
                .. estimate.Quantities().SelectMany(Numbers).Select(Csv.Number),
                Csv.Text(estimate.RunId),
                Invariant($"{estimate.WildShots}"),
                .. estimate.Quantities().Where(_ => hasRates).SelectMany(Rates).Select(Csv.Number),
            ]);
        }
    }

    private static double?[] Rates(ParameterEstimate p) => [p.RateOrNull(), p.RateErrorOrNull()];

    private static double?[] Numbers(ParameterEstimate p) =>
    [
        p.ValueOrNull(), p.ErrorOrNull(),
        p.Interval?.Lower, p.Interval?.Upper,
        p.AnytimeInterval?.Lower, p.AnytimeInterval?.Upper,
    ];
}
