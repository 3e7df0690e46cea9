namespace OnlineSme.Inference;

/// <summary>An objective near a point: at a step d from it, Score . d - d . Information d / 2.</summary>
internal class Quadratic(int parameters)
{
    public double[] Score { get; } = new double[parameters];

    /// <summary>I-hat.</summary>
    public SmallMatrix Information { get; } = new(parameters);

    /// <summary>Sigma-hat, the covariance of the score.</summary>
    public SmallMatrix Scatter { get; } = new(parameters);
}

/// <summary>
/// V-hat = I-hat^-1 Sigma-hat I-hat^-1, p x p, from the quadratic of one shot in unit coordinates. It is the covariance of
/// sqrt(N) times the maximum, whether or not the objective is a log-likelihood. Does not allocate.
/// </summary>
internal sealed class Sandwich(int parameters)
{
    // Terms that cancel to this share do so exactly, but for the null directions' own errors.
    private const double Cancellation = 1e-4;

    private readonly SmallMatrix _half = new(parameters);

    /// <summary>I-hat^-1, as far as it exists.</summary>
    public PseudoInverse Bread { get; } = new(parameters);

    public SmallMatrix VHat { get; } = new(parameters);

    /// <inheritdoc cref="PseudoInverse.Compute"/>
    public Sandwich Compute(Quadratic quadratic, double negligible, int leastNullity = 0)
    {
        Bread.Compute(quadratic.Information, negligible, leastNullity);
        Enclose(quadratic.Scatter, VHat);
        return this;
    }

    /// <summary>result = I-hat^-1 filling I-hat^-1, which may replace the filling.</summary>
    public void Enclose(SmallMatrix filling, SmallMatrix result) =>
        result.SetProduct(_half.SetProduct(Bread.Inverse, filling), Bread.Inverse).Symmetrise();

    /// <summary>Whether a quantity with these slopes stays the same along each of some directions.</summary>
    public static bool Determines(double[][] nullDirections, double[] slopes) => Array.TrueForAll(nullDirections, direction =>
        Math.Abs(TensorPrimitives.Dot<double>(direction, slopes))
            <= Cancellation * direction.Select((step, a) => Math.Abs(step * slopes[a])).Sum());

    /// <summary>The directions that the information does not see, in the parameters' own units.</summary>
    public double[][] NullDirections(ParameterBox box) => Bread.Nullity == 0 ? []
        : [.. Bread.NullDirections().Select(direction => direction.Select((step, a) => step * box.Widths[a]).ToArray())];

    /// <summary>V-hat in the parameters' own units; NaN for one that is not determined.</summary>
    public SmallMatrix InUnitsOf(ParameterBox box) =>
        VHat.Scaled(Bread.Nullity == 0 ? box.Widths : [.. box.Widths.Select((w, a) => Bread.Determines(a) ? w : double.NaN)]);
}
