using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Planning;
using OnlineSme.Reports.Figures;

namespace OnlineSme.Cli.Commands;

internal sealed class CheckCommand : CliCommand
{
    private const double DefaultShare = 0.01;

    private readonly Argument<string> modelFile = ModelArgument.Create();
    private readonly Option<string[]> at =
        CliOption.List("--at", "NAME=VALUE,...", "The values to plan at. Default: the guesses.");

    private readonly Option<string[]> precision = CliOption.List(
        "--precision", "NAME=WIDTH,...", "The wanted half-width of intervals: alpha=0.01, alpha=2%, or 2% for all. Default: 1%.");

    private readonly Option<long?> shots = CliOption.Count(
        "--shots", "N", "The run to weigh systematic errors against. Default: one that reaches the precision.");

    private readonly ControlArguments controls = new();
    private readonly Option<string?> plot = CliOption.Text("--plot", "FILE", "Draw the expected record, as SVG.");
    private readonly Option<bool> force = CliOption.Force();
    private readonly Option<bool> json = CliOption.Json("Print JSON, with the expected record.");

    public CheckCommand() : base("check", "Before measuring: what can be determined, and in how many shots?") =>
        Takes(modelFile, at, precision, shots, controls.Option, plot, force, json);

    public override string Notes => """
        Settings share the shots equally. A model that is not identifiable still exits
        with 0, so a script should read "identifiable" in the JSON. It also says how
        much delay, gain error or spread, or what error in a definition, would move
        each wanted quantity by its error. For a [readout], it gives instead the best
        points to measure, and what they save over an even sweep.

        Examples:
          sme check qubit.toml --at alpha=1.2,beta=0.7 --precision alpha=0.01
          sme check qubit.toml --at alpha=1.2,beta=0.7 --precision 2% --plot record.svg
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var path = given.GetRequiredValue(modelFile);
        var model = ModelArgument.Read(path);
        var guessed = given.GetValue(at) is null or [];
        var theta = guessed ? [.. model.Parameters.Select(p => p.Guess)] : Assignments.Point(at.Name, given.GetValue(at), model);
        var halfWidths = HalfWidths(given.GetValue(precision) ?? [], model, model.Quantities.Values(theta));
        var plotFile = OutputFile.Plot(given.GetValue(plot), given.GetValue(force), path);
        if (guessed)
        {
            terminal.Note("No --at was given, so this is at the model's guesses. The answers can be very different elsewhere.");
        }

        if (controls.Points(given, model) is [_, ..] points)
        {
            var view = plotFile is not null
                ? throw new UsageException(
                    "--plot draws an expected record, and a [readout] has none. Simulate it, and plot the fit.")
                : await Progress.Show(terminal, "Checking the model", _ => UsageException.Guard(
                    () => new SweepPlanView(new(model, theta, points, stop), halfWidths, given.GetValue(shots))), stop);
            (given.GetValue(json) ? each => each.Print(view.Json()) : (Action<Terminal>)view.Print)(terminal);
            return;
        }

        var plan = await Progress.Show(
            terminal,
            "Checking the model",
            _ => UsageException.Guard(() => new RunPlan(model, theta, halfWidths, stop, given.GetValue(shots))),
            stop);
        plotFile?.Write(RecordFigures.Expected(model, theta, plan.Contrast.Records).ToSvg());
        if (given.GetValue(json))
        {
            terminal.Print(PlanJson.Of(plan));
        }
        else
        {
            PlanText.Print(terminal, plan);
        }
    }

    /// <summary>A wanted quantity that is not named gets the share for all, if there is one and its value is not 0.</summary>
    private double?[] HalfWidths(string[] lists, Model model, double[] values)
    {
        var items = lists.SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))
            .ToLookup(item => item.EndsWith('%') && !item.Contains('='));
        if (items[true].Count() > 1)
        {
            throw new UsageException($"{precision.Name} takes one percentage for all parameters, and then NAME=WIDTH pairs.");
        }

        var named = Assignments.Texts(precision.Name, items[false], model.Quantities.Names);
        var share = items[true].FirstOrDefault() is { } all ? Positive(precision.Name, all[..^1]) / 100
            : named.Count == 0 ? DefaultShare
            : 0;
        return [.. model.Quantities.Names.Select((name, q) => named.TryGetValue(name, out var text)
            ? HalfWidth($"{precision.Name}: {name}", text, values[q])
            : model.Quantities.Wanted.Contains(q) && share * Math.Abs(values[q]) is > 0 and var width ? width : (double?)null)];
    }

    private static double HalfWidth(string subject, string text, double value) =>
        !text.EndsWith('%') ? Positive(subject, text)
        : value != 0 ? Positive(subject, text[..^1]) / 100 * Math.Abs(value)
        : throw new UsageException($"{subject} is 0 here, so a percentage of it is no width. Give the width itself.");

    private static double Positive(string subject, string text) => Assignments.Number(subject, text) is > 0 and var number
        ? number
        : throw new UsageException($"{subject} must be above 0, but is {text}.");
}
