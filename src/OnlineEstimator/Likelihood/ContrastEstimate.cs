using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>A fit of the contrast, which tells the likelihood where to look and checks what it finds.</summary>
/// <param name="Theta">Its estimate.</param>
/// <param name="Covariance">The covariance of that estimate, where it is defined.</param>
/// <param name="Usable">Whether none of its warnings stands in the way.</param>
/// <param name="Shots">The shots behind it.</param>
internal sealed record ContrastEstimate(double[] Theta, SmallMatrix? Covariance, bool Usable, long Shots)
{
    public static ContrastEstimate? Read(int p, SavedReader reader) => !reader.ReadBoolean() ? null : new(
        Theta: reader.ReadDoubles(p),
        Covariance: reader.ReadBoolean() ? new(p, reader.ReadDoubles(p * p)) : null,
        Usable: reader.ReadBoolean(),
        Shots: reader.ReadInt64());

    public static void Write(ContrastEstimate? estimate, BinaryWriter writer)
    {
        writer.Write(estimate is not null);
        if (estimate is not null)
        {
            writer.WriteDoubles(estimate.Theta);
            writer.Write(estimate.Covariance is not null);
            writer.WriteDoubles(estimate.Covariance?.Values);
            writer.Write(estimate.Usable);
            writer.Write(estimate.Shots);
        }
    }

    public bool SaysTheSameAs(ContrastEstimate? other) => Usable == other?.Usable && Theta.SequenceEqual(other.Theta)
        && (Covariance?.Values ?? []).SequenceEqual(other.Covariance?.Values ?? []);

    /// <summary>Whether the likelihood's estimate lies further from this one than chance allows.</summary>
    /// <remarks>
    /// The likelihood is efficient, so on the same shots the difference varies less than the contrast does alone. Its own
    /// covariance is added only for the share of the shots that it lacks, and for a parameter that it sees clearly worse, as
    /// one whose information a detector's bins have lost.
    /// </remarks>
    public bool Contradicts(PooledFit fit, ParameterBox box)
    {
        if (Covariance is null || fit.Covariance is null || (!Usable && Shots < 100))
        {
            return false;
        }

        long common = Math.Min(Shots, fit.Total.Shots);
        double lacking = 1 - (common / (double)Math.Max(1, Shots));
        SmallMatrix allowed = Covariance.Plus(lacking, fit.Covariance);
        for (int a = 0; a < box.Count; a++)
        {
            allowed[a, a] += fit.Covariance[a, a] > 2 * allowed[a, a] ? fit.Covariance[a, a] : 0;
        }

        return BeyondChance(box.Difference(fit.Theta, Theta), allowed, common);
    }

    /// <summary>Whether the contrast has gone to another maximum since an earlier fit.</summary>
    public bool MovedFrom(ContrastEstimate earlier, ParameterBox box) => Covariance is not null && BeyondChance(
        box.Difference(Theta, earlier.Theta), (double)Shots / Math.Max(1, earlier.Shots) * Covariance, earlier.Shots);

    /// <summary>
    /// Where to filter the next shots: at the two estimates, pooled by their precision. This one weighs in when the signal
    /// is weak or the likelihood has started again, and unlike the likelihood's it owes nothing to earlier estimates.
    /// </summary>
    public double[] NextPoint(PooledFit fit, ParameterBox box)
    {
        if (fit.Covariance is not { } own)
        {
            // Where neither fit determines some combination, the contrast wanders along it, and is not followed.
            return Covariance is null && fit.FeelsAll && fit.Total.Shots > fit.Total.WildShots ? fit.Theta : Theta;
        }

        return !Usable || Covariance is null || (2 * fit.Total.Shots > Shots && Contradicts(fit, box))
            ? fit.Theta
            : box.Move(fit.Theta, own * (PseudoInverse.Of(Covariance + own).Inverse * box.Difference(Theta, fit.Theta)));
    }

    private static bool BeyondChance(double[] difference, SmallMatrix covariance, long shots) =>
        PseudoInverse.Of(covariance).Inverse.Quadratic(difference) > TestLevels.Disagreement(difference.Length, shots);
}
