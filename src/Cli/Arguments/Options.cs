using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using OnlineSme.Cli.Views;
using static System.FormattableString;

namespace OnlineSme.Cli.Arguments;

/// <summary>Options that several commands share, and kinds of option whose errors say what was expected.</summary>
internal static class Options
{
    /// <summary>The largest count that a double holds exactly, so that counts may be written as 1e6.</summary>
    private const long LargestCount = 1L << 53;

    public static Option<bool> Json(string description = "Print JSON, one object per line.") => Flag("--json", description);

    public static Option<bool> Force() => Flag("--force", "Replace the output file if it exists.");

    public static Option<EstimatorKind> Estimator() =>
        Choice("--estimator", "Which estimate to use. Default: contrast.", EstimatorKind.Contrast);

    /// <summary>Read it with <see cref="Assignments.Point"/>.</summary>
    public static Option<string[]> At() => List("--at", "NAME=VALUE,...", "The true value of every parameter.");

    public static Option<long?> Seed() =>
        Count("--seed", "S", "Seed of the random numbers; the same seed gives the same result.", min: 0);

    public static Option<bool> Flag(string name, string description) => new(name) { Description = description };

    public static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    /// <summary>An option that may be given several times.</summary>
    public static Option<string[]> List(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    /// <summary>A whole number, which may be written as 1e6 or 1_000_000.</summary>
    public static Option<long?> Count(string name, string value, string description, long min = 1, long max = LargestCount) =>
        new(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result => Number(result) is { } number && double.IsInteger(number) && number >= min && number <= max
                ? (long)number
                : Refuse<long?>(result, name, max == LargestCount
                    ? Invariant($"a whole number, {min} or more")
                    : Invariant($"a whole number from {min} to {max}")),
        };

    public static Option<double?> Positive(string name, string value, string description) => new(name)
    {
        HelpName = value,
        Description = description,
        CustomParser = result => Number(result) is > 0 and var number ? number : Refuse<double?>(result, name, "a number above 0"),
    };

    /// <summary>One of an enumeration's names, in lower case.</summary>
    public static Option<T> Choice<T>(string name, string description, T standard) where T : struct, Enum
    {
        var choices = Enum.GetValues<T>().ToDictionary(Words.Choice, StringComparer.OrdinalIgnoreCase);
        return new(name)
        {
            HelpName = string.Join('|', choices.Keys),
            Description = description,
            DefaultValueFactory = _ => standard,
            CustomParser = result => choices.TryGetValue(result.Tokens[0].Value, out var choice)
                ? choice
                : Refuse<T>(result, name, $"one of {string.Join(", ", choices.Keys)}"),
        };
    }

    private static double? Number(ArgumentResult result) =>
        double.TryParse(result.Tokens[0].Value.Replace("_", ""), NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && double.IsFinite(number) ? number : null;

    private static T? Refuse<T>(ArgumentResult result, string name, string expected)
    {
        result.AddError($"{name} must be {expected}, but is '{result.Tokens[0].Value}'.");
        return default;
    }
}
