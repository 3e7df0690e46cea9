namespace OnlineSme.Inference;

/// <summary>Half-widths of intervals, in standard errors.</summary>
internal static class Intervals
{
    // The mixture's prior weight, in shots. It puts the narrowest intervals near a thousand shots, and costs little far from
    // there.
    private const double MixtureShots = 100;

    /// <summary>For one look, at a number of shots fixed beforehand: Student's t.</summary>
    public static double Fixed(double confidence, double dof) => Tails.StudentQuantile(confidence, dof);

    /// <summary>
    /// For all looks at once: Robbins's normal-mixture boundary, z^2 = (1 + r / N) (log(1 + N / r) + 2 log(1 / (1 -
    /// confidence))). A measured variance widens it as it widens a normal quantile to Student's.
    /// </summary>
    public static double Anytime(double confidence, double dof, long shots)
    {
        double squared = (1 + (MixtureShots / shots)) * (Math.Log(1 + (shots / MixtureShots)) - (2 * Math.Log(1 - confidence)));
        return Math.Sqrt(dof > 1e7 ? squared : dof * double.ExpM1(squared / Math.Max(dof - 0.5, 0.5)));
    }
}
