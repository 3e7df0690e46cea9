using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Store;
using static System.FormattableString;

namespace OnlineSme.Cli.Commands;

internal sealed class RestoreCommand : CliCommand
{
    private readonly Argument<string> file = new("FILE") { Description = "A backup, or the onlinesme.db of a stopped server." };
    private readonly DataArgument data = new();
    private readonly Option<bool> force = CliOption.Flag("--force", "Replace the folder's store. It is kept aside.");

    public RestoreCommand() : base("restore", "Put a backup in place of a store.") => Takes([file, data.Option, force]);

    public override string Notes => """
        Stop the server first. The backup is checked before anything changes. Shots that
        were acknowledged after the backup are not in it, and clients no longer have
        them. An experiment that was reset since goes on in a new run.

        Example:
          sme restore --data /srv/sme monday.db --force
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var folder = data.Read(given);
        var backup = given.GetRequiredValue(file);
        if (!File.Exists(backup))
        {
            throw new UsageException($"There is no file '{backup}'.");
        }

        // It is waited for even after Ctrl-C, so that it does not stop halfway.
        var restored = await Progress.Show(
            terminal,
            "Restoring",
            _ => StoreRestore.PutBack(folder, backup, given.GetValue(force), DateTimeOffset.UtcNow),
            CancellationToken.None)
            ?? throw new UsageException($"{folder} has a store already. Add --force to replace it; it is then kept aside.");
        if (restored.IgnoredLog is { } log)
        {
            terminal.Note($"note: {log} is the log of another file, and was not applied.");
        }

        terminal.Print($"Restored {Words.Count(restored.Experiments.Count, "experiment")} to {folder}.");
        foreach (var experiment in restored.Experiments.Where(experiment => experiment.HighestRun > experiment.Run.Number))
        {
            terminal.Print(
                Invariant($"{experiment.Definition.Name} had reached run {experiment.HighestRun}, ")
                + Invariant($"so the server will end run {experiment.Run.Number} and go on in a later one."));
        }

        if (restored.KeptIn is { } aside)
        {
            terminal.Print($"The store that was there is kept in {aside}.");
        }
    }
}
