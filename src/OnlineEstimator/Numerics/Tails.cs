using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.RootFinding;

namespace OnlineSme.Numerics;

/// <summary>Tail probabilities and quantiles, accurate far out and for any degrees of freedom.</summary>
internal static class Tails
{
    /// <summary>P(chi-square with <paramref name="dof"/> &gt; x).</summary>
    public static double ChiSquare(double x, double dof) =>
        x <= 0 ? 1 : x > 1e3 + (100 * dof) ? 0 : SpecialFunctions.GammaUpperRegularized(dof / 2, x / 2);

    /// <summary>The same when the variance behind x was itself measured, with <paramref name="varianceDof"/>.</summary>
    public static double ChiSquare(double x, double dof, double varianceDof)
    {
        if (x <= 0 || varianceDof > 1e4 * dof)
        {
            return ChiSquare(x, dof);
        }

        // Paulson's normal form of F: the incomplete beta's continued fraction converges too slowly out here.
        double a = 2 / (9 * dof), b = 2 / (9 * varianceDof), root = Math.Cbrt(x / dof);
        return dof > 1000
            ? Normal.CDF(0, 1, -(((1 - b) * root) - (1 - a)) / Math.Sqrt((b * root * root) + a))
            : SpecialFunctions.BetaRegularized(varianceDof / 2, dof / 2, varianceDof / (varianceDof + x));
    }

    /// <summary>The normal deviate that is as rare as this chi-square per degree of freedom (Wilson and Hilferty).</summary>
    public static double Deviate(double ratio, double dof) => (Math.Cbrt(ratio) - 1 + (2 / (9 * dof))) / Math.Sqrt(2 / (9 * dof));

    /// <summary>The other way: the chi-square that is as rare as z standard deviations.</summary>
    public static double ChiSquareAt(double z, double dof) =>
        dof * Math.Pow(1 - (2 / (9 * dof)) + (z * Math.Sqrt(2 / (9 * dof))), 3);

    /// <summary>The t such that |Student's t| &lt;= t with the given confidence; infinite dof gives the normal's.</summary>
    public static double StudentQuantile(double confidence, double dof) =>
        dof < 60 ? SearchQuantile(confidence, dof) : ExpandQuantile(confidence, dof);

    private static double SearchQuantile(double confidence, double dof)
    {
        // MathNet's own quantile gives up above 800, which two rows reach at high confidence.
        double Tail(double logT) => SpecialFunctions.BetaRegularized(dof / 2, 0.5, dof / (dof + Math.Exp(2 * logT)));
        return Math.Exp(Bisection.FindRoot(logT => Tail(logT) - (1 - confidence), -40, 40, 1e-9));
    }

    private static double ExpandQuantile(double confidence, double dof)
    {
        // Fisher's expansion is good to 1e-7 from here on, and needs no root finding on the per-shot path.
        double z = Normal.InvCDF(0, 1, (1 + confidence) / 2), s = z * z;
        double first = (s + 1) / 4;
        double second = ((((5 * s) + 16) * s) + 3) / 96;
        double third = ((((((3 * s) + 19) * s) + 17) * s) - 15) / 384;
        return z * (1 + ((first + ((second + (third / dof)) / dof)) / dof));
    }
}
