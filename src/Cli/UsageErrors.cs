using System.CommandLine;
using System.CommandLine.Parsing;
using OnlineSme.Cli.Views;
using OnlineSme.Models.Parsing;

namespace OnlineSme.Cli;

/// <summary>Reports the first mistake in a command line, briefly, with the likely intention.</summary>
internal static class UsageErrors
{
    public static void Check(ParseResult given)
    {
        if (FirstMistake(given) is { } mistake)
        {
            var command = given.CommandResult.Command;
            throw new UsageException($"{mistake}\nSee 'sme {(command is CliCommand ? command.Name + " " : "")}--help'.");
        }
    }

    private static string? FirstMistake(ParseResult given)
    {
        var command = given.CommandResult.Command;

        // The parser takes an unknown option for a file name, which would give a puzzling error later.
        var literal = given.Tokens.SkipWhile(token => token.Type != TokenType.DoubleDash).Select(token => token.Value);
        var loose = given.CommandResult.Children.OfType<ArgumentResult>().SelectMany(result => result.Tokens)
            .Select(token => token.Value).Concat(given.UnmatchedTokens).Except(literal);
        if (command is not CliCommand && given.UnmatchedTokens is [var word, ..] && !word.StartsWith('-'))
        {
            return $"There is no command '{word}'.{Suggestion(word, command.Subcommands.Select(known => known.Name))}";
        }

        if (loose.FirstOrDefault(text => text is ['-', _, ..]) is { } unknown)
        {
            var name = unknown.Split('=')[0];
            return $"There is no option {name} here.{Suggestion(name, command.Options.Select(known => known.Name))}";
        }

        return given.Errors is not [var error, ..] ? null : error.SymbolResult switch
        {
            ArgumentResult { Tokens.Count: 0, Parent: CommandResult } missing =>
                $"{missing.Argument.Name} is missing. Usage: {Help.Usage(command)}",
            _ => error.Message,
        };
    }

    private static string Suggestion(string typed, IEnumerable<string> known) =>
        Hints.Nearest(typed.TrimStart('-'), known.Select(name => name.TrimStart('-'))) is { } nearest
            ? $" Did you mean {known.First(name => name.TrimStart('-') == nearest)}?"
            : "";
}
