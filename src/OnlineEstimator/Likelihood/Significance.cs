namespace OnlineSme.Likelihood;

/// <summary>Thresholds for tests that are repeated after every shot, for ever.</summary>
internal static class Significance
{
    /// <summary>
    /// A level that a standardised running sum crosses in about one run in ten thousand, however long. It grows as the law of the
    /// iterated logarithm demands: the chances given to successive doublings of the shots have a finite sum.
    /// </summary>
    public static double Level(long shots) => Math.Sqrt((2 * Math.Log(1e4)) + (5 * Math.Log(2 + Math.Log(1 + shots))));

    /// <summary>The chi-square value that is as rare as z standard deviations (Wilson and Hilferty).</summary>
    public static double ChiSquareLimit(double dof, double z) =>
        dof * Math.Pow(1 - (2 / (9 * dof)) + (z * Math.Sqrt(2 / (9 * dof))), 3);

    /// <summary>How many standard deviations a chi-square over its degrees of freedom lies from 1, on either side.</summary>
    public static double Deviation(double ratio, double dof) =>
        Math.Abs(Math.Cbrt(ratio) - 1 + (2 / (9 * dof))) / Math.Sqrt(2 / (9 * dof));
}
