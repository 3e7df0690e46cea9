using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.V1;

namespace OnlineSme.Cli.Commands;

internal sealed class ListCommand : CliCommand
{
    private readonly Argument<string?> name =
        new("NAME") { Description = "List this experiment's runs.", Arity = ArgumentArity.ZeroOrOne };
    private readonly Option<bool> json = CliOption.Json("Print one JSON object for each experiment.");
    private readonly Option<bool> preparing =
        CliOption.Flag("--preparing", "List the experiments that are still being prepared instead.");
    private readonly ServerArguments server = new();

    public ListCommand() : base("list", "List a server's experiments and their values, or one's runs.") =>
        Takes([name, json, preparing, .. server.Symbols]);

    public override string Notes => """
        The counts are those of the current run. Sources are those connected now.
        Values and verdicts are the contrast's latest, without the nuisances.
        Experiments that are still being prepared are noted on standard error.

        Examples:
          sme list
          sme list q0
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var chosen = given.GetValue(name);
        if (chosen is not null && given.GetValue(preparing))
        {
            throw new UsageException("--preparing lists all that are being prepared, and takes no NAME.");
        }

        var pending = chosen is null ? await lab.ListPreparingAsync(stop) : [];
        if (given.GetValue(preparing))
        {
            PrintPreparing(pending, given.GetValue(json), terminal);
            return;
        }

        var experiments = chosen is null ? await lab.ListAsync(stop) : [(await lab.GetAsync(chosen, stop)).Info];
        if (experiments.Count == 0)
        {
            terminal.Note(pending.Count > 0
                ? "No experiment is ready."
                : "The server has no experiments. 'sme create NAME MODEL' makes one.");
        }
        else if (given.GetValue(json))
        {
            foreach (var experiment in experiments)
            {
                terminal.Print(ExperimentView.Json(experiment));
            }
        }
        else if (chosen is null)
        {
            ExperimentView.Table(experiments).Print(terminal);
        }
        else
        {
            terminal.Print(ExperimentView.Summary(experiments[0]));
            ExperimentView.Table(experiments[0].Runs).Print(terminal);
        }

        // Scripts go through the output, and expect each of its names to be an experiment.
        foreach (var preparation in pending.ExceptBy(experiments.Select(ready => ready.Name), entry => entry.Name))
        {
            terminal.Note(PreparationView.Summary(preparation));
        }
    }

    private static void PrintPreparing(IReadOnlyList<Preparation> pending, bool asJson, Terminal terminal)
    {
        if (pending.Count == 0)
        {
            terminal.Note("No experiment is being prepared.");
        }
        else if (asJson)
        {
            foreach (var preparation in pending)
            {
                terminal.Print(PreparationView.Json(preparation));
            }
        }
        else
        {
            PreparationView.Table(pending).Print(terminal);
        }
    }
}
