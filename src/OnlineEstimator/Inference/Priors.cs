namespace OnlineSme.Inference;

/// <summary>The parameters' priors, as further observations beside the shots. Adding them does not allocate.</summary>
/// <remarks>
/// A prior x0 with precision P adds w P (x - x0)^2 / 2N to minus the objective of one shot, and w^2 P / N to Sigma-hat. The
/// sandwich is right for any weight w, and narrowest where w is the variance of the shots' score over their information. Priors
/// are no part of the statistics, so they count once however those were merged. All is in unit coordinates.
/// </remarks>
internal sealed class Priors(ParameterBox box)
{
    // A borrowed prior comes from the same shots. With this weight, what they say a second time hardly counts.
    private const double BorrowedWeight = 100;

    /// <summary>The parameters that have one.</summary>
    public int[] Parameters { get; } = [.. Enumerable.Range(0, box.Count).Where(a => box.Priors[a] is not null)];

    /// <summary>w for each parameter. It is 1 for a likelihood, unless the prior is borrowed.</summary>
    public double[] Weights { get; } = [.. box.Priors.Select((_, a) => box.IsBorrowed(a) ? BorrowedWeight : 1)];

    /// <summary>w P; 0 without a prior.</summary>
    public double Stiffness(int a) => box.Priors[a] is { } prior
        ? Weights[a] * Math.Pow(box.Widths[a] / prior.Error, 2)
        : 0;

    /// <summary>The sum of w P (x - x0)^2 / 2.</summary>
    public double Penalty(ReadOnlySpan<double> x)
    {
        double sum = 0;
        foreach (int a in Parameters)
        {
            sum += Stiffness(a) * Math.Pow(Gap(a, x[a]), 2) / 2;
        }

        return sum;
    }

    /// <summary>The standard deviations by which a point lies from each.</summary>
    public double[] Pulls(double[] x) => [.. Parameters.Select(a => Gap(a, x[a]) * Math.Sqrt(Stiffness(a) / Weights[a]))];

    /// <summary>Adds to the score and the information of one of so many shots. The quadratic may have more coordinates.</summary>
    public void AddTo(Quadratic quadratic, ReadOnlySpan<double> x, double shots)
    {
        foreach (int a in Parameters)
        {
            quadratic.Score[a] -= Stiffness(a) * Gap(a, x[a]) / shots;
            quadratic.Information[a, a] += Stiffness(a) / shots;
        }
    }

    public void AddToScatter(SmallMatrix scatter, double shots)
    {
        foreach (int a in Parameters)
        {
            scatter[a, a] += Weights[a] * Stiffness(a) / shots;
        }
    }

    /// <summary>The point with each parameter that has a prior moved to it.</summary>
    public double[] Centre(double[] x) =>
        [.. x.Select((value, a) => box.Priors[a] is { } prior ? box.Confine(a, box.ToUnit(a, prior.Value)) : value)];

    /// <summary><c>prior_conflict</c>, if the maximum lies further from a prior than both their errors allow.</summary>
    public EstimateWarning? Conflict(double[] x, Sandwich sandwich, long shots, Widening? widening)
    {
        var (worst, deviations) = Parameters.Where(a => !box.IsBorrowed(a))
            .Select(a => (a, Deviations(a, x[a], sandwich, shots, widening))).DefaultIfEmpty().MaxBy(each => each.Item2);
        if (!(deviations > 1) || Tails.ChiSquare(deviations * deviations, 1) > TestLevels.PriorConflict / Parameters.Length)
        {
            return null;
        }

        Parameter parameter = box.Parameters[worst];
        return new(
            WarningCodes.PriorConflict,
            $"The shots ask for a {(Gap(worst, x[worst]) > 0 ? "larger" : "smaller")} {parameter.Name} than its prior of "
            + $"{Numerals.Plain(parameter.Prior!.Value)} +- {Numerals.Plain(parameter.Prior.Error)}, by "
            + $"{Numerals.Short(deviations, 2)} standard deviations. "
            + "Measure it again, or look for an effect that the model lacks.",
            Blocking: true);
    }

    private double Gap(int a, double x) => box.Difference(a, x, box.ToUnit(a, box.Priors[a]!.Value));

    // The estimate follows the prior's own error in part: Var(x - x0) = 1 / P + (V-hat - 2 w I-hat^-1) / N.
    private double Deviations(int a, double x, Sandwich sandwich, long shots, Widening? widening)
    {
        // Below this share, the shots say nothing about the parameter, and the rest is rounding.
        const double LeastShare = 1e-4;
        double own = Weights[a] / Stiffness(a);
        double variance = own + ((sandwich.VHat[a, a] - (2 * Weights[a] * sandwich.Bread.Inverse[a, a])) / shots);
        return Math.Abs(Gap(a, x)) / Math.Sqrt(Math.Max(variance, LeastShare * own) * (widening?.Factors[a] ?? 1));
    }
}
