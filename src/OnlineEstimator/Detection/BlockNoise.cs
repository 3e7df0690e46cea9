namespace OnlineSme.Detection;

/// <summary>
/// The detector's noise in the sums v_b of a channel's samples over blocks, each sample turned back by the carrier's phase.
/// </summary>
/// <remarks>
/// v_b is complex, but for a lone converter without a carrier. E[v_b conj(v_c)] depends only on b - c. So does E[v_b v_c], which
/// two converters do not have, once the phases at the two blocks' first samples are taken out.
/// </remarks>
internal sealed class BlockNoise
{
    private const double Negligible = 1e-8;
    private const int Frequencies = 64;

    private readonly Complex[] _proper, _improper;

    /// <param name="response">The channel's.</param>
    /// <param name="width">The samples in a block.</param>
    /// <param name="lags">How many lags to keep; by default, all that matter.</param>
    public BlockNoise(SampleResponse response, int width, int? lags = null)
    {
        Complex Back(int samples) => response.Phase(0) / response.Phase(samples);
        Complex Sample(int lag) =>
            new(response.Covariance(false, false, lag), response.Path.Heterodyne ? response.Covariance(true, false, lag) : 0);

        // For each lag m within a pair of blocks, the sum of the phases of the pairs of samples that have it.
        int[] within = [.. Enumerable.Range(1 - width, (2 * width) - 1)];
        Complex[] running = new Complex[width + 1];
        for (int j = 0; j < width; j++)
        {
            running[j + 1] = running[j] + Back(2 * j);
        }

        Complex Sum(Func<int, Complex> term) => within.Aggregate(Complex.Zero, (sum, m) => sum + term(m));
        var all = Enumerable.Range(0, lags ?? (((response.Autocovariance.Length + width - 2) / width) + 1));
        double converters = response.Path.Heterodyne ? 2 : 1;
        _proper =
            [.. all.Select(k => converters * Sum(m => (width - Math.Abs(m)) * Back((k * width) + m) * Sample((k * width) + m)))];
        _improper = [.. all.Select(k => response.Path.Heterodyne
            ? 0
            : Sum(m => Back(Math.Abs(m)) * running[width - Math.Abs(m)] * Sample((k * width) + m)))];
        Lags = lags ?? (1 + Array.FindLastIndex(_proper, value => value.Magnitude > Negligible * _proper[0].Real));
    }

    /// <summary>Blocks that are this many apart are independent.</summary>
    public int Lags { get; }

    /// <summary>How many times whitening must raise the weakest frequency's amplitude over that of zero frequency.</summary>
    public double Amplification
    {
        get
        {
            double Power(int f) => _proper[0].Real + Enumerable.Range(1, Lags - 1)
                .Sum(k => 2 * (_proper[k] * Complex.FromPolarCoordinates(1, Math.Tau * k * f / Frequencies)).Real);
            return Math.Sqrt(Power(0) / Math.Max(0, Enumerable.Range(0, Frequencies).Min(Power)));
        }
    }

    /// <summary>The covariance of a part of one block's sum with a part of an earlier block's.</summary>
    /// <param name="lag">How many blocks earlier; less than <see cref="Lags"/>.</param>
    /// <param name="imaginary">Which part of the later sum.</param>
    /// <param name="earlierImaginary">Which part of the earlier.</param>
    /// <param name="phases">The product of the carrier's phases at the two blocks' first samples.</param>
    public double Covariance(int lag, bool imaginary, bool earlierImaginary, Complex phases)
    {
        Complex improper = _improper[lag] / phases;
        Complex sum = (earlierImaginary ? improper - _proper[lag] : improper + _proper[lag]) / 2;
        return imaginary != earlierImaginary ? sum.Imaginary : imaginary ? -sum.Real : sum.Real;
    }
}
