using System.Text.Json.Nodes;
using OnlineSme.V1;

namespace OnlineSme.Cli.Views;

/// <summary>Experiments that are still being prepared, as a sentence, a table and JSON.</summary>
internal static class PreparationView
{
    public static string Summary(Preparation preparation) =>
        $"{preparation.Name} is being prepared, since {ExperimentView.Time(preparation.Started)}. {preparation.Obstacle}".Trim();

    public static TextTable Table(IReadOnlyList<Preparation> preparations) => new TextTable(preparations.Count)
        .Left("name", preparations.Select(preparation => preparation.Name))
        .Left("started", preparations.Select(preparation => ExperimentView.Time(preparation.Started)))
        .Left("obstacle", preparations.Select(preparation => preparation.Obstacle));

    public static JsonObject Json(Preparation preparation) => new()
    {
        ["name"] = preparation.Name,
        ["started"] = preparation.Started?.ToDateTime(),
        ["obstacle"] = preparation.Obstacle.Length > 0 ? preparation.Obstacle : null,
    };
}
