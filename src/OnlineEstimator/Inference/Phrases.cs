using System.Globalization;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Inference;

/// <summary>Words that several warnings share.</summary>
internal static class Phrases
{
    /// <summary>"a", "a and b", "a, b and c".</summary>
    public static string List(IEnumerable<string> items) =>
        items.ToArray() is { Length: > 1 } all ? $"{string.Join(", ", all[..^1])} and {all[^1]}" : items.FirstOrDefault("");

    /// <summary>A few significant digits, with an exponent only where a plain number would be long.</summary>
    public static string Number(double value, int digits = 3)
    {
        bool whole = Math.Abs(value) < 1e6 && Math.Abs(value) >= Math.Pow(10, digits) - 1;
        return value.ToString(whole ? "f0" : $"g{digits}", CultureInfo.InvariantCulture);
    }

    /// <summary>"alpha = 1.2, beta = 0.7", from theta.</summary>
    public static string Values(ParameterBox box, double[] theta, int digits = 5) =>
        string.Join(", ", theta.Select((value, a) => $"{box.Parameters[a].Name} = {Number(value, digits)}"));

    /// <summary>The same in brackets, from unit coordinates.</summary>
    public static string Point(ParameterBox box, double[] x) => $"({Values(box, box.ToTheta(x), 4)})";

    /// <summary>For each direction in which the information is singular, what does not change the record.</summary>
    public static IEnumerable<string> NullDirections(ParameterBox box, PseudoInverse information) =>
        information.NullDirections().Select(direction =>
        {
            int[] involved = [.. Enumerable.Range(0, box.Count).Where(a => direction[a] != 0)];
            double first = direction[involved[0]] * box.Widths[involved[0]];
            string names = List(involved.Select(a => box.Parameters[a].Name));
            return involved.Length == 1
                ? $"the record does not change with {names}"
                : $"the record does not change when {names} move together in the ratio "
                    + string.Join(" : ", involved.Select(a => Number(direction[a] * box.Widths[a] / first)));
        });
}
