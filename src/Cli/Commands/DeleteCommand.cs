using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Client;
using OnlineSme.V1;

namespace OnlineSme.Cli.Commands;

internal sealed class DeleteCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly Option<bool> yes = CliOption.Flag("--yes", "Do not ask first. Outside a terminal it never asks.");
    private readonly ServerArguments server = new();

    public DeleteCommand() : base("delete", "Remove an experiment with all its runs.") => Takes([name, yes, .. server.Symbols]);

    public override string Notes => """
        This cannot be undone. Files in the raw archive stay. To start afresh but keep
        the results, use 'sme reset'. An experiment that is still being prepared is
        cancelled.

        Example:
          sme delete q0 --yes
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var chosen = given.GetRequiredValue(name);
        var contents = await DescribeAsync(lab, chosen, stop);
        if (!given.GetValue(yes) && !await terminal.ConfirmAsync($"Delete {chosen}, {contents}, for good?", stop))
        {
            throw new FailureException("Nothing was deleted.");
        }

        await lab.DeleteAsync(chosen, stop);
        terminal.Print($"Deleted {chosen}, {contents}.");
    }

    private static async Task<string> DescribeAsync(Lab lab, string experiment, CancellationToken stop)
    {
        if ((await lab.ListPreparingAsync(stop)).Any(preparation => preparation.Name == experiment))
        {
            return "with its unfinished preparation";
        }

        try
        {
            var runs = (await lab.GetAsync(experiment, stop)).Info.Runs;
            return $"with its {Words.Count(runs.Count, "run")} and {Words.Count(runs.Sum(run => run.Shots), "shot")}";
        }
        catch (LabException error) when (error.Code == ErrorCodes.Restoring)
        {
            return "with all its stored runs";
        }
    }
}
