using OnlineSme.Inference;

namespace OnlineSme.Planning;

/// <summary>The errors that an estimator will report after any number of shots, priors included.</summary>
/// <remarks>
/// This is the fit's own sandwich, filled from the model. Quantities are numbered as in <see cref="Quantities"/>, and their
/// variances are in their own units. Matrices are in unit coordinates.
/// </remarks>
internal sealed class ErrorForecast
{
    // With less information, more shots than can be counted would not narrow a parameter's bounds. It is a zero, and rounding.
    private const double LeastInformation = 1.0 / ShotBudget.MostShots;

    private readonly Quadratic _shot;
    private readonly ParameterBox _box;
    private readonly double _negligible;
    private readonly int _parameters;
    private readonly double[][] _slopes;

    /// <param name="model">The model.</param>
    /// <param name="theta">The true parameters.</param>
    /// <param name="box">Theirs, and after them any that only the estimator has.</param>
    /// <param name="shot">The information and the scatter of one shot.</param>
    /// <param name="priors">With their weights.</param>
    /// <param name="negligible">Information up to this is rounding.</param>
    public ErrorForecast(Model model, double[] theta, ParameterBox box, Quadratic shot, Priors priors, double negligible)
    {
        _shot = shot;
        _box = box;
        _negligible = Math.Max(negligible, LeastInformation);
        _parameters = theta.Length;
        _slopes = Array.ConvertAll(model.Quantities.At(theta), quantity =>
            box.Widths.Select((width, a) => a < theta.Length ? width * quantity.Slopes[a] : 0).ToArray());
        Priors = priors;
        ShotsAlone = new Sandwich(box.Count).Compute(shot, _negligible);
        WithPriors = After(TestLevels.EnoughRows);
    }

    public Priors Priors { get; }

    public Sandwich ShotsAlone { get; }

    /// <summary>After the fewest shots of a usable fit. It tells what is determined.</summary>
    public Sandwich WithPriors { get; }

    /// <summary>The limit of V-hat; null unless the shots determine every parameter.</summary>
    public double[][]? V => Rows(ShotsAlone);

    /// <summary>V-hat after so many shots; null unless every parameter is determined.</summary>
    public double[][]? VAfter(long shots) => Rows(After(shots));

    /// <summary>Whether the record changes with a parameter at all.</summary>
    public bool Feels(int a) => _shot.Information[a, a] > _negligible;

    public bool Determines(int q) => Scaled(WithPriors, q) is not null;

    /// <summary>N times a variance, in a long run; null unless the shots alone determine the quantity.</summary>
    public double? Limit(int q) => Scaled(ShotsAlone, q);

    /// <summary>The standard error after so many shots; null if the quantity is not determined.</summary>
    public double? Error(int q, long shots) => Scaled(After(shots), q) is { } scaled ? Math.Sqrt(scaled / shots) : null;

    /// <summary>The standard error that no number of shots removes. Null unless only priors determine the quantity.</summary>
    public double? Floor(int q)
    {
        if (Limit(q) is not null || !Determines(q))
        {
            return null;
        }

        // In the end the shots pin every other direction, and the priors alone choose the point along those that are left.
        double[][] free = [.. ShotsAlone.Bread.NullDirections()];
        var priors = new Quadratic(free.Length);
        foreach (int a in Priors.Parameters)
        {
            var outer = SmallMatrix.Of(free.Length, (i, j) => free[i][a] * Priors.Stiffness(a) * free[j][a]);
            priors.Information.Add(1, outer);
            priors.Scatter.Add(Priors.Weights[a], outer);
        }

        double[] slopes = Array.ConvertAll(free, direction => TensorPrimitives.Dot<double>(direction, _slopes[q]));
        return Math.Sqrt(new Sandwich(free.Length).Compute(priors, 0).VHat.Quadratic(slopes));
    }

    /// <summary>The sandwich of one of so many shots.</summary>
    public Sandwich After(long shots)
    {
        if (Priors.Parameters.Length == 0)
        {
            return ShotsAlone;
        }

        // The point shows only in the score, which a sandwich does not read.
        var all = new Quadratic(_box.Count);
        all.Information.Add(1, _shot.Information);
        all.Scatter.Add(1, _shot.Scatter);
        Priors.AddTo(all, _box.Guess, shots);
        Priors.AddToScatter(all.Scatter, shots);
        return new Sandwich(_box.Count).Compute(all, _negligible);
    }

    // A derived quantity without a slope has no error, as in a fit.
    private double? Scaled(Sandwich sandwich, int q) =>
        Sandwich.Determines([.. sandwich.Bread.NullDirections()], _slopes[q])
        && sandwich.VHat.Quadratic(_slopes[q]) is > 0 and < double.PositiveInfinity and var variance ? variance : null;

    private double[][]? Rows(Sandwich sandwich) => sandwich.Bread.Nullity > 0 ? null
        : SmallMatrix.Of(_parameters, (a, b) => sandwich.VHat[a, b] * (_box.Widths[a] * _box.Widths[b])).ToRows();
}
