using System.Globalization;
using OnlineSme.Models;

namespace OnlineSme.Records.Sweeps;

/// <summary>Where <c>--control</c> says that a control's values come from.</summary>
/// <param name="Values">One number for the whole file, or those along an axis; null if they are in the file.</param>
/// <param name="Name">Otherwise their array, or a table's column.</param>
internal sealed record ControlOption(double[]? Values, string Name)
{
    private const int MostValues = 1 << 24;

    /// <summary>One for each of the model's controls, or null where none is given.</summary>
    /// <exception cref="FormatException">One is malformed, or is for no control.</exception>
    public static ControlOption?[] Parse(IEnumerable<string> texts, IReadOnlyList<Control> controls)
    {
        var names = controls.Select(control => control.Name).ToList();
        var options = new ControlOption?[names.Count];
        foreach (var text in texts)
        {
            if (text.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, { Length: > 0 } source])
            {
                throw new FormatException($"--control takes NAME=VALUE, NAME=FROM:TO:COUNT or NAME=ARRAY, but got '{text}'.");
            }

            var index = names.IndexOf(name);
            options[index] = index < 0
                ? throw new FormatException($"--control: there is no control '{name}'. "
                    + (names.Count == 0 ? "The model has no [controls]." : $"The model has {string.Join(", ", names)}."))
                : options[index] is null ? Of(name, source) : throw new FormatException($"--control gives {name} twice.");
        }

        return options;
    }

    private static ControlOption Of(string name, string source)
    {
        var numbers = Array.ConvertAll(source.Split(':'), part =>
            double.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) ? number : double.NaN);
        return numbers switch
        {
            [var value] when double.IsFinite(value) => new([value], ""),
            [var from, var to, >= 2 and <= MostValues and var count] when double.IsFinite(to - from) && double.IsInteger(count) =>
                new([.. Enumerable.Range(0, (int)count)
                    .Select(i => i == count - 1 ? to : from + (i * ((to - from) / (count - 1))))], ""),
            [_, _, ..] when double.IsFinite(numbers[0]) => throw new FormatException(
                $"--control {name}: a range is FROM:TO:COUNT, with both ends and a count of 2 or more, but is '{source}'."),
            _ => new(null, source),
        };
    }
}
