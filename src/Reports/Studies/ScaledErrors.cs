using OnlineSme.Numerics;

namespace OnlineSme.Reports.Studies;

/// <summary>A design's errors, scaled so that they tend to independent standard normals.</summary>
internal sealed class ScaledErrors
{
    private readonly (double[] Error, IReadOnlyList<IReadOnlyList<double>> Covariance)[] _fits;

    private ScaledErrors(Design design, Func<Outcome, IReadOnlyList<IReadOnlyList<double>>?> covariance) =>
        _fits = [.. design.Outcomes
            .Where(outcome => outcome.Errors is not null && covariance(outcome) is not null)
            .Select(outcome => (outcome.Errors!, covariance(outcome)!))];

    /// <summary>Z = V^(-1/2) sqrt(N) (estimate - truth).</summary>
    public static ScaledErrors Standardised(Design design)
    {
        double[][]? covariance = design.V?.Select(row => Array.ConvertAll(row, entry => entry / design.Shots)).ToArray();
        return new(design, _ => covariance);
    }

    /// <summary>T: the same with each fit's own covariance, for the fits that have one.</summary>
    public static ScaledErrors Studentised(Design design) => new(design, outcome => outcome.Covariance);

    public double[] Marginal(int a) =>
        [.. _fits.Select(fit => fit.Error[a] / Math.Sqrt(fit.Covariance[a][a])).Where(double.IsFinite)];

    /// <summary>
    /// Two errors, whitened by the symmetric root of their 2 x 2 covariance M: (M + d I) / sqrt(tr M + 2 d), d^2 = det M.
    /// </summary>
    public (double X, double Y)[] Pair(int a, int b) => [.. _fits.Select(fit =>
    {
        (double aa, double ab, double bb) = (fit.Covariance[a][a], fit.Covariance[a][b], fit.Covariance[b][b]);
        double d = Math.Sqrt((aa * bb) - (ab * ab)), scale = d * Math.Sqrt(aa + bb + (2 * d));
        return (X: (((bb + d) * fit.Error[a]) - (ab * fit.Error[b])) / scale,
            Y: (((aa + d) * fit.Error[b]) - (ab * fit.Error[a])) / scale);
    }).Where(point => double.IsFinite(point.X + point.Y))];

    /// <summary>The squared Mahalanobis distances of the whole error vectors, which tend to chi-square.</summary>
    public double[] SquaredDistances() => [.. _fits.Select(fit =>
    {
        double[] solved = [.. fit.Error];
        return SmallMatrix.Of(solved.Length, (a, b) => fit.Covariance[a][b]).Solve(solved)
            ? fit.Error.Zip(solved, (x, y) => x * y).Sum()
            : double.NaN;
    }).Where(double.IsFinite)];
}
