using System.Text.Json.Nodes;
using OnlineSme.Cli.Arguments;
using OnlineSme.Reports.Documents;
using OnlineSme.Reports.Studies;

namespace OnlineSme.Cli.Views;

/// <summary>Prints the result of <c>sme study</c>.</summary>
internal static class StudyView
{
    public static void Print(Terminal terminal, Study study, List<Design> designs, bool isPaper, bool json)
    {
        if (json)
        {
            // The paper's study has its nine lines, also when a report needs the other timing.
            foreach (var design in designs.Where(design => design.Model.Record.Timing == study.Model.Record.Timing))
            {
                terminal.Print(ToJson(study, design));
            }
        }
        else if (isPaper)
        {
            var tables = new PaperTables(designs);
            terminal.PrintParagraph($"{StudyTables.Describe(study)} {PaperTables.Key}");
            tables.All().ToList().ForEach(terminal.PrintTable);
            terminal.Print("");
            terminal.PrintParagraph(tables.Agreement());
        }
        else
        {
            terminal.PrintParagraph(StudyTables.Describe(study));
            terminal.PrintTable(StudyTables.Estimates(designs));
            terminal.PrintTable(StudyTables.Warnings(designs));
        }
    }

    private static JsonObject ToJson(Study study, Design design)
    {
        var indices = Enumerable.Range(0, study.Truth.Length);
        JsonArray Each(Func<int, double?> value) => ReportView.Numbers(indices.Select(value));
        return new()
        {
            ["shots"] = design.Shots,
            ["dt"] = design.Dt,
            ["mean"] = Each(design.Mean),
            ["sd"] = Each(design.StandardDeviation),
            ["coverage"] = Each(design.Coverage),
            ["v_hat"] =
                design.Undefined == study.Replications ? null : JsonLine.Array(indices, a => Each(b => design.MeanVHat(a, b))),
            ["undefined"] = design.Undefined,
            ["n_var"] = Each(design.ScaledVariance),
            ["v"] = ReportView.Matrix(design.V),
            ["usable"] = design.UsableShare,
            ["usable_coverage"] = Each(design.UsableCoverage),
            ["warnings"] = new JsonObject(
                WarningCodes.All.Select(code => KeyValuePair.Create(code, (JsonNode?)design.WarningShare(code)))),
            ["parameters"] = JsonLine.Array(study.Model.ParameterNames(), name => name),
            ["truth"] = Each(a => study.Truth[a]),
            ["derived"] =
                JsonLine.Array(Enumerable.Range(study.Truth.Length, study.Model.Derived.Count), q => Derived(design, q)),
            ["estimator"] = Words.Choice(study.Estimator),
            ["timing"] = Words.Choice(design.Model.Record.Timing),
            ["averages"] = study.Averages,
            ["replications"] = study.Replications,
            ["seed"] = study.Seed,
        };
    }

    private static JsonObject Derived(Design design, int q) => new()
    {
        ["name"] = design.Model.Quantities.Names[q],
        ["truth"] = ReportView.Number(design.TrueValue(q)),
        ["mean"] = ReportView.Number(design.Mean(q)),
        ["sd"] = ReportView.Number(design.StandardDeviation(q)),
        ["n_var"] = ReportView.Number(design.ScaledVariance(q)),
        ["v_hat"] = ReportView.Number(design.MeanVHat(q)),
        ["v"] = ReportView.Number(design.Limit(q)),
        ["coverage"] = ReportView.Number(design.Coverage(q)),
        ["usable_coverage"] = ReportView.Number(design.UsableCoverage(q)),
    };
}
