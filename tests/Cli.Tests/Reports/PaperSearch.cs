using System.Numerics;

namespace OnlineSme.Cli.Tests;

/// <summary>
/// The paper's maximisation, from its closed form and with none of our code: a grid of spacing 0.05 over [0, 10]^2, and bounded
/// Gauss-Newton steps from the eight highest peaks that lie at least 0.15 apart.
/// </summary>
internal sealed class PaperSearch
{
    private const int Side = 201;
    private const double Spacing = 0.05, Bound = 10;

    private readonly double dt;
    private readonly int samples;
    private readonly double[][] grid;

    public PaperSearch(double dt, int samples)
    {
        (this.dt, this.samples) = (dt, samples);
        grid = [.. Enumerable.Range(0, Side * Side).Select(at => Signal(at / Side * Spacing, at % Side * Spacing))];
    }

    public double Contrast(double[] mean, double alpha, double beta) => Contrast(mean, Signal(alpha, beta));

    /// <summary>The highest contrast that it finds for this mean record.</summary>
    public double Maximum(double[] mean)
    {
        var values = Array.ConvertAll(grid, signal => Contrast(mean, signal));
        var starts = new List<(int I, int J)>();
        foreach (var at in Enumerable.Range(0, values.Length).Where(at => IsPeak(values, at)).OrderByDescending(at => values[at]))
        {
            var (i, j) = Math.DivRem(at, Side);
            if (starts.Count < 8 && starts.TrueForAll(start => double.Hypot(start.I - i, start.J - j) >= 3))
            {
                starts.Add((i, j));
            }
        }

        return starts.Max(start => Refine(mean, start.I * Spacing, start.J * Spacing));
    }

    private static bool IsPeak(double[] values, int at)
    {
        var (i, j) = Math.DivRem(at, Side);
        for (var k = Math.Max(i - 1, 0); k <= Math.Min(i + 1, Side - 1); k++)
        {
            for (var l = Math.Max(j - 1, 0); l <= Math.Min(j + 1, Side - 1); l++)
            {
                if (values[(k * Side) + l] > values[at])
                {
                    return false;
                }
            }
        }

        return true;
    }

    private static double Dot(double[] x, double[] y) => System.Numerics.Tensors.TensorPrimitives.Dot<double>(x, y);

    private double Contrast(double[] mean, double[] signal) => Dot(signal, mean) - (dt / 2 * Dot(signal, signal));

    // h = 2 beta z at the start of each bin, where z'' + 2 beta^2 z' + alpha^2 z = 0, z(0) = 1 and z'(0) = 0. With
    // w^2 = beta^4 - alpha^2, one bin multiplies (y, z) by exp(-beta^2 dt) (cosh(w dt) + sinh(w dt) / w [[-beta^2, -alpha],
    // [alpha, beta^2]]).
    private double[] Signal(double alpha, double beta)
    {
        var rate = beta * beta;
        var w = Complex.Sqrt((rate * rate) - (alpha * alpha));
        var even = Math.Exp(-rate * dt) * Complex.Cosh(w * dt).Real;
        var odd = Math.Exp(-rate * dt) * (w.Magnitude < 1e-9 ? dt : (Complex.Sinh(w * dt) / w).Real);
        var (signal, y, z) = (new double[samples], 0.0, 1.0);
        for (var j = 0; j < samples; j++)
        {
            signal[j] = 2 * beta * z;
            (y, z) = ((even * y) - (odd * ((rate * y) + (alpha * z))), (even * z) + (odd * ((alpha * y) + (rate * z))));
        }

        return signal;
    }

    private double Refine(double[] mean, double alpha, double beta)
    {
        var best = Contrast(mean, alpha, beta);
        for (var iteration = 0; iteration < 200; iteration++)
        {
            var ((stepAlpha, stepBeta), before) = (Step(mean, alpha, beta), best);
            for (var length = 1.0; length > 1e-9 && best == before; length /= 2)
            {
                var (a, b) =
                    (Math.Clamp(alpha + (length * stepAlpha), 0, Bound), Math.Clamp(beta + (length * stepBeta), 0, Bound));
                if (Contrast(mean, a, b) is var value && value > best)
                {
                    (alpha, beta, best) = (a, b, value);
                }
            }

            if (best - before < 1e-12)
            {
                break;
            }
        }

        return best;
    }

    private (double Alpha, double Beta) Step(double[] mean, double alpha, double beta)
    {
        const double H = 1e-5;
        double[] Slope(double da, double db) =>
            [.. Signal(alpha + da, beta + db).Zip(Signal(alpha - da, beta - db), (up, down) => (up - down) / (2 * H))];
        static bool Held(double value, double score) => (value <= 0 && score <= 0) || (value >= Bound && score >= 0);

        double[] residual = [.. mean.Zip(Signal(alpha, beta), (x, h) => (x / dt) - h)], a = Slope(H, 0), b = Slope(0, H);
        var (scoreA, scoreB, aa, ab, bb) = (Dot(a, residual), Dot(b, residual), Dot(a, a) + 1e-12, Dot(a, b), Dot(b, b) + 1e-12);
        var determinant = (aa * bb) - (ab * ab);
        return Held(alpha, scoreA) || Held(beta, scoreB)
            ? (scoreA / aa, scoreB / bb)
            : (((bb * scoreA) - (ab * scoreB)) / determinant, ((aa * scoreB) - (ab * scoreA)) / determinant);
    }
}
