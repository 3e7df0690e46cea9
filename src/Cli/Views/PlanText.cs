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
        if (plan.Likelihood is not null)
        {
            terminal.PrintTable(Shots(plan, EstimatorKind.Likelihood));
        }

        if (plan.Systematics.Count > 0)
        {
            terminal.PrintTable(Systematics(plan));
        }

        terminal.Print("");
        foreach (var finding in PlanFindings.Of(plan))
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
        new Table(
            "V: after N shots, the contrast's covariance is V / N"
                + (plan.Contrast.Errors.Priors.Parameters.Length > 0 ? ", less what the priors remove" : ""),
            v.Length)
            .Left("", plan.Model.Parameters.Select(p => p.Name)),
        (table, column) => table.Right(column.Item.Name, v.Select(row => Significant(row[column.Index], 4))));

    private static Table Shots(RunPlan plan, EstimatorKind kind)
    {
        var quantities = plan.Model.Quantities;
        var errors = plan.Errors(kind)!;
        var all = Enumerable.Range(0, quantities.Count);
        var title = kind == EstimatorKind.Likelihood
            ? "The same with the likelihood (simulated; good to a few per cent)"
            : $"Shots until the contrast's {Level(plan.Model.Estimation.Confidence)} interval has the wanted half-width";
        string Needed(int q, long? shots) =>
            shots is null && errors.Determines(q) && plan.HalfWidths[q] is not null ? "never" : Count(shots);
        string Saving(int q) =>
            kind == EstimatorKind.Likelihood && plan.Saving(q) is { } times ? $"{Significant(times, 2)}x" : "";
        return new Table(title, quantities.Count)
            .Left("parameter", quantities.Names)
            .Right("error x sqrt(N)", all.Select(q => Significant(errors.Limit(q) is { } v ? Math.Sqrt(v) : null)))
            .Right("error's floor", all.Select(q => errors.Floor(q) is { } floor ? Significant(floor) : ""))
            .Right("half-width", all.Select(q => plan.HalfWidths[q] is { } width ? Numerals.Short(width) : Undefined))
            .Right("one look", all.Select(q => Needed(q, plan.Budget(kind, q).Fixed)))
            .Right("anytime", all.Select(q => Needed(q, plan.Budget(kind, q).Anytime)))
            .Right("saving", all.Select(Saving))
            .Left("kind", all.Select(q => Kinds.Of(plan.Model, q)));
    }

    private static Table Systematics(RunPlan plan)
    {
        var errors = plan.Contrast.Errors;
        var title = $"What would move the contrast's estimate by one error, after {Words.Count(plan.Shots, "shot")}";
        var table = new Table(title, 1 + plan.Systematics.Count)
            .Left("", ["(that error)", .. plan.Systematics.Select(line => Cause(plan, line))]);
        foreach (var q in plan.Model.Quantities.Wanted.Where(errors.Determines))
        {
            table.Right(
                plan.Model.Quantities.Names[q],
                [Significant(errors.Error(q, plan.Shots), 2), .. plan.Systematics.Select(line => Tolerance(line, q))]);
        }

        return table;
    }

    private static string Cause(RunPlan plan, Systematic line)
    {
        var model = plan.Model;
        var channel = model.Converters.Count(converter => !converter.IsQ) == 1 ? "" : $" of {line.Of ?? "all channels"}";
        static string In(string unit) => unit.Length == 0 ? "" : $" ({unit})";
        return line.Effect switch
        {
            SystematicEffect.Delay => $"delay{channel}{In(model.TimeUnit)}",
            SystematicEffect.Gain => $"gain error{channel}",
            SystematicEffect.Spread => $"spread of {line.Of}{In(model.Parameters.First(p => p.Name == line.Of).Unit)}",
            _ => $"error in {line.Of}",
        };
    }

    private static string Tolerance(Systematic line, int q) =>
        line is { Effect: SystematicEffect.Gain } && line.Tolerances[q] is { } share
            ? $"{Significant(100 * share, 2)}%"
            : Significant(line.Tolerances[q], 2);
}
