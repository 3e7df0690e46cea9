using MathNet.Numerics.LinearAlgebra;

namespace OnlineSme.Models.Symbolic;

/// <summary>
/// The truncated displacement of the vacuum: &lt;n| exp(alpha a^+ - alpha^* a) |0&gt; = alpha^n g_n(s), with s = |alpha|^2.
/// Each g_n is an entire function of s, so the state is smooth at alpha = 0, where modulus and phase are not.
/// </summary>
internal sealed class CoherentAmplitudes
{
    private const double SeriesLimit = 0.25;
    private const int SeriesTerms = 20;

    private static readonly CoherentAmplitudes?[] BySize = new CoherentAmplitudes[ModelLimits.Dimension + 1];

    private readonly double[,] series;
    private readonly double[] eigenvalues;
    private readonly double[,] eigenvectors;

    private CoherentAmplitudes(int size)
    {
        var quadrature = Matrix<double>.Build.Dense(size, size, (i, j) => Math.Abs(i - j) == 1 ? Math.Sqrt(Math.Max(i, j)) : 0);
        var spectrum = quadrature.Evd(Symmetricity.Symmetric);
        eigenvalues = [.. spectrum.EigenValues.Select(value => value.Real)];
        eigenvectors = spectrum.EigenVectors.ToArray();

        // The coefficient of s^k in g_n is <n| (a^+ - a)^m |0> / m!, with m = n + 2k.
        var generator = quadrature.MapIndexed((i, j, value) => i > j ? value : -value);
        var term = Vector<double>.Build.Dense(size, n => n == 0 ? 1 : 0);
        series = new double[size, SeriesTerms];
        for (int m = 0; m < size + (2 * SeriesTerms); m++)
        {
            for (int n = m % 2; n < size && n <= m; n += 2)
            {
                if ((m - n) / 2 < SeriesTerms)
                {
                    series[n, (m - n) / 2] = term[n];
                }
            }

            term = generator * term / (m + 1);
        }
    }

    /// <summary>g_level(s) in a space of the given size.</summary>
    public static Real Of(int size, int level, Real s)
    {
        int index = (size * ModelLimits.Dimension) + level;

        // Also for a varying s, so that the tables exist before the first evaluator runs.
        double constant = Evaluate(index, s.Scale).Value;
        return s.IsConstant ? s.Graph.Constant(constant) : s.Graph.Apply(Operation.Coherent, s, s.Graph.Constant(index));
    }

    public static (double Value, double Slope) Evaluate(int index, double s)
    {
        var (size, level) = Math.DivRem(index, ModelLimits.Dimension);
        var tables = BySize[size] ??= new(size);
        return s < SeriesLimit ? tables.BySeries(level, s) : tables.BySpectrum(level, s);
    }

    private (double, double) BySeries(int level, double s)
    {
        double value = 0, slope = 0;
        for (int k = SeriesTerms - 1; k >= 0; k--)
        {
            slope = (slope * s) + value;
            value = (value * s) + series[level, k];
        }

        return (value, slope);
    }

    // a^+ - a is -i (a + a^+) in the basis i^n |n>.
    private (double, double) BySpectrum(int level, double s)
    {
        double r = Math.Sqrt(s), amplitude = 0, slope = 0;
        for (int m = 0; m < eigenvalues.Length; m++)
        {
            var (sin, cos) = Math.SinCos((level % 4 * Math.PI / 2) - (r * eigenvalues[m]));
            double weight = eigenvectors[level, m] * eigenvectors[0, m];
            amplitude += weight * cos;
            slope += weight * sin * eigenvalues[m];
        }

        double scale = Math.Pow(r, -level);
        return (scale * amplitude, scale * (slope - (level * amplitude / r)) / (2 * r));
    }
}
