namespace OnlineSme.Models;

/// <summary>A system's real coefficients f(theta, t), each in a numbered slot. Immutable.</summary>
internal sealed class ScalarProgram
{
    public int Slots { get; init; }

    public int Parameters { get; init; }

    public bool DependsOn(int slot, int parameter) => throw new NotImplementedException(ToString());

    /// <summary>Whether the slot depends on t, directly or through a <c>box</c>.</summary>
    public bool DependsOnTime(int slot) => throw new NotImplementedException(ToString());

    /// <summary>An evaluator for one thread.</summary>
    public ScalarEvaluator CreateEvaluator() => new(this);
}

/// <summary>Evaluates a <see cref="ScalarProgram"/> without allocating.</summary>
internal sealed class ScalarEvaluator(ScalarProgram program)
{
    /// <summary>Fills <paramref name="values"/>[slot]. False if any is not finite.</summary>
    public bool Evaluate(ReadOnlySpan<double> theta, double time, Span<double> values) =>
        throw new NotImplementedException(program.ToString());

    /// <summary>
    /// Also fills the exact <paramref name="gradients"/>[slot * parameters + a] = d value / d theta_a.
    /// False if any value or derivative is not finite.
    /// </summary>
    public bool Evaluate(ReadOnlySpan<double> theta, double time, Span<double> values, Span<double> gradients) =>
        throw new NotImplementedException(program.ToString());
}
