using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;

namespace OnlineSme.Cli.Commands;

internal sealed class ListCommand : CliCommand
{
    private readonly Argument<string?> name =
        new("NAME") { Description = "List this experiment's runs.", Arity = ArgumentArity.ZeroOrOne };
    private readonly Option<bool> json = CliOption.Json("Print one JSON object for each experiment.");
    private readonly ServerArguments server = new();

    public ListCommand() : base("list", "List a server's experiments, or the runs of one.") =>
        Takes([name, json, .. server.Symbols]);

    public override string Notes => """
        The counts are those of the current run. Sources are those connected now.

        Examples:
          sme list
          sme list q0
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var chosen = given.GetValue(name);
        var experiments = chosen is null ? await lab.ListAsync(stop) : [(await lab.GetAsync(chosen, stop)).Info];
        if (experiments.Count == 0)
        {
            terminal.Note("The server has no experiments. 'sme create NAME MODEL' makes one.");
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
    }
}
