using System.CommandLine;
using System.CommandLine.Help;
using OnlineSme.Cli.Views;
using OnlineSme.Models;

namespace OnlineSme.Cli;

/// <summary>Parses a command line, runs the command, and turns whatever goes wrong into a message and an exit status.</summary>
internal static class Shell
{
    private static CliCommand[] Commands() =>
    [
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
            var status = StatusOf(error);
            terminal.Note(status is null ? $"error: sme has a bug; please report it with this text.\n{error}" : $"error: {error.Message}");
            return status ?? ExitCode.Failed;
        }
    }

    /// <summary>The exit status of a foreseen failure, whose message is written for the user; null for a bug.</summary>
    private static int? StatusOf(Exception error) => error switch
    {
        UsageException or ModelException => ExitCode.BadInput,
        FailureException or IOException or UnauthorizedAccessException => ExitCode.Failed,
        _ => null,
    };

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
