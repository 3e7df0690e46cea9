namespace OnlineSme.Inference;

/// <summary>Words that several warnings share.</summary>
internal static class Phrases
{
    /// <summary>"a", "a and b", "a, b and c".</summary>
    public static string List(IEnumerable<string> items) =>
        items.ToArray() is { Length: > 1 } all ? $"{string.Join(", ", all[..^1])} and {all[^1]}" : items.FirstOrDefault("");

    /// <summary>"alpha = 1.2, beta = 0.7", from theta.</summary>
    public static string Values(ParameterBox box, double[] theta, int digits = 5) =>
        string.Join(", ", theta.Select((value, a) => $"{box.Parameters[a].Name} = {Numerals.Short(value, digits)}"));

    /// <summary>The same in brackets, from unit coordinates.</summary>
    public static string Point(ParameterBox box, double[] x) => $"({Values(box, box.ToTheta(x), 4)})";

    /// <summary>The same with units, for a report.</summary>
    public static string Point(Model model, IReadOnlyList<double> theta, int digits = 10) => string.Join(
        ", ", model.Parameters.Select((p, a) => $"{p.Name} = {Numerals.Plain(theta[a], digits)} {p.Unit}".TrimEnd()));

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
                    + string.Join(" : ", involved.Select(a => Numerals.Short(direction[a] * box.Widths[a] / first)));
        });
}
