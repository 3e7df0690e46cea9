using OnlineSme.Detection;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The cosines from which one channel is calibrated: the widest band in which its noise has the model's shape.</summary>
/// <remarks>
/// A spur is cut out. A filter that the model lacks makes the band shrink towards zero frequency, where its gain is 1.
/// </remarks>
internal sealed class NoiseBand
{
    private const int LeastLines = 4;

    // Lines that a declared filter weakens by more than this are mostly the digitiser's own noise.
    private const double Passed = 0.25;

    // Noise that falls with the square of the frequency has a mean that is off by this share of the gap between its halves.
    private const double BiasPerTrend = 2.0 / 3;

    private readonly int[] _converters;
    private readonly double _dof;
    private readonly double[] _ratios, _weights, _expected;
    private readonly List<int> _lines = [];

    // The trend of the last band that was too wide, or 0.
    private readonly double _widerTrend;

    /// <param name="converters">The channel's one or two.</param>
    /// <param name="measured">The spectra of the shots.</param>
    /// <param name="expected">The model's.</param>
    /// <param name="detector">The model's without the state's part.</param>
    /// <param name="dof">The degrees of freedom of each line.</param>
    public NoiseBand(int[] converters, NoiseLine[][] measured, NoiseLine[][] expected, NoiseLine[][] detector, double dof)
    {
        _converters = converters;
        _dof = dof;
        double[] Total(NoiseLine[][] spectra) =>
            [.. spectra[converters[0]].Select((_, n) => converters.Sum(k => spectra[k][n].Variance))];
        double[] white = Total(detector);
        _expected = Total(expected);
        _ratios = [.. Total(measured).Select((variance, n) => variance / _expected[n])];

        // What the state adds is less well known, and far from normal.
        _weights = [.. white.Select((variance, n) => Math.Pow(Math.Min(1, variance / _expected[n]), 2))];
        double least = Math.Min(Passed * white.Max(), white.OrderDescending().Take(LeastLines).Last());
        int[] passed = [.. Enumerable.Range(0, white.Length).Where(n => white[n] >= least)];
        for (int size = passed.Length; !(IsFlat = TryBand(passed[..size])) && size > LeastLines;)
        {
            _widerTrend = Trend(_lines).Value;
            size = Math.Max(LeastLines, size / 2);
        }
    }

    /// <summary>False if not even the slowest few cosines agree.</summary>
    public bool IsFlat { get; }

    /// <summary>The degrees of freedom of one converter's level.</summary>
    public double Dof => _dof * Count(_lines);

    /// <summary>The share of the noise that the state adds.</summary>
    public double StateShare => 1 - (_lines.Sum(n => _weights[n] * Math.Sqrt(_weights[n])) / _lines.Sum(n => _weights[n]));

    /// <summary>The relative error that the band's shape leaves in the gain, beyond that of chance.</summary>
    public double Doubt
    {
        get
        {
            var (trend, error) = Trend(_lines);
            double level = Level(_lines), scatter = Math.Sqrt(_lines.Average(n => Math.Pow((_ratios[n] / level) - 1, 2)));
            double seen = Math.Sqrt(Math.Max(0, (trend * trend) - (4 * error * error)));

            // A slope that showed in twice the band is still there, at up to a quarter, even if chance now hides it.
            double hidden = Math.Min(Math.Abs(_widerTrend) / 4, double.Hypot(trend, error));
            return (IsFlat ? BiasPerTrend * Math.Max(seen, hidden) : scatter) / 2;
        }
    }

    /// <summary>Fills the channel's part of the mixer that turns the expected noise into the measured one.</summary>
    public void Solve(NoiseLine[][] measured, NoiseLine[][] expected, Mixer mixer)
    {
        // The Cholesky factor of the pooled 2 x 2 covariance.
        (double I, double Lean, double Q) Factor(NoiseLine[][] spectra)
        {
            double Sum(int k, Func<NoiseLine, double> part) => _lines.Sum(n => _weights[n] / _expected[n] * part(spectra[k][n]));
            double first = Math.Sqrt(Sum(_converters[0], line => line.Variance));
            double lean = Sum(_converters[^1], line => line.WithI) / first;
            return (first, lean, Math.Sqrt(Math.Max(0, Sum(_converters[^1], line => line.Variance) - (lean * lean))));
        }

        var (have, want) = (Factor(measured), Factor(expected));
        mixer.Gains[_converters[0]] = have.I / want.I;
        if (_converters is [_, int q])
        {
            mixer.Gains[q] = have.Q / want.Q;
            mixer.Leans[q] = (have.Lean - (mixer.Gains[q] * want.Lean)) / want.I;
        }
    }

    private double Count(IEnumerable<int> lines) =>
        Math.Pow(lines.Sum(n => _weights[n]), 2) / lines.Sum(n => _weights[n] * _weights[n]);

    private double Level(IEnumerable<int> lines) => lines.Sum(n => _weights[n] * _ratios[n]) / lines.Sum(n => _weights[n]);

    // How many standard deviations a line lies from the others, beyond what is tolerated.
    private double Deviation(int line)
    {
        int[] others = [.. _lines.Where(n => n != line)];
        double gap = Math.Log(_ratios[line] / Level(others));
        double beyond = Math.CopySign(Math.Max(0, Math.Abs(gap) - TestLevels.FlatNoise), gap);
        return Tails.Deviate(Math.Exp(beyond), _dof * _converters.Length / (1 + (1 / Count(others))));
    }

    // The logarithm of the faster half's level over the slower half's, and its standard error.
    private (double Value, double Error) Trend(List<int> lines)
    {
        List<int> slow = lines[..(lines.Count / 2)], fast = lines[(lines.Count / 2)..];
        return slow.Count == 0
            ? (0, 1)
            : (Math.Log(Level(fast) / Level(slow)),
                Math.Sqrt(2 * ((1 / Count(slow)) + (1 / Count(fast))) / (_dof * _converters.Length)));
    }

    private bool TryBand(int[] lines)
    {
        _lines.Clear();
        _lines.AddRange(lines);
        while (4 * (_lines.Count - 1) >= 3 * lines.Length && _lines.MaxBy(Deviation) is var worst
            && Deviation(worst) > TestLevels.Spur)
        {
            _lines.Remove(worst);
        }

        var (trend, error) = Trend(_lines);
        return _lines.Count == 1 || (Math.Abs(trend) - TestLevels.FlatNoise < TestLevels.NoiseTrend * error
            && _lines.All(line => Math.Abs(Deviation(line)) < TestLevels.NoiseDeviations));
    }
}
