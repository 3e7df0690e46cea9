using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.V1;

namespace OnlineSme.Cli.Commands;

internal sealed class ExportCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();
    private readonly Option<long?> run = CliOption.Count("--run", "N", "Only this run. Default: all runs.");
    private readonly Option<EstimatorKind?> estimator = CliOption.Estimator();
    private readonly Option<bool> json =
        CliOption.Json("Write JSON, one estimate per line. A FILE that ends in .json or .jsonl implies it.");
    private readonly Option<string?> output = CliOption.Text("--out", "FILE", "Where to write. Default: standard output.");
    private readonly Option<bool> force = CliOption.Force();
    private readonly ServerArguments server = new();

    public ExportCommand() : base("export", "Write an experiment's history as CSV or JSON.") =>
        Takes([name, run, estimator, json, output, force, .. server.Symbols]);

    public override string Notes => """
        The server keeps up to 512 estimates for each run, ending with its result.
        Before the last 1,000 runs, it keeps results spread over the whole life. An
        export of more than 20,000 is thinned; --run gives one run in full.

        Examples:
          sme export q0 --out history.csv
          sme export q0 --run 3 --json
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var file = given.GetValue(output) is { } path ? new OutputFile(path, given.GetValue(force)) : null;
        using var lab = server.Connect(given, terminal);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        var history = await experiment.GetHistoryAsync(
            Words.Choice(given.GetValue(estimator) ?? default), given.GetValue(run) ?? 0,
            allRuns: given.GetValue(run) is null, HistoryFile.MostPoints, stop);
        await using (var opened = file?.CreateText())
        {
            HistoryFile.Write(
                opened ?? terminal.Out,
                given.GetValue(json) || file?.HasExtension(".json") == true || file?.HasExtension(".jsonl") == true,
                experiment.Info.QuantityNames(),
                history);
        }

        if (file is not null)
        {
            terminal.Print($"Wrote {Words.Count(history.Count, "estimate")} to {file.Path}.");
        }
    }
}
