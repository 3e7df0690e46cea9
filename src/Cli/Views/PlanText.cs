using OnlineSme.Inference;
using OnlineSme.Numerics;
using OnlineSme.Planning;
using OnlineSme.Reports.Documents;
using static OnlineSme.Numerics.Numerals;

namespace OnlineSme.Cli.Views;

/// <summary>The result of <c>sme check</c>, for people.</summary>
internal static class PlanText
{
    private const int MostRecords = 16;

    public static void Print(Terminal terminal, RunPlan plan)
    {
        var settings = plan.Model.Settings.Count;
        terminal.PrintParagraph(
            $"At {Phrases.Point(plan.Model, plan.Theta)}"
                + (settings > 1 ? $", with the shots shared equally among {Count(settings)} settings." : "."));
        terminal.PrintTable(Records(plan.Contrast.Records));
        if (plan.Contrast.V is { } v)
        {
            terminal.PrintTable(Limit(plan, v));
        }

        terminal.PrintTable(Shots(plan, EstimatorKind.Contrast));
        if (plan.LikelihoodV is not null)
        {
            terminal.PrintTable(Shots(plan, EstimatorKind.Likelihood)
                .Right("saving", plan.Theta.Select((_, a) => $"{Significant(plan.Saving(a), 2)}x")));
        }

        terminal.Print("");
        foreach (var finding in Findings(plan))
        {
            terminal.PrintParagraph(finding);
        }
    }

    private static Table Records(IReadOnlyList<MeanTrace> all)
    {
        var shown = all.Take(MostRecords).ToList();
        var part = all.Count > shown.Count ? $" (the first {MostRecords} of {Count(all.Count)}; --json has all)" : "";
        var envelopes = shown.Any(record => record.Carrier is not null) ? ", or in a point of a carrier's envelope" : "";
        return new Table($"Expected record, and one shot's noise in a sample{envelopes}{part}", shown.Count)
            .Left("setting", shown.Select(record => record.Setting))
            .Left("column", shown.Select(record => record.Column))
            .Right("carrier", shown.Select(record => record.Carrier is { } carrier ? Numerals.Short(carrier, 6) : ""))
            .Right("first", shown.Select(record => Significant(record.Mean[0])))
            .Right("last", shown.Select(record => Significant(record.Mean[^1])))
            .Right("lowest", shown.Select(record => Significant(record.Mean.Min())))
            .Right("highest", shown.Select(record => Significant(record.Mean.Max())))
            .Right("noise", shown.Select(record => Significant(record.StandardError[0])));
    }

    private static Table Limit(RunPlan plan, double[][] v) => plan.Model.Parameters.Index().Aggregate(
        new Table("V: after N shots, the contrast's covariance is V / N", v.Length)
            .Left("", plan.Model.Parameters.Select(p => p.Name)),
        (table, column) => table.Right(column.Item.Name, v.Select(row => Significant(row[column.Index], 4))));

    private static Table Shots(RunPlan plan, EstimatorKind kind)
    {
        var indices = Enumerable.Range(0, plan.Theta.Length);
        var title = kind == EstimatorKind.Likelihood
            ? "The same with the likelihood (simulated; good to a few per cent)"
            : $"Shots until the contrast's {Level(plan.Model.Estimation.Confidence)} interval has the wanted half-width";
        return new Table(title, plan.Theta.Length)
            .Left("parameter", plan.Model.Parameters.Select(p => p.Name))
            .Right("error x sqrt(N)", indices.Select(a => Significant(plan.Variance(kind, a) is { } v ? Math.Sqrt(v) : null)))
            .Right("half-width", indices.Select(a => plan.HalfWidths[a] is { } width ? Numerals.Short(width) : Undefined))
            .Right("one look", indices.Select(a => Count(plan.Budget(kind, a)?.Fixed)))
            .Right("anytime", indices.Select(a => Count(plan.Budget(kind, a)?.Anytime)));
    }

    private static IEnumerable<string> Findings(RunPlan plan)
    {
        if (plan.LikelihoodRefusal is { } refusal)
        {
            yield return $"No figures for the likelihood: {refusal}";
        }

        if (plan.Sampling is { } warning)
        {
            yield return $"{warning.Code}: {warning.Message}";
        }

        if (plan.AtBound.Any())
        {
            yield return $"On a bound: {Phrases.List(plan.AtBound)}. "
                + "Fits that end there are not usable, and V does not describe them.";
        }

        if (plan.Rivals.FirstOrDefault(rival => rival.Shots is not null) is { Shots: > 30 and var shots } hardest)
        {
            yield return $"Another maximum lies at {Phrases.Point(plan.Model, hardest.Theta, 4)}. "
                + $"Fits may be ambiguous until about {Numerals.Short(shots)} shots.";
        }

        foreach (var twin in plan.Rivals.Where(rival => rival.Shots is null))
        {
            yield return $"Symmetry: {Phrases.Point(plan.Model, twin.Theta, 4)} gives the same record. "
                + "Narrow the bounds, or add a setting or a channel that tells the two apart.";
        }

        foreach (var direction in plan.Contrast.Undetermined)
        {
            yield return $"Undetermined: {direction}. Fix a parameter, or add a setting or a channel.";
        }

        yield return plan.Identifiable
            ? "Identifiable: no other point found within the bounds gives this record."
            : "Not identifiable.";
    }
}
