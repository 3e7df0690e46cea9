using System.CommandLine;
using System.CommandLine.Help;
using OnlineSme.Cli.Commands;
using OnlineSme.Cli.Views;

namespace OnlineSme.Cli;

/// <summary>Parses a command line, runs the command, and turns whatever goes wrong into a message and an exit status.</summary>
internal static class Shell
{
    private static CliCommand[] Commands() =>
    [
        new DemoCommand(),
        new FitCommand(),
        new SimulateCommand(),
        new CheckCommand(),
        new StudyCommand(),
        new InspectCommand(),
        new ServeCommand(),
        new SendCommand(),
        new WatchCommand(),
        new WaitCommand(),
        new SuggestCommand(),
        new CreateCommand(),
        new ListCommand(),
        new ResetCommand(),
        new ExportCommand(),
        new DeleteCommand(),
        new BackupCommand(),
        new RestoreCommand(),
    ];

    public static async Task<int> RunAsync(string[] arguments, Terminal terminal, CancellationToken stop)
    {
        try
        {
            return await DispatchAsync(arguments, terminal, stop);
        }
        catch (Exception error) when (Terminal.IsBrokenPipe(error))
        {
            return ExitCode.Done;
        }
        catch (Exception error) when (stop.IsCancellationRequested && error is OperationCanceledException)
        {
            terminal.Note("Interrupted.");
            return ExitCode.Interrupted;
        }
        catch (Exception error)
        {
            var (status, message) = ErrorPolicy.Explain(error);
            terminal.Note($"error: {message}");
            return status;
        }
    }

    private static async Task<int> DispatchAsync(string[] arguments, Terminal terminal, CancellationToken stop)
    {
        var root = new Command("sme", Help.Summary) { new HelpOption("--help", "-h"), new VersionOption() };
        foreach (var command in Commands())
        {
            root.Add(command);
        }

        // Without this, a file whose name starts with @ would be read as a list of arguments.
        var given = root.Parse(arguments is ["help", .. var rest] ? [.. rest, "--help"] : arguments,
            new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (given.Action is HelpAction || arguments.Length == 0)
        {
            Help.Write(given.CommandResult.Command, arguments.Length == 0 ? terminal.Error : terminal.Out);
            return arguments.Length == 0 ? ExitCode.BadInput : ExitCode.Done;
        }

        UsageErrors.Check(given);
        if (given.CommandResult.Command is not CliCommand chosen)
        {
            return given.Invoke(new InvocationConfiguration { Output = terminal.Out, Error = terminal.Error });
        }

        await chosen.RunAsync(given, terminal, stop);
        return ExitCode.Done;
    }
}
