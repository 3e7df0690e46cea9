using System.Globalization;
using OnlineSme.Cli.Views;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;

namespace OnlineSme.Cli.Arguments;

/// <summary>Reads lists such as <c>alpha=1.2,beta=0.7</c>.</summary>
internal static class Assignments
{
    /// <summary>The text given to each name, which must be one of <paramref name="names"/>.</summary>
    public static Dictionary<string, string> Texts(string option, IEnumerable<string>? lists, IReadOnlyList<string> names)
    {
        var found = new Dictionary<string, string>();
        var items = (lists ?? []).SelectMany(
            list => list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries));
        foreach (var item in items)
        {
            if (item.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, { Length: > 0 } text])
            {
                var hint = found.Count > 0 && char.IsAsciiDigit(item[0]) ? " Write decimals with a point." : "";
                throw new UsageException($"{option} takes NAME=VALUE pairs with commas between them, but got '{item}'.{hint}");
            }

            if (!names.Contains(name))
            {
                throw new UsageException($"{option}: there is no parameter '{name}'. The model has {string.Join(", ", names)}.");
            }

            if (!found.TryAdd(name, text))
            {
                throw new UsageException($"{option} gives {name} twice.");
            }
        }

        return found;
    }

    /// <summary>The number given to each of some parameters.</summary>
    public static Dictionary<string, double> Numbers(string option, IEnumerable<string>? lists, IReadOnlyList<string> names) =>
        Texts(option, lists, names).ToDictionary(pair => pair.Key, pair => Number($"{option}: {pair.Key}", pair.Value));

    /// <summary>A value within its bounds for every parameter, in the model's order.</summary>
    public static double[] Point(string option, IEnumerable<string>? lists, Model model)
    {
        var given = Numbers(option, lists, model.ParameterNames());
        var missing = model.ParameterNames().Where(name => !given.ContainsKey(name)).ToList();
        if (missing.Count > 0)
        {
            var example = model.Parameters.Select(p => $"{p.Name}={Numerals.Exact(given.GetValueOrDefault(p.Name, p.Guess))}");
            throw new UsageException(
                $"{option} needs a value for {string.Join(", ", missing)}, as in {option} {string.Join(',', example)}");
        }

        return [.. model.Parameters.Select(parameter => WithinBounds(option, parameter, given[parameter.Name]))];
    }

    public static double WithinBounds(string option, Parameter parameter, double value) =>
        parameter.Min <= value && value <= parameter.Max ? value : throw new UsageException(
            $"{option}: {parameter.Name} must lie within its bounds, {Numerals.Exact(parameter.Min)} to " +
            $"{Numerals.Exact(parameter.Max)}, but is {Numerals.Exact(value)}.");

    public static double Number(string subject, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value)
            ? value
            : throw new UsageException($"{subject} must be a finite number, but is '{text}'.");

    public static string[] ParameterNames(this Model model) => [.. model.Parameters.Select(parameter => parameter.Name)];
}
