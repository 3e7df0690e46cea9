using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.V1;

namespace OnlineSme.Cli.Commands;

internal sealed class WaitCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();

    private readonly Option<string[]> halfWidth =
        CliOption.List("--half-width", "NAME=WIDTH,...", "The largest half-width of each quantity's anytime interval.");

    private readonly Option<double?> timeout =
        CliOption.Positive("--timeout", "SECONDS", "When to give up. Default: never.", max: 1e6);
    private readonly Option<EstimatorKind?> estimator = CliOption.Estimator(EstimatorKind.Contrast, EstimatorKind.Likelihood);
    private readonly Option<bool> json = CliOption.Json();
    private readonly ServerArguments server = new(lasting: true);

    public WaitCommand() : base("wait", "Wait until an estimate is usable and precise enough.")
    {
        halfWidth.Required = true;
        Takes([name, halfWidth, timeout, estimator, json, .. server.Symbols]);
    }

    public override string Notes => """
        It prints the first usable estimate whose anytime intervals are narrow enough.
        Those stay valid however often they are checked. If the time runs out or the run
        is reset, it exits with 1 and says what stood in the way.

        Example:
          sme wait q0 --half-width alpha=0.01 --timeout 30 --json && sme reset q0
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        var widths = Assignments.Numbers(halfWidth.Name, given.GetValue(halfWidth), experiment.Info.QuantityNames());
        var patience = given.GetValue(timeout) is { } seconds ? TimeSpan.FromSeconds(seconds) : (TimeSpan?)null;
        var goal = string.Join(", ", widths.Select(pair => $"{pair.Key} +/- {Numerals.Exact(pair.Value)}"));
        var estimate = await Progress.ShowAsync(terminal, $"Waiting for {goal}", _ =>
            experiment.WaitUntilPreciseAsync(widths, patience, Words.Choice(given.GetValue(estimator) ?? default), stop));
        EstimateView.Print(terminal, estimate, given.GetValue(json));
    }
}
