using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Reports.Planning;

/// <summary>The likelihood's V.</summary>
internal static class CramerRao
{
    // The information is simulated. One seed for all makes a plan the same each time it is asked for.
    private const ulong Seed = 1;

    /// <summary>The inverse information of one shot, good to a few per cent. Null if it is singular or too costly.</summary>
    public static double[][]? Bound(Model model, double[] theta)
    {
        if (FisherInformation.PerShot(model, theta, Seed) is not { } information
            || !Array.TrueForAll(information, double.IsFinite))
        {
            return null;
        }

        var inverse = new PseudoInverse(theta.Length);
        inverse.Compute(information);
        return inverse.Rank < theta.Length ? null : [.. inverse.Inverse.Chunk(theta.Length)];
    }
}
