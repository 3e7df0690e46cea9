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
        ["shots"] = plan.Budget(EstimatorKind.Contrast)?.Fixed,
        ["anytime_shots"] = plan.Budget(EstimatorKind.Contrast)?.Anytime,
        ["parameters"] = JsonLine.Array(plan.Model.Parameters.Index(), p => new JsonObject
        {
            ["name"] = p.Item.Name,
            ["value"] = plan.Theta[p.Index],
            ["variance"] = Number(plan.Contrast.Variances[p.Index]),
            ["half_width"] = Number(plan.HalfWidths[p.Index]),
            ["shots"] = plan.Budget(EstimatorKind.Contrast, p.Index)?.Fixed,
            ["anytime_shots"] = plan.Budget(EstimatorKind.Contrast, p.Index)?.Anytime,
        }),
        ["undetermined"] = JsonLine.Array(plan.Contrast.Undetermined, text => text),
        ["symmetries"] = JsonLine.Array(plan.Rivals.Where(rival => rival.Shots is null), twin => Numbers(twin.Theta)),
        ["rivals"] = JsonLine.Array(
            plan.Rivals.Where(rival => rival.Shots is not null),
            rival => new JsonObject { ["at"] = Numbers(rival.Theta), ["shots"] = Number(rival.Shots) }),
        ["at_bound"] = JsonLine.Array(plan.AtBound, name => name),
        ["undersampled"] = plan.Sampling is not null,
        ["likelihood"] = new JsonObject
        {
            ["v"] = Matrix(plan.LikelihoodV),
            ["saving"] = Numbers(plan.Theta.Select((_, a) => plan.Saving(a))),
            ["shots"] = plan.Budget(EstimatorKind.Likelihood)?.Fixed,
            ["anytime_shots"] = plan.Budget(EstimatorKind.Likelihood)?.Anytime,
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
}
