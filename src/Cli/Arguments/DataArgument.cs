using System.CommandLine;

namespace OnlineSme.Cli.Arguments;

/// <summary>The option that names a server's data folder.</summary>
internal sealed class DataArgument
{
    public Option<string?> Option { get; } =
        CliOption.Text("--data", "DIR", "The folder of the store. Default: ./onlinesme-data.");

    public string Read(ParseResult given) => given.GetValue(Option) switch
    {
        "" => throw new UsageException("--data must name a folder, but is empty."),
        var folder => folder ?? "onlinesme-data",
    };
}
