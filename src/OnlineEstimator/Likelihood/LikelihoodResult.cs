namespace OnlineSme.Likelihood;

/// <summary>The likelihood's estimate.</summary>
/// <param name="Shots">The shots behind it: without wild ones, and without those from before it started again.</param>
/// <param name="Theta">The estimate, or null while there is none.</param>
/// <param name="Covariance">The sandwich covariance of the estimate itself, p x p by rows, or null where undefined.</param>
/// <param name="Warnings">What the likelihood itself finds wrong; each code at most once.</param>
internal sealed record LikelihoodResult(
    long Shots, double[]? Theta, double[]? Covariance, IReadOnlyList<EstimateWarning> Warnings)
{
    /// <summary>Shots that were left out because the model's noise cannot have produced them.</summary>
    public long WildShots { get; init; }
}
