namespace OnlineSme.Detection;

/// <summary>Turns one channel's samples at gain 1 into bins at baseband whose detector noise is white. Immutable.</summary>
/// <remarks>
/// The samples are demodulated and summed in blocks, v, and u = L^-1 v, where L L^T is their banded <see cref="BlockNoise"/>.
/// That is causal and exact. It undoes the filter up to a delay, and up to the share of the signal that sampling has lost.
/// </remarks>
internal sealed class Whitener
{
    // Keeps the factorisation regular where a filter has a null.
    private const double Floor = 1e-10;

    private readonly SampleResponse _response;
    private readonly RecordFormat _record;
    private readonly int _first, _width, _band;

    // The carrier's phase at each sample that is used, with the sign of the response.
    private readonly double[] _cos, _sin;

    // Row i of L: its `_band` elements up to the diagonal. I and Q take turns.
    private readonly double[] _factor;

    /// <param name="response">The channel's.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="first">The first delivered sample to use.</param>
    /// <param name="width">The samples in a bin.</param>
    /// <param name="bins">How many bins.</param>
    /// <param name="like">Another whitener, for nearly the same response, whose band this one must share.</param>
    public Whitener(SampleResponse response, RecordFormat record, int first, int width, int bins, Whitener? like = null)
    {
        _response = response;
        _record = record;
        _first = first;
        _width = width;
        Bins = bins;
        double sign = Math.CopySign(1, response.Weights.Sum(weight => weight.Real));
        Complex[] phases = [.. Enumerable.Range(first, width * bins).Select(j => sign * response.Phase(j))];
        _cos = [.. phases.Select(phase => phase.Real)];
        _sin = [.. phases.Select(phase => phase.Imaginary)];

        var noise = new BlockNoise(response, width, like?._band / Parts);
        _band = Parts * Math.Min(noise.Lags, bins);
        _factor = new double[Length * _band];
        for (int i = 0; i < Length; i++)
        {
            for (int j = Math.Max(0, i + 1 - _band); j <= i; j++)
            {
                int lag = (i / Parts) - (j / Parts), shared = j - Math.Max(0, i + 1 - _band);
                double covariance = lag >= _band / Parts ? 0
                    : noise.Covariance(
                        lag, i % Parts == 1, j % Parts == 1, phases[i / Parts * width] * phases[j / Parts * width]);
                double rest = covariance - TensorPrimitives.Dot(Row(i, j - shared, shared), Row(j, j - shared, shared));
                _factor[((i + 1) * _band) - 1 - i + j] =
                    j < i ? rest / Diagonal(j) : Math.Sqrt(Math.Max(rest, Floor * covariance));
            }
        }
    }

    public int Bins { get; }

    /// <summary>The numbers of a bin: one, or I and Q.</summary>
    public int Parts => _response.Path.Quadratures;

    /// <summary>A result is [bin, part].</summary>
    public int Length => Bins * Parts;

    /// <summary>When the first block begins, on the record's clock.</summary>
    public double Start => _record.Start + (_first * _record.Dt);

    /// <summary>log |d u / d v| of the bins from this one on.</summary>
    public double LogJacobian(int firstBin) =>
        -Enumerable.Range(0, Length).Skip(firstBin * Parts).Sum(i => Math.Log(Diagonal(i)));

    /// <summary>The same bins for a slightly different response.</summary>
    public Whitener With(SampleResponse response) => new(response, _record, _first, _width, Bins, this);

    /// <param name="first">All delivered samples of the channel's first converter.</param>
    /// <param name="second">Those of Q, if it has one.</param>
    /// <param name="u">The result.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> first, ReadOnlySpan<double> second, Span<double> u)
    {
        for (int b = 0; b < Bins; b++)
        {
            ReadOnlySpan<double> cos = _cos.AsSpan(b * _width, _width), sin = _sin.AsSpan(b * _width, _width);
            ReadOnlySpan<double> x = first.Slice(_first + (b * _width), _width);
            ReadOnlySpan<double> y = second.IsEmpty ? [] : second.Slice(_first + (b * _width), _width);
            u[b * Parts] = TensorPrimitives.Dot(cos, x) + (y.IsEmpty ? 0 : TensorPrimitives.Dot(sin, y));
            if (Parts == 2)
            {
                u[(2 * b) + 1] = (y.IsEmpty ? 0 : TensorPrimitives.Dot(cos, y)) - TensorPrimitives.Dot(sin, x);
            }
        }

        Solve(u);
    }

    /// <summary>What u would gain if the same samples went through a slightly different whitener.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Change(Whitener other, ReadOnlySpan<double> u, Span<double> change)
    {
        for (int i = 0; i < Length; i++)
        {
            int count = Math.Min(_band, i + 1), from = i + 1 - count;
            change[i] = TensorPrimitives.Dot(Row(i, from, count), u.Slice(from, count))
                - TensorPrimitives.Dot(other.Row(i, from, count), u.Slice(from, count));
        }

        Solve(change);
    }

    /// <summary>
    /// Each bin's answer to the signal exp(i omega t), over sqrt(bin width) times that signal at the middle of its block. An
    /// ideal bin gives sinc(omega width / 2).
    /// </summary>
    public Complex[] Transfer(double omega)
    {
        Complex Wave(double time) => Complex.FromPolarCoordinates(1, omega * time);
        double slice = _response.SliceWidth, width = _width * _record.Dt;
        double sign = Math.CopySign(1, _response.Weights.Sum(w => w.Real));
        Complex ofSample = _response.Weights.Select((weight, age) => weight.Real * slice * Wave(-(age + 0.5) * slice))
            .Aggregate(Complex.Add);
        Complex ofBlock = Enumerable.Range(1, _width).Select(j => Wave((j * _record.Dt) - (width / 2))).Aggregate(Complex.Add);
        double[] real = new double[Length], imaginary = new double[Length];
        for (int b = 0; b < Bins; b++)
        {
            Complex sum = sign * ofSample * ofBlock * Wave(b * width) / _response.Scale;
            real[b * Parts] = sum.Real;
            imaginary[b * Parts] = sum.Imaginary;
        }

        Solve(real);
        Solve(imaginary);
        return [.. Enumerable.Range(0, Bins)
            .Select(b => new Complex(real[b * Parts], imaginary[b * Parts]) / (Math.Sqrt(width) * Wave(b * width)))];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve(Span<double> v)
    {
        for (int i = 0; i < Length; i++)
        {
            int count = Math.Min(_band - 1, i);
            v[i] = (v[i] - TensorPrimitives.Dot(Row(i, i - count, count), v.Slice(i - count, count))) / Diagonal(i);
        }
    }

    private double Diagonal(int row) => _factor[((row + 1) * _band) - 1];

    private ReadOnlySpan<double> Row(int row, int firstColumn, int count) =>
        _factor.AsSpan(((row + 1) * _band) - 1 - row + firstColumn, count);
}
