namespace OnlineSme.Cli;

/// <summary>The exit statuses of <c>sme</c>.</summary>
internal static class ExitCode
{
    public const int Done = 0;
    public const int Failed = 1;
    public const int BadInput = 2;

    /// <summary>What shells report for a command that Ctrl-C ended.</summary>
    public const int Interrupted = 130;
}

/// <summary>The arguments or the files that they name are wrong. The message says how.</summary>
internal sealed class UsageException(string message) : Exception(message)
{
    /// <summary>Makes a library call whose arguments come straight from the user, so that its refusal is bad input.</summary>
    public static T Guard<T>(Func<T> call)
    {
        try
        {
            return call();
        }
        catch (ArgumentException error)
        {
            throw new UsageException(error.Message.Replace($" (Parameter '{error.ParamName}')", ""));
        }
    }
}

/// <summary>The command was sound, but could not be carried out. The message says why.</summary>
internal sealed class FailureException(string message) : Exception(message);
