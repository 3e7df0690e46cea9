using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;

namespace OnlineSme.Cli.Commands;

internal sealed class ResetCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly Option<long?> run =
        CliOption.Count("--run", "N", "The run to end. With it, repeating the command is harmless.");
    private readonly Option<bool> json = CliOption.Json();
    private readonly ServerArguments server = new();

    public ResetCommand() : base("reset", "End an experiment's run and start the next.") =>
        Takes([name, run, json, .. server.Symbols]);

    public override string Notes => """
        The old run keeps its result and history: see 'sme watch --run' and
        'sme export'. Shots of the old run that are still on their way are rejected.

        Example:
          sme reset q0
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        var next = await experiment.ResetAsync(given.GetValue(run) ?? 0, stop);
        if (given.GetValue(json))
        {
            terminal.Print(ExperimentView.Json(experiment.Info));
        }
        else
        {
            var shots = experiment.Info.Runs.FirstOrDefault(old => old.Number == next - 1)?.Shots ?? 0;
            terminal.Print(FormattableString.Invariant(
                $"{experiment.Name} is in run {next}. Run {next - 1} ended with {Words.Count(shots, "shot")}."));
        }
    }
}
