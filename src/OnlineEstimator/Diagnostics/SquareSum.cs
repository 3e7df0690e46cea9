using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The squared length of a Gaussian vector, with the traces of the first three powers of its covariance.</summary>
internal sealed class SquareSum
{
    public double Value { get; set; }

    public double First { get; set; }

    public double Second { get; set; }

    public double Third { get; set; }

    /// <summary>The degrees of freedom with which the covariance was measured.</summary>
    public double Dof { get; set; } = double.PositiveInfinity;

    /// <summary>Adds a fit's priors, and takes out of the traces what its parameters absorb.</summary>
    /// <param name="fit">The fit whose residual this is.</param>
    /// <param name="absorbed">G C^j G^T per shot for j = 1 to 3, with the covariance C. The priors are added to them.</param>
    public void AllowFor(IMaximum fit, SmallMatrix[] absorbed)
    {
        // Each prior is one more observation, whose noise has the variance of its weight.
        Priors? priors = fit.Priors;
        Value += 2 * (priors?.Penalty(fit.Point.X) ?? 0);
        foreach (int b in priors?.Parameters ?? [])
        {
            double weight = priors!.Weights[b];
            First += weight;
            Second += weight * weight;
            Third += weight * weight * weight;
            foreach (var (j, matrix) in absorbed.Index())
            {
                matrix[b, b] += priors.Stiffness(b) / fit.Shots * Math.Pow(weight, j + 1);
            }
        }

        // Tr[(P C)^j] from Tr[C^j] and A_j = I^-1 G C^j G^T.
        SmallMatrix[] a = Array.ConvertAll(absorbed, matrix => fit.Sandwich.Bread.Inverse * matrix);
        double left = First - a[0].Trace;
        First = left > 1e-5 * First ? left : 0;
        Second += (a[0] * a[0]).Trace - (2 * a[1].Trace);
        Third += (3 * ((a[0] * a[1]).Trace - a[2].Trace)) - (a[0] * a[0] * a[0]).Trace;
    }

    /// <summary>Pearson's fit of a shifted and scaled chi-square, with an F tail. Null if there is nothing to test.</summary>
    /// <param name="widening">How much larger the covariance really is.</param>
    public GoodnessOfFit? Test(double widening)
    {
        if (!(First > 0 && Second > 0))
        {
            return null;
        }

        double scale = Math.Clamp(Third / Second, Math.Min(Second / First, Math.Sqrt(Second)), Math.Sqrt(Second));
        double dof = Second / (scale * scale), chi2 = Math.Max(0, dof + (((Value / widening) - First) / scale));
        return double.IsFinite(chi2) ? new(chi2, dof, Tails.ChiSquare(chi2, dof, dof * Dof), 0) : null;
    }
}
