using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Store;

namespace OnlineSme.Cli.Commands;

internal sealed class BackupCommand : CliCommand
{
    private readonly Argument<string> file = new("FILE") { Description = "Where to write the copy." };
    private readonly DataArgument data = new();
    private readonly Option<bool> force = CliOption.Force();

    public BackupCommand() : base("backup", "Copy a store to a file, running or not.") => Takes([file, data.Option, force]);

    public override string Notes => """
        The copy is of one moment, has every shot acknowledged before it, and is checked
        before it gets its name. A running server is not held up. The raw archive is not
        included.

        Example:
          sme backup --data /srv/sme monday.db
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var folder = data.Read(given);
        var target = new OutputFile(given.GetRequiredValue(file), given.GetValue(force));
        if (!StoreRestore.HasStore(folder))
        {
            throw new UsageException($"There is no store in {folder}. Give the server's folder with --data.");
        }

        // It is waited for even after Ctrl-C, so that it leaves no partial file.
        var experiments = await Progress.Show(
            terminal, "Copying", _ => StoreBackup.Write(folder, target.Path, target.Force), CancellationToken.None);
        terminal.Print($"Wrote {Words.Count(experiments.Count, "experiment")} to {target.Path}.");
    }
}
