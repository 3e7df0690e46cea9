using System.Text.Json.Nodes;
using Google.Protobuf.WellKnownTypes;
using OnlineSme.V1;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>Experiments and their runs, as tables and as JSON.</summary>
internal static class ExperimentView
{
    /// <summary>"q0: run 1, 0 shots; estimates alpha, beta from 1 column of 500 samples."</summary>
    public static string Summary(Experiment experiment) =>
        Invariant($"{experiment.Name}: run {experiment.Run}, {Words.Count(experiment.Shots, "shot")}; ") +
        $"estimates {ParameterNames(experiment)} " +
        (experiment.Readout
            ? $"from a readout{string.Concat(experiment.Controls.Select((c, i) => (i == 0 ? " swept over " : ", ") + c.Name))}."
            : $"from {Words.Count(experiment.Columns.Count, "column")} of {Words.Count(experiment.Samples, "sample")}.") +
        (experiment.Failure.Length > 0 ? $" It has stopped: {experiment.Failure}" : "");

    public static TextTable Table(IReadOnlyList<Experiment> experiments) => new TextTable(experiments.Count)
        .Left("name", experiments.Select(e => e.Name))
        .Right("run", experiments.Select(e => Invariant($"{e.Run}")))
        .Right("shots", experiments.Select(e => Invariant($"{e.Shots}")))
        .Right("rejected", experiments.Select(e => Invariant($"{e.Rejected}")))
        .Right("sources", experiments.Select(e => Invariant($"{e.ConnectedSources}")))
        .Left("verdict", experiments.Select(Verdict))
        .Left("parameters", experiments.Select(Readings))
        .Left("failure", experiments.Select(e => e.Failure));

    public static TextTable Table(IReadOnlyList<Run> runs) => new TextTable(runs.Count)
        .Right("run", runs.Select(run => Invariant($"{run.Number}")))
        .Right("shots", runs.Select(run => Invariant($"{run.Shots}")))
        .Left("started", runs.Select(run => Time(run.Started)))
        .Left("ended", runs.Select(run => Time(run.Ended)));

    public static JsonObject Json(Experiment experiment)
    {
        var json = new JsonObject
        {
            ["name"] = experiment.Name,
            ["run"] = experiment.Run,
            ["run_id"] = experiment.RunId,
            ["shots"] = experiment.Shots,
            ["rejected"] = experiment.Rejected,
            ["duplicates"] = experiment.Duplicates,
            ["abandoned"] = experiment.Abandoned,
            ["connected_sources"] = experiment.ConnectedSources,
            ["parameters"] = JsonLine.Array(experiment.Parameters, parameter => parameter.Name),
            ["derived"] = JsonLine.Array(experiment.Derived, quantity => quantity.Name),
            ["columns"] = JsonLine.Array(experiment.Columns, name => name),
            ["samples"] = experiment.Samples,
            ["settings"] = JsonLine.Array(experiment.Settings, name => name),
            ["estimators"] = JsonLine.Array(experiment.Estimators, name => name),
            ["created"] = experiment.Created?.ToDateTime(),
            ["failure"] = experiment.Failure.Length > 0 ? experiment.Failure : null,
        };
        if (experiment.Estimate is { } estimate)
        {
            json["estimate"] = JsonNode.Parse(estimate.ToJson());
        }

        if (experiment.Runs.Count > 0)
        {
            json["runs"] = JsonLine.Array(experiment.Runs, run => new JsonObject
            {
                ["number"] = run.Number,
                ["id"] = run.Id,
                ["shots"] = run.Shots,
                ["started"] = run.Started?.ToDateTime(),
                ["ended"] = run.Ended?.ToDateTime(),
            });
        }

        return json;
    }

    public static string Time(Timestamp? time) => Invariant($"{time?.ToDateTime():yyyy-MM-ddTHH:mm:ssZ}");

    private static string ParameterNames(Experiment experiment) => string.Join(", ", experiment.QuantityNames());

    private static string Verdict(Experiment experiment) => experiment.Estimate switch
    {
        null => "",
        { Usable: true } => "usable",
        { RunShots: 0 } => experiment.Shots == 0 ? "no shots" : "being fitted",
        var estimate => $"NOT USABLE {string.Join(',', estimate.Warnings.Where(w => w.Blocking).Select(w => w.Code))}".TrimEnd(),
    };

    // The verdict does not vouch for nuisances, and a line has little room.
    private static string Readings(Experiment experiment) => experiment.Estimate is { Shots: > 0 } estimate
        ? string.Join(", ", estimate.Quantities().Where(quantity => !quantity.Nuisance).Select(EstimateText.Reading))
        : ParameterNames(experiment);
}
