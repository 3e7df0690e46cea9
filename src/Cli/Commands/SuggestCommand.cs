using System.CommandLine;
using System.Text.Json.Nodes;
using OnlineSme.Cli.Arguments;
using OnlineSme.Cli.Views;
using OnlineSme.Numerics;

namespace OnlineSme.Cli.Commands;

internal sealed class SuggestCommand : CliCommand
{
    private readonly Argument<string> name = ServerArguments.Name();

    private readonly Option<string?> target =
        CliOption.Text("--target", "QUANTITY", "Whose error should shrink. Default: all that are not nuisances.");

    private readonly Option<long?> count =
        CliOption.Count("--count", "K", "How many points. Default: 1.", max: Estimator.MaxSuggestions);

    private readonly Option<bool> json = CliOption.Json();
    private readonly ServerArguments server = new();

    public SuggestCommand() : base("suggest", "Say which points of a sweep to measure next.") =>
        Takes([name, target, count, json, .. server.Symbols]);

    public override string Notes => """
        It prints one point a line; measure each equally often. It works before any
        shot. Asking changes nothing, so send the shots before asking again.

        Example:
          sme suggest ramsey --target detuning --count 10
        """;

    public override async Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop)
    {
        using var lab = server.Connect(given, terminal);
        var experiment = await lab.GetAsync(given.GetRequiredValue(name), stop);
        string[] names = [.. experiment.Info.Controls.Select(control => control.Name)];
        foreach (var point in await experiment.SuggestAsync(given.GetValue(target), (int)(given.GetValue(count) ?? 1), stop))
        {
            if (given.GetValue(json))
            {
                var controls = names.Select(each => KeyValuePair.Create(each, (JsonNode?)point.Controls[each]));
                terminal.Print(new JsonObject { ["setting"] = point.Setting, ["controls"] = new JsonObject(controls) });
            }
            else
            {
                var values = names.Select(each => $"{each}={Numerals.Exact(point.Controls[each])}");
                terminal.Print(string.Join(' ', point.Setting.Length == 0 ? values : values.Prepend(point.Setting)));
            }
        }
    }
}
