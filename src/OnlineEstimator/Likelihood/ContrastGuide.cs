using System.Numerics.Tensors;
using OnlineSme.Models;
using OnlineSme.Statistics;

namespace OnlineSme.Likelihood;

/// <summary>A fit of the contrast, which tells the likelihood where to look and checks what it finds.</summary>
/// <param name="Theta">Its estimate.</param>
/// <param name="Covariance">The covariance of that estimate, by rows; empty when undefined.</param>
/// <param name="Usable">Whether none of its warnings stands in the way.</param>
/// <param name="Shots">The shots behind it.</param>
internal sealed record ContrastGuide(double[] Theta, double[] Covariance, bool Usable, long Shots)
{
    public static ContrastGuide? Read(int p, BinaryReader reader) => reader.ReadBoolean()
        ? new(reader.ReadDoubles(p),
            reader.ReadDoubles(reader.ReadBoolean() ? p * p : 0), reader.ReadBoolean(), reader.ReadInt64())
        : null;

    public static void Write(ContrastGuide? guide, BinaryWriter writer)
    {
        writer.Write(guide is not null);
        if (guide is not null)
        {
            writer.WriteDoubles(guide.Theta);
            writer.Write(guide.Covariance.Length > 0);
            writer.WriteDoubles(guide.Covariance);
            writer.Write(guide.Usable);
            writer.Write(guide.Shots);
        }
    }

    /// <summary>Whether the likelihood's estimate lies further from this one than chance allows.</summary>
    /// <remarks>
    /// The likelihood is efficient, so on the same shots the difference varies less than the contrast does alone. Its own
    /// covariance is added only for the share of the shots that it lacks.
    /// </remarks>
    public bool Contradicts(PooledFit fit, ParameterBox box)
    {
        if (Covariance.Length == 0 || fit.Covariance is null || (!Usable && Shots < 100))
        {
            return false;
        }

        long common = Math.Min(Shots, fit.Total.Shots);
        double lacking = 1 - (common / (double)Math.Max(1, Shots));
        return Beyond(box.Difference(fit.Theta, Theta), [.. Covariance.Zip(fit.Covariance, (a, b) => a + (lacking * b))], common);
    }

    /// <summary>Whether the contrast has gone to another maximum since an earlier fit.</summary>
    public bool MovedFrom(ContrastGuide earlier, ParameterBox box) => Covariance.Length > 0
        && Beyond(box.Difference(Theta, earlier.Theta),
            [.. Covariance.Select(v => v * Shots / Math.Max(1, earlier.Shots))], earlier.Shots);

    /// <summary>
    /// Where to filter the next shots: at the two estimates, pooled by their precision. This one weighs in when the signal
    /// is weak or the likelihood has started again, and unlike the likelihood's it owes nothing to earlier estimates.
    /// </summary>
    public double[] NextPoint(PooledFit fit, ParameterBox box)
    {
        if (fit.Covariance is not { } own)
        {
            // Where neither fit determines some combination, the contrast wanders along it, and is not followed.
            return Covariance.Length == 0 && fit.FeelsAll && fit.Total.Shots > fit.Total.WildShots ? fit.Theta : Theta;
        }

        if (!Usable || Covariance.Length == 0 || (2 * fit.Total.Shots > Shots && Contradicts(fit, box)))
        {
            return fit.Theta;
        }

        double[] pull = SpectrumOf([.. Covariance.Zip(own, (a, b) => a + b)]).Solve(box.Difference(Theta, fit.Theta));
        return box.Move(fit.Theta, [.. own.Chunk(pull.Length).Select(row => TensorPrimitives.Dot<double>(row, pull))]);
    }

    private Spectrum SpectrumOf(double[] covariance) => new(covariance, Array.ConvertAll(Theta, _ => true));

    // Estimates from few shots have heavier tails than the normal law.
    private bool Beyond(double[] difference, double[] covariance, long shots) =>
        TensorPrimitives.Dot<double>(difference, SpectrumOf(covariance).Solve(difference))
        > Significance.ChiSquareLimit(difference.Length, Significance.Level(shots) - 0.5) * (1 + (200.0 / Math.Max(1, shots)));
}
