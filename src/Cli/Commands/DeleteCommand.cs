using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;

namespace OnlineSme.Cli.Commands;

internal sealed class DeleteCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly Option<bool> yes = CliOption.Flag("--yes", "Do not ask first. Outside a terminal it never asks.");
    private readonly ServerArguments server = new();

    public DeleteCommand() : base("delete", "Remove an experiment with all its runs.") => Takes([name, yes, .. server.Symbols]);

    public override string Notes => """
        This cannot be undone. Files in the raw archive stay. To start afresh but keep
        the results, use 'sme reset'.

        Example:
          sme delete q0 --yes
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var experiment = (await lab.GetAsync(given.GetRequiredValue(name), stop)).Info;
        var runs = experiment.Runs;
        var contents = $"{Words.Count(runs.Count, "run")} and {Words.Count(runs.Sum(run => run.Shots), "shot")}";
        if (!given.GetValue(yes)
            && !await terminal.ConfirmAsync($"Delete {experiment.Name}, with its {contents}, for good?", stop))
        {
            throw new FailureException("Nothing was deleted.");
        }

        await lab.DeleteAsync(experiment.Name, stop);
        terminal.Print($"Deleted {experiment.Name}, with its {contents}.");
    }
}
