using System.Text.Json.Nodes;
using OnlineSme.Inference;
using OnlineSme.Numerics;
using OnlineSme.Planning;
using OnlineSme.Sweeps;

namespace OnlineSme.Cli.Views;

/// <summary>What <c>sme check</c> says of a sweep: its errors, the shots that it needs, and the best design.</summary>
internal sealed class SweepPlanView
{
    // The run that priors are weighed against, and the least share that is listed of a design.
    private const long UsualShots = 10_000;
    private const double ListedShare = 0.02;

    private readonly SweepForecast forecast;
    private readonly double?[] halfWidths;
    private readonly int[] targets;
    private readonly long shots;
    private readonly double[] values, best, even, bettered;

    /// <param name="forecast">The sweep.</param>
    /// <param name="halfWidths">The precision wanted of each quantity. The design aims at those that have one.</param>
    /// <param name="shots">The run to give errors for.</param>
    public SweepPlanView(SweepForecast forecast, double?[] halfWidths, long? shots)
    {
        var quantities = forecast.Model.Quantities;
        this.forecast = forecast;
        this.halfWidths = halfWidths;
        this.shots = shots ?? UsualShots;
        targets = All.Where(q => halfWidths[q] is not null).ToArray() is [_, ..] named ? named : quantities.Wanted;
        values = quantities.Values(forecast.Theta);
        best = forecast.Best(targets);
        even = forecast.Variances(forecast.Even, this.shots);
        bettered = forecast.Variances(best, this.shots);
    }

    private IEnumerable<int> All => Enumerable.Range(0, halfWidths.Length);

    private IEnumerable<int> Listed =>
        Enumerable.Range(0, best.Length).Where(j => best[j] - (Suggester.EvenShare / best.Length) >= ListedShare)
        .OrderByDescending(j => best[j]);

    private bool Identifiable => forecast.Model.Quantities.Wanted.All(q => !double.IsNaN(even[q]));

    public JsonObject Json()
    {
        var model = forecast.Model;
        return new()
        {
            ["identifiable"] = Identifiable,
            ["points"] = best.Length,
            ["shots"] = shots,
            ["v"] = ReportView.Matrix(forecast.V(forecast.Even, shots)),
            ["quantities"] = JsonLine.Array(All, q => new JsonObject
            {
                ["name"] = model.Quantities.Names[q],
                ["value"] = Number(values[q]),
                ["standard_error"] = Number(Error(even, q)),
                ["best_standard_error"] = Number(Error(bettered, q)),
                ["half_width"] = halfWidths[q],
                ["shots"] = Needed(even, q),
                ["best_shots"] = Needed(bettered, q),
                ["saving"] = Number(even[q] / bettered[q]),
            }),
            ["targets"] = JsonLine.Array(targets, q => model.Quantities.Names[q]),
            ["design"] = JsonLine.Array(Listed, j => new JsonObject
            {
                ["setting"] = model.Settings[forecast.Points.Setting(j)],
                ["controls"] = new JsonObject(
                    model.Controls.Select(
                        (control, c) => KeyValuePair.Create(control.Name, (JsonNode?)forecast.Points[j][1 + c]))),
                ["share"] = best[j],
            }),
        };
    }

    public void Print(Terminal terminal)
    {
        var model = forecast.Model;
        terminal.PrintParagraph(Identifiable
            ? $"Identifiable at {Phrases.Point(model, forecast.Theta)}, by a sweep of {Words.Count(best.Length, "point")}."
            : $"Not identifiable at {Phrases.Point(model, forecast.Theta)}: {Phrases.List(forecast.Undetermined(shots))}.");
        terminal.Print("");
        new TextTable(values.Length)
            .Left("quantity", model.Quantities.Names)
            .Right("value", values.Select(value => Numerals.Short(value, 4)))
            .Right($"error at {Numerals.Count(shots)}", All.Select(q => Text(Error(even, q))))
            .Right("half-width", halfWidths.Select(width => Text(width ?? double.NaN)))
            .Right("shots, even", All.Select(q => Numerals.Count(Needed(even, q))))
            .Right("shots, best", All.Select(q => Numerals.Count(Needed(bettered, q))))
            .Right("saving", All.Select(q => targets.Contains(q) ? Text(even[q] / bettered[q]) : ""))
            .Print(terminal);
        terminal.Print("");
        terminal.PrintParagraph(
            $"The best design for {Phrases.List(targets.Select(q => model.Quantities.Names[q]))} spreads a tenth of the shots "
            + "evenly, and puts most of the rest here. 'sme suggest' finds it without knowing the parameters.");
        var table = new TextTable(Listed.Count()).Left("setting", Listed.Select(j => model.Settings[forecast.Points.Setting(j)]));
        foreach (var (c, control) in model.Controls.Index())
        {
            table.Right(control.Name, Listed.Select(j => Numerals.Short(forecast.Points[j][1 + c], 6)));
        }

        terminal.Print("");
        table.Right("share", Listed.Select(j => Numerals.Percent(best[j]))).Print(terminal);
        terminal.Print("");
        terminal.PrintParagraph(
            "Rival maxima and systematic errors are not planned for a [readout]; 'sme study' shows the first.");
    }

    private static double? Number(double value) => double.IsFinite(value) ? value : null;

    private static string Text(double value) => double.IsFinite(value) ? Numerals.Short(value) : Numerals.Undefined;

    private double Error(double[] variances, int q) => Math.Sqrt(variances[q] / shots);

    private long? Needed(double[] variances, int q) =>
        variances[q]
            * Math.Pow(Intervals.Fixed(forecast.Model.Estimation.Confidence, double.PositiveInfinity) / (halfWidths[q] ?? 0), 2)
            is var count and < 1e18
            ? (long)Math.Ceiling(Math.Max(count, TestLevels.EnoughRows))
            : null;
}
