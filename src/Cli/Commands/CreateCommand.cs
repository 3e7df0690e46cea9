using System.CommandLine;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;

namespace OnlineSme.Cli.Commands;

internal sealed class CreateCommand : CliCommand
{
    private readonly Argument<string> name =
        new("NAME") { Description = "Up to 64 letters, digits, dots, dashes and underscores." };
    private readonly Argument<string> modelFile = ModelArgument.Create();
    private readonly Option<bool> json = CliOption.Json();
    private readonly ServerArguments server = new();

    public CreateCommand() : base("create", "Make an experiment on a server.") =>
        Takes([name, modelFile, json, .. server.Symbols]);

    public override string Notes => """
        Repeating it with the same model is harmless. Another model under the same name
        is refused, so that its shots never mix with the old ones.

        Example:
          sme create q0 qubit.toml
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        var path = given.GetRequiredValue(modelFile);
        var text = ModelArgument.ReadText(path);
        using var lab = server.Connect(given, terminal);
        var experiment = await Progress.ShowAsync(
            terminal, "Preparing the model", _ => lab.CreateAsync(given.GetRequiredValue(name), text, path, stop));
        if (given.GetValue(json))
        {
            terminal.Print(ExperimentView.Json(experiment.Info));
        }
        else
        {
            terminal.Print(ExperimentView.Summary(experiment.Info));
        }
    }
}
