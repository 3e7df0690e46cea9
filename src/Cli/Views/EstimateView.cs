using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.V1;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace OnlineSme.Cli.Views;

/// <summary>One estimate in full: its table, its verdict and its warnings.</summary>
internal static class EstimateView
{
    /// <summary>Prints it in the form that suits the output.</summary>
    /// <param name="terminal">Where.</param>
    /// <param name="estimate">What.</param>
    /// <param name="json">Whether the user asked for JSON.</param>
    /// <param name="remarks">More sentences about it; not for JSON.</param>
    public static void Print(Terminal terminal, V1.Estimate estimate, bool json, params IEnumerable<string> remarks)
    {
        if (json)
        {
            terminal.Out.WriteLine(estimate.ToJson());
        }
        else if (terminal.OutIsScreen)
        {
            terminal.OutScreen().Write(Render(estimate, remarks));
        }
        else
        {
            terminal.Out.WriteLine(string.Join(Environment.NewLine, [
                SafeText.Line(EstimateText.Title(estimate)),
                Table(estimate).Plain(),
                .. remarks.Concat(EstimateText.Details(estimate)).Select(SafeText.Line),
                EstimateText.Verdict(estimate),
                .. EstimateText.Warnings(estimate).Select(EstimateText.Warning).Select(SafeText.Line),
            ]));
        }
    }

    public static IRenderable Render(V1.Estimate estimate, params IEnumerable<string> remarks) => new Rows([
        Line(EstimateText.Title(estimate), "bold"),
        Table(estimate).Boxed(),
        .. remarks.Select(remark => Line(remark)),
        .. EstimateText.Details(estimate).Select(detail => Line(detail, "dim")),
        Line(
            EstimateText.Verdict(estimate),
            estimate.Usable ? "bold green" : EstimateText.IsEmpty(estimate) ? "bold" : "bold red"),
        .. EstimateText.Warnings(estimate).Select(warning => Render(warning)),
    ]);

    /// <summary>A warning, after the name of what it is about, if any.</summary>
    public static IRenderable Render(Warning warning, string subject = "") => new Markup(
        $"[{(warning.Blocking ? "red" : "yellow")}]{Markup.Escape(SafeText.Line($"{subject}{warning.Code}:"))}[/] " +
        Markup.Escape(SafeText.Line(warning.Message)));

    /// <summary>Any text, shown as it is.</summary>
    public static IRenderable Line(string text, string style = "default") => new Text(SafeText.Line(text), Style.Parse(style));

    private static TextTable Table(V1.Estimate estimate)
    {
        var parameters = estimate.Quantities().ToList();
        return new TextTable(parameters.Count)
            .Left("parameter", parameters.Select(p => p.Name))
            .Right("value", parameters.Select(EstimateText.Value), bold: true)
            .Right("error", parameters.Select(EstimateText.Error))
            .Left("unit", parameters.Select(p => p.Unit))
            .Left($"{Numerals.Level(estimate.Confidence)} interval", parameters.Select(p => EstimateText.Interval(p, p.Interval)))
            .Left("anytime interval", parameters.Select(p => EstimateText.Interval(p, p.AnytimeInterval)))
            .Right("rate per shot", parameters.Select(p => EstimateText.Rate(p, " +/- ")))
            .Left("kind", parameters.Select((p, q) => Kinds.Of(derived: q >= estimate.Parameters.Count, p.Nuisance)));
    }
}
