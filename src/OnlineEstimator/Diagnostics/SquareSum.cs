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
