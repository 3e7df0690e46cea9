using MathNet.Numerics.LinearAlgebra;

namespace OnlineSme.Models.Symbolic;

/// <summary>
/// exp(alpha B^+ - alpha^* B) in a truncated space, for B = a^step / step: step 1 displaces, and step 2 squeezes.
/// The element d steps below the diagonal is alpha^d g(s), with s = |alpha|^2. Each amplitude g is an entire function of s, so
/// the operator is smooth at alpha = 0, where modulus and phase are not.
/// </summary>
internal sealed class Displacement
{
    private const int Side = ModelLimits.EnlargedDimension;
    private const int SeriesTerms = 20;

    // The series serves small |alpha|, as long as the norm of the exponent leaves it its digits.
    private const double SeriesModulus = 0.5;
    private const double SeriesNorm = 8;

    private static readonly Displacement?[] BySizeAndStep = new Displacement[2 * (Side + 1)];

    private readonly int step;
    private readonly double seriesLimit;
    private readonly double[,,] series;
    private readonly double[] eigenvalues;
    private readonly double[,] eigenvectors;

    private Displacement(int size, int step)
    {
        this.step = step;
        var destroy = Matrix<double>.Build.Dense(size, size, (i, j) => j == i + 1 ? Math.Sqrt(j) : 0);
        var lowering = destroy.Power(step) / step;
        var spectrum = (lowering.Transpose() + lowering).Evd(Symmetricity.Symmetric);
        eigenvalues = [.. spectrum.EigenValues.Select(value => value.Real)];
        eigenvectors = spectrum.EigenVectors.ToArray();
        seriesLimit = Math.Pow(Math.Min(SeriesModulus, SeriesNorm / eigenvalues.Max(Math.Abs)), 2);

        // The coefficient of s^k in g is an element of (B^+ - B)^m / m!, with m = d + 2k.
        var generator = Matrix<double>.Build.SparseOfMatrix(lowering.Transpose() - lowering);
        var term = Matrix<double>.Build.DenseIdentity(size);
        series = new double[size, size, SeriesTerms];
        for (int m = 0; m < size + (2 * SeriesTerms); m++)
        {
            foreach (var (upper, lower, value) in term.EnumerateIndexed().Where(element => element.Item3 != 0))
            {
                int k = (m - ((upper - lower) / step)) / 2;
                if (upper >= lower && k < SeriesTerms)
                {
                    series[upper, lower, k] = value;
                }
            }

            term = generator * term / (m + 1);
        }
    }

    /// <summary>The operator's leading columns. Column 0 of a displacement is a coherent state.</summary>
    public static SymbolicMatrix Of(int size, int step, ComplexScalar alpha, int columns)
    {
        var graph = alpha.Re.Graph;
        graph.Budget.Spend(size * size * columns);
        alpha = alpha.Sealed();
        var s = alpha.SquaredModulus;
        return SymbolicMatrix.Of(graph, size, columns,
            from row in Enumerable.Range(0, size)
            from column in Enumerable.Range(0, columns)
            where (row - column) % step == 0
            select (row, column, row >= column ? Element(alpha, row, column) : Element(new(-alpha.Re, alpha.Im), column, row)));

        ComplexScalar Element(ComplexScalar shift, int upper, int lower) =>
            shift.Power(graph.Constant((upper - lower) / step)) * Amplitude(size, step, upper, lower, s);
    }

    /// <summary>g(s) between two levels.</summary>
    public static Real Amplitude(int size, int step, int upper, int lower, Real s)
    {
        int kind = (2 * size) + step - 1;
        int index = (kind * Side * Side) + (upper * Side) + lower;

        // Also for a varying s, so that the tables exist before the first evaluator runs.
        double constant = Evaluate(index, s.Scale).Value;
        return s.IsConstant ? s.Graph.Constant(constant) : s.Graph.Apply(Operation.Displacement, s, s.Graph.Constant(index));
    }

    /// <summary>g(s) and its derivative. The index packs the size, the step and the two levels.</summary>
    public static (double Value, double Slope) Evaluate(int index, double s)
    {
        var (kind, place) = Math.DivRem(index, Side * Side);
        var (upper, lower) = Math.DivRem(place, Side);
        var tables = BySizeAndStep[kind] ??= new(size: kind / 2, step: 1 + (kind % 2));
        return s < tables.seriesLimit ? tables.BySeries(upper, lower, s) : tables.BySpectrum(upper, lower, s);
    }

    private (double, double) BySeries(int upper, int lower, double s)
    {
        double value = 0, slope = 0;
        for (int k = SeriesTerms - 1; k >= 0; k--)
        {
            slope = (slope * s) + value;
            value = (value * s) + series[upper, lower, k];
        }

        return (value, slope);
    }

    // B^+ - B is -i (B + B^+) in the basis i^(n / step) |n>.
    private (double, double) BySpectrum(int upper, int lower, double s)
    {
        int d = (upper - lower) / step;
        double r = Math.Sqrt(s), amplitude = 0, slope = 0;
        for (int m = 0; m < eigenvalues.Length; m++)
        {
            var (sin, cos) = Math.SinCos((d % 4 * Math.PI / 2) - (r * eigenvalues[m]));
            double weight = eigenvectors[upper, m] * eigenvectors[lower, m];
            amplitude += weight * cos;
            slope += weight * sin * eigenvalues[m];
        }

        double scale = Math.Pow(r, -d);
        return (scale * amplitude, scale * (slope - (d * amplitude / r)) / (2 * r));
    }
}
