using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using OnlineSme.Cli.Views;
using static System.FormattableString;

namespace OnlineSme.Cli.Arguments;

/// <summary>Options that several commands share, and kinds of option whose errors say what was expected.</summary>
internal static class CliOption
{
    /// <summary>The largest count that a double holds exactly, so that counts may be written as 1e6.</summary>
    private const long LargestCount = 1L << 53;

    public static Option<bool> Json(string description = "Print JSON, one object per line.") => Flag("--json", description);

    public static Option<bool> Force() => Flag("--force", "Replace the output file if it exists.");

    public static Option<EstimatorKind?> Estimator(params EstimatorKind[] kinds) =>
        Choice("--estimator", "Which estimate to use. Default: contrast.", kinds);

    /// <summary>Read it with <see cref="Assignments.Point"/>.</summary>
    public static Option<string[]> At() => List("--at", "NAME=VALUE,...", "The true value of every parameter.");

    public static Option<long?> Seed() =>
        Count("--seed", "S", "Seed of the random numbers; the same seed gives the same result. Default: a new one.", min: 0);

    public static Option<bool> Flag(string name, string description) => new(name) { Description = description };

    public static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    /// <summary>An option that may be given several times.</summary>
    public static Option<string[]> List(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    /// <summary>A whole number, which may be written as 1e6 or 1_000_000; or a word that stands for one.</summary>
    public static Option<long?> Count(
        string name, string value, string description, long min = 1, long max = LargestCount,
        (string Text, long Value)? word = null) =>
        new(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result => result.Tokens[0].Value == word?.Text ? word!.Value.Value
                : Number(result.Tokens[0].Value) is { } number && double.IsInteger(number) && number >= min && number <= max
                ? (long)number
                : Refuse<long?>(result, name, max == LargestCount
                    ? Invariant($"a whole number, {min} or more")
                    : Invariant($"a whole number from {min} to {max}")),
        };

    public static Option<long?> Port(string name, string description) => Count(name, "PORT", description, 0, ushort.MaxValue);

    public static Option<double?> Positive(string name, string value, string description, double? max = null) => new(name)
    {
        HelpName = value,
        Description = description,
        CustomParser = result => Number(result.Tokens[0].Value) is > 0 and var number && !(number > max)
            ? number
            : Refuse<double?>(result, name, max is null ? "a number above 0" : Invariant($"a number above 0 and up to {max}")),
    };

    /// <summary>A number of bytes, written with its unit: 500MB, 1.5 GiB.</summary>
    public static Option<long?> Size(string name, string description) => new(name)
    {
        HelpName = "SIZE",
        Description = description,
        CustomParser = result => Bytes(result.Tokens[0].Value) is >= 1 and <= LargestCount and var bytes
            ? (long)bytes
            : Refuse<long?>(result, name, "a size with its unit, such as 500MB or 20GB"),
    };

    /// <summary>One of some values of an enumeration (by default, any), named in lower case.</summary>
    public static Option<T?> Choice<T>(string name, string description, params T[] values) where T : struct, Enum
    {
        var choices = (values.Length > 0 ? values : Enum.GetValues<T>())
            .ToDictionary(Words.Choice, StringComparer.OrdinalIgnoreCase);
        return new(name)
        {
            HelpName = string.Join('|', choices.Keys),
            Description = description,
            CustomParser = result => choices.TryGetValue(result.Tokens[0].Value, out var choice)
                ? choice
                : Refuse<T?>(result, name, $"one of {string.Join(", ", choices.Keys)}"),
        };
    }

    private static double? Number(string text) =>
        double.TryParse(text.Replace("_", ""), NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && double.IsFinite(number) ? number : null;

    private static double? Bytes(string text)
    {
        var digits = text.ToUpperInvariant().TrimEnd("KMGTIB".ToCharArray());
        var unit = text[digits.Length..].ToUpperInvariant();
        var power = unit.Length == 0 ? 0 : "KMGT".IndexOf(unit[0]) + 1;
        return unit is "B" ? Number(digits)
            : power > 0 && unit[1..] is "" or "B" or "IB" ? Number(digits) * Math.Pow(unit[1..] == "IB" ? 1024 : 1000, power)
            : null;
    }

    private static T? Refuse<T>(ArgumentResult result, string name, string expected)
    {
        result.AddError($"{name} must be {expected}, but is '{result.Tokens[0].Value}'.");
        return default;
    }
}
