using OnlineSme.V1;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>A stream of estimates for a pipe: one line each. A warning is spelt out once, when it appears.</summary>
internal sealed class EstimateLog(Terminal terminal, bool json)
{
    private HashSet<string> standing = [];

    public void Print(V1.Estimate estimate)
    {
        if (json)
        {
            terminal.Out.WriteLine(estimate.ToJson());
            return;
        }

        terminal.Print(Line(estimate));
        foreach (var warning in EstimateText.Warnings(estimate).Where(warning => !standing.Contains(warning.Code)))
        {
            terminal.Note(EstimateText.Warning(warning));
        }

        standing = [.. EstimateText.Warnings(estimate).Select(warning => warning.Code)];
    }

    private static string Line(V1.Estimate estimate) => Words.Spaced([
        Invariant($"{estimate.Time?.ToDateTime():yyyy-MM-ddTHH:mm:ss.fffZ}"),
        Invariant($"{estimate.Estimator} run={estimate.Run} shots={estimate.Shots}"),
        .. estimate.Quantities().Select(EstimateText.Reading),
        .. estimate.Quantities().Where(p => p.HasRate).Select(p => $"{p.Name}/shot={EstimateText.Rate(p, "+/-")}"),
        estimate.Usable ? "usable=yes" : "usable=no",
        estimate.Rejected > 0 ? Invariant($"rejected={estimate.Rejected}") : "",
        estimate.WildShots > 0 ? Invariant($"wild_shots={estimate.WildShots}") : "",
        estimate.Warnings.Count > 0 ? $"warnings={string.Join(',', estimate.Warnings.Select(w => w.Code))}" : "",
    ]);
}
