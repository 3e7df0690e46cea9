using System.Text.Json.Nodes;
using OnlineSme.Planning;
using static OnlineSme.Cli.Views.ReportView;

namespace OnlineSme.Cli.Views;

/// <summary>The result of <c>sme check --json</c>.</summary>
internal static class PlanJson
{
    public static JsonObject Of(RunPlan plan) => new()
    {
        ["identifiable"] = plan.Identifiable,
        ["v"] = Matrix(plan.Contrast.V),
        ["confidence"] = plan.Model.Estimation.Confidence,
        ["shots"] = plan.Budget(EstimatorKind.Contrast).Fixed,
        ["anytime_shots"] = plan.Budget(EstimatorKind.Contrast).Anytime,
        ["planned_shots"] = plan.Shots,
        ["parameters"] = JsonLine.Array(Enumerable.Range(0, plan.Theta.Length), q => Quantity(plan, q)),
        ["derived"] = JsonLine.Array(Enumerable.Range(plan.Theta.Length, plan.Model.Derived.Count), q => Quantity(plan, q)),
        ["undetermined"] = JsonLine.Array(plan.Contrast.Undetermined, text => text),
        ["symmetries"] = JsonLine.Array(plan.Rivals.Where(rival => rival.Shots is null), twin => Numbers(twin.Theta)),
        ["rivals"] = JsonLine.Array(
            plan.Rivals.Where(rival => rival.Shots is not null),
            rival => new JsonObject { ["at"] = Numbers(rival.Theta), ["shots"] = Number(rival.Shots) }),
        ["at_bound"] = JsonLine.Array(plan.AtBound, name => name),
        ["undersampled"] = plan.Sampling is not null,
        ["truncation"] = plan.Truncation?.Message,
        ["systematics"] = JsonLine.Array(plan.Systematics, line => new JsonObject
        {
            ["effect"] = Words.Choice(line.Effect),
            ["of"] = line.Of,
            ["tolerances"] = JsonLine.Array(plan.Model.Quantities.Wanted, q =>
                new JsonObject { ["name"] = plan.Model.Quantities.Names[q], ["size"] = Number(line.Tolerances[q]) }),
        }),
        ["likelihood"] = new JsonObject
        {
            ["v"] = Matrix(plan.Likelihood?.V),
            ["saving"] = Numbers(plan.Theta.Select((_, a) => plan.Saving(a))),
            ["shots"] = plan.Budget(EstimatorKind.Likelihood).Fixed,
            ["anytime_shots"] = plan.Budget(EstimatorKind.Likelihood).Anytime,
            ["unavailable"] = plan.LikelihoodRefusal,
        },
        ["records"] = JsonLine.Array(plan.Contrast.Records, record => new JsonObject
        {
            ["setting"] = record.Setting,
            ["column"] = record.Column,
            ["carrier"] = Number(record.Carrier),
            ["noise"] = Number(record.StandardError[0]),
            ["times"] = Numbers(record.Times),
            ["mean"] = Numbers(record.Mean),
        }),
    };

    private static JsonObject Quantity(RunPlan plan, int q) => new()
    {
        ["name"] = plan.Model.Quantities.Names[q],
        ["value"] = Number(plan.Model.Quantities.Values(plan.Theta)[q]),
        ["nuisance"] = !plan.Model.Quantities.Wanted.Contains(q),
        ["determined"] = plan.Contrast.Errors.Determines(q),
        ["variance"] = Number(plan.Contrast.Errors.Limit(q)),
        ["floor"] = Number(plan.Contrast.Errors.Floor(q)),
        ["error"] = Number(plan.Contrast.Errors.Error(q, plan.Shots)),
        ["half_width"] = Number(plan.HalfWidths[q]),
        ["shots"] = plan.Budget(EstimatorKind.Contrast, q).Fixed,
        ["anytime_shots"] = plan.Budget(EstimatorKind.Contrast, q).Anytime,
    };
}
