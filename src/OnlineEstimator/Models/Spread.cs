namespace OnlineSme.Models;

/// <summary>One entry of <c>[spread]</c>. In a shot it stands for its value plus sd * z, with z standard normal.</summary>
/// <param name="Name">The parameter or definition.</param>
/// <param name="Index">Its place in the table, which <see cref="ScalarProgram.DrawPlace"/> takes.</param>
/// <param name="IsLimited">Whether some values of z may leave the model undefined.</param>
internal sealed record Draw(string Name, int Index, bool IsLimited);

/// <summary>What is drawn afresh for each shot of one setting.</summary>
/// <param name="Draws">Those that act in this setting, in the table's order.</param>
/// <param name="Limits">
/// Functions of the draws. The first <paramref name="Ranges"/> must not be negative, as 1 - efficiency. The next
/// <paramref name="Roots"/> stand under roots and logarithms. The rest are coefficients, which must be finite.
/// </param>
/// <param name="Ranges">See <paramref name="Limits"/>.</param>
/// <param name="Roots">See <paramref name="Limits"/>.</param>
/// <param name="Times">When to test them.</param>
internal sealed record Spread(Draw[] Draws, ScalarProgram Limits, int Ranges, int Roots, double[] Times)
{
    /// <summary>Whether a parameter may move the ends of a draw's range, and so acts on whatever the draw does.</summary>
    public bool IsLimitedBy(int parameter) => Enumerable.Range(0, Ranges + Roots).Any(slot => Limits.DependsOn(slot, parameter));
}
