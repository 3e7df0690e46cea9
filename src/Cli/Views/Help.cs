using System.CommandLine;

namespace OnlineSme.Cli.Views;

/// <summary>Writes <c>--help</c>: usage, arguments, options, and the command's own notes and examples.</summary>
internal static class Help
{
    public const string Summary = "Estimate the parameters of a continuously measured quantum system, shot by shot.";

    private const int Width = 80;
    private const int WidestLabel = 22;

    private const string Notes = """
        Start here:
          sme demo                          watch a simulated qubit being estimated
          sme fit model.toml shots.npy      estimate from a file
          sme serve q0=model.toml           run a server for your instrument

        'sme COMMAND --help' gives options and examples. Results go to standard output,
        and all else to standard error. Exit status: 0 done, 1 failed, 2 bad input.
        """;

    public static void Write(Command command, TextWriter output)
    {
        var text = new StringWriter();
        text.WriteLine(command.Description);
        text.WriteLine();
        text.WriteLine($"Usage: {Usage(command)}");
        Section(text, "Commands", [.. command.Subcommands.Select(each => (each.Name, each.Description))]);
        Section(text, "Arguments", [.. command.Arguments.Select(each => (Label(each), each.Description))]);
        Section(text, "Options", [.. command.Options.Select(each => (Label(each), each.Description))]);
        text.WriteLine();
        text.WriteLine(command is CliCommand chosen ? chosen.Notes : Notes);
        output.Write(text);
    }

    public static string Usage(Command command) => command is not CliCommand
        ? "sme COMMAND [ARGUMENTS] [OPTIONS]"
        : string.Join(' ', [
            "sme",
            command.Name,
            .. command.Arguments.Select(each => each.Arity.MinimumNumberOfValues == 0 ? $"[{Label(each)}]" : Label(each)),
            .. command.Options.Where(each => each.Required).Select(Label),
            "[OPTIONS]",
        ]);

    private static string Label(Argument argument) =>
        (argument.HelpName ?? argument.Name) + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");

    private static string Label(Option option) => $"{option.Name} {option.HelpName}".TrimEnd();

    private static void Section(TextWriter text, string title, (string Label, string? Description)[] entries)
    {
        if (entries.Length == 0)
        {
            return;
        }

        text.WriteLine();
        text.WriteLine($"{title}:");
        var indent = 4 + Math.Min(WidestLabel, entries.Max(entry => entry.Label.Length));
        foreach (var (label, description) in entries)
        {
            var margin = $"  {label}  ";
            if (margin.Length > indent)
            {
                text.WriteLine(margin.TrimEnd());
                margin = "";
            }

            foreach (var line in Wrap(description ?? "", Width - indent))
            {
                text.WriteLine(margin.PadRight(indent) + line);
                margin = "";
            }
        }
    }

    private static IEnumerable<string> Wrap(string text, int width)
    {
        while (text.Length > width && text.LastIndexOf(' ', width) is > 0 and var space)
        {
            yield return text[..space];
            text = text[(space + 1)..];
        }

        yield return text;
    }
}
