using System.CommandLine;

namespace OnlineSme.Cli;

/// <summary>One command of <c>sme</c>. To add one, derive from this and list it in <see cref="Shell"/>.</summary>
/// <param name="name">What the user types.</param>
/// <param name="summary">Its line in the list of commands.</param>
internal abstract class CliCommand(string name, string summary) : Command(name, summary)
{
    /// <summary>What its help says after the options: details and examples, in lines of at most 80 characters.</summary>
    public abstract string Notes { get; }

    /// <summary>Does the work. Throws <see cref="UsageException"/> or <see cref="FailureException"/> to refuse or fail.</summary>
    /// <param name="given">The parsed command line.</param>
    /// <param name="terminal">Where to print.</param>
    /// <param name="stop">Cancelled by Ctrl-C or SIGTERM.</param>
    public abstract Task RunAsync(ParseResult given, Terminal terminal, CancellationToken stop);

    /// <summary>Adds arguments and options, in the order of the help.</summary>
    protected void Takes(params IEnumerable<Symbol> symbols)
    {
        foreach (var symbol in symbols)
        {
            if (symbol is Option option)
            {
                Add(option);
            }
            else
            {
                Add((Argument)symbol);
            }
        }
    }
}
