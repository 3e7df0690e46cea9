using MathNet.Numerics.IntegralTransforms;
using OnlineSme.Detection;

namespace OnlineSme.Simulation;

/// <summary>One channel's samples, as weighted sums of the simulated cells' signal and noise, and of some fresh noise.</summary>
/// <remarks>
/// The fresh noise is what the cells do not determine, so that the samples have the detector's exact spectrum. A lone converter
/// on a carrier shares with the system only the noise near that carrier: the rotating-wave approximation.
/// </remarks>
internal sealed class SimulatedChannel
{
    // The carrier's cycles, on each side, over which the noise near it is picked out.
    private const double PickingCycles = 12;

    // Fresh noise is left out below this share of a sample's variance, and the tails of its weights below this share of itself.
    private const double NegligibleNoise = 1e-7, NegligibleTail = 1e-4;

    private readonly SampleResponse _response;
    private readonly int _samples, _perSample, _firstColumn;
    private readonly Complex[] _phases;
    private readonly Taps _signal, _noise, _fresh;

    /// <param name="response">The channel's.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="perSample">The cells in a sample.</param>
    /// <param name="lag">How much later than the cells' clock the channel's signal arrives.</param>
    /// <param name="firstColumn">Its first quadrature.</param>
    public SimulatedChannel(SampleResponse response, RecordFormat record, int perSample, double lag, int firstColumn)
    {
        _response = response;
        _samples = record.Samples;
        _perSample = perSample;
        _firstColumn = firstColumn;
        _phases = [.. Enumerable.Range(0, record.Samples).Select(j => response.Scale * response.Phase(j))];
        double cell = record.Dt / perSample;

        // A sample at an instant without a filter has the signal there, and its bin's Wiener increment.
        bool instant = !response.IsFiltered && record.Timing != RecordTiming.Average;
        _signal = OnCells(response.Weights, response.SliceWidth, cell, lag, blurred: instant);
        _noise = instant ? OnCells([1], record.Dt, cell, lag, blurred: false) : _signal;

        // Such samples cannot tell a carrier from its alias, whose image may be nearer.
        double carrier = instant ? Math.IEEERemainder(response.Path.Carrier, 0.5 / record.Dt) : response.Path.Carrier;
        _noise = response.Scale == 1 ? _noise : NearCarrier(_noise, carrier * cell);
        _fresh = Fresh(cell);
    }

    /// <summary>The first cell that it needs and the one after the last; cell 0 begins with sample 0.</summary>
    public int FirstCell => Math.Min(_signal.First, _noise.First);

    /// <inheritdoc cref="FirstCell"/>
    public int EndCell => ((_samples - 1) * _perSample) + Math.Max(_signal.End, _noise.End);

    /// <summary>Where cell 0 is in a simulated column.</summary>
    public int Origin { get; set; }

    /// <summary>The normal numbers that a shot takes.</summary>
    public int Normals => _fresh.Real.Length == 0 ? 0 : 2 * (_samples + _fresh.Real.Length);

    /// <inheritdoc cref="ShotPlan.Work"/>
    public double Work => (double)_samples * (100 + _signal.Real.Length + _noise.Real.Length + _fresh.Real.Length);

    /// <summary>Fills the channel's converters at gain 1.</summary>
    /// <param name="signal">The integral of s in each cell, [column, cell].</param>
    /// <param name="noise">dW likewise.</param>
    /// <param name="cells">The cells in a column.</param>
    /// <param name="normals">Fresh standard normal numbers.</param>
    /// <param name="samples">[converter, sample].</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Deliver(
        ReadOnlySpan<double> signal, ReadOnlySpan<double> noise, int cells, ReadOnlySpan<double> normals, Span<double> samples)
    {
        bool pair = _response.Path.Quadratures == 2;
        for (int j = 0; j < _samples; j++)
        {
            int at = (_firstColumn * cells) + Origin + (j * _perSample);
            Complex value = _phases[j] * (_signal.Sum(signal, at, pair ? cells : 0) + _noise.Sum(noise, at, pair ? cells : 0));
            value += Normals > 0 ? _fresh.Sum(normals, j, _response.Path.Heterodyne ? Normals / 2 : 0) : 0;
            samples[j] = value.Real;
            if (_response.Path.Heterodyne)
            {
                samples[_samples + j] = value.Imaginary;
            }
        }
    }

    // The mean of the weight in each cell. A blurred weight is spread over a cell's width, which interpolates between cells.
    private Taps OnCells(Complex[] newestFirst, double slice, double cell, double lag, bool blurred)
    {
        double end = _perSample - (lag / cell), width = slice / cell, blur = blurred ? 0.5 : 0;
        int first = (int)Math.Floor(end - (newestFirst.Length * width) - blur + 1e-9);
        var weights = new Complex[(int)Math.Ceiling(end + blur - 1e-9) - first];
        for (int i = 0; i < newestFirst.Length; i++)
        {
            double middle = end - ((i + 0.5) * width) - first, half = Math.Max(blur, width / 2);
            for (int c = Math.Max(0, (int)(middle - half)); c < Math.Min(weights.Length, middle + half); c++)
            {
                weights[c] += newestFirst[i]
                    * (width / (2 * half) * (Math.Min(c + 1, middle + half) - Math.Max(c, middle - half)));
            }
        }

        return new(weights, first);
    }

    // Keeps the envelope's frequencies up to half the carrier, and fades out those from there to the carrier.
    private static Taps NearCarrier(Taps taps, double cyclesPerCell)
    {
        int pad = (int)Math.Ceiling(PickingCycles / Math.Abs(cyclesPerCell)), length = taps.Real.Length + (2 * pad);
        var spectrum = new Complex[BitOperations.RoundUpToPowerOf2((uint)(2 * length))];
        taps.Values.CopyTo(spectrum, pad);
        Fourier.Forward(spectrum, FourierOptions.Matlab);
        for (int k = 0; k < spectrum.Length; k++)
        {
            double share = Math.Min(k, spectrum.Length - k) / (spectrum.Length * Math.Abs(cyclesPerCell));
            spectrum[k] *= Math.Pow(double.CosPi(Math.Clamp(share - 0.5, 0, 0.5)), 2) * (share < 1 ? 1 : 0);
        }

        Fourier.Inverse(spectrum, FourierOptions.Matlab);
        return new(spectrum[..length], taps.First - pad);
    }

    // The root of the spectrum that is missing, as weights on white noise at the samples' rate.
    private Taps Fresh(double cell)
    {
        Complex[] wanted = _response.Autocovariance, given = Autocorrelation(_noise.Values);
        int lags = Math.Max(wanted.Length, ((_noise.Real.Length - 1) / _perSample) + 1);
        var spectrum = new Complex[BitOperations.RoundUpToPowerOf2((uint)(8 * (lags + 16)))];
        for (int lag = 0; lag < lags; lag++)
        {
            Complex have = cell * Complex.Conjugate(given.ElementAtOrDefault(lag * _perSample))
                * _response.Phase(lag) / _response.Phase(0);
            spectrum[lag] = wanted.ElementAtOrDefault(lag) - (_response.Scale == 1 ? have : 2 * have.Real);
            spectrum[(spectrum.Length - lag) % spectrum.Length] = Complex.Conjugate(spectrum[lag]);
        }

        if (spectrum[0].Real < NegligibleNoise * wanted[0].Real)
        {
            return new([], 0);
        }

        Fourier.Forward(spectrum, FourierOptions.Matlab);
        spectrum = Array.ConvertAll(spectrum, power => (Complex)Math.Sqrt(Math.Max(0, power.Real)));
        Fourier.Inverse(spectrum, FourierOptions.Matlab);
        double total = spectrum.Sum(weight => Math.Pow(weight.Magnitude, 2)), tail = 0;
        int reach = spectrum.Length / 2;
        while (reach > 0 && (tail += 2 * Math.Pow(spectrum[reach].Magnitude, 2)) < NegligibleTail * total)
        {
            reach--;
        }

        return new(
            [.. Enumerable.Range(0, (2 * reach) + 1).Select(i => spectrum[(spectrum.Length + reach - i) % spectrum.Length])], 0);
    }

    // sum_i w[i + k] conj(w[i]), for k from 0.
    private static Complex[] Autocorrelation(Complex[] weights)
    {
        var power = new Complex[BitOperations.RoundUpToPowerOf2((uint)(2 * weights.Length))];
        weights.CopyTo(power, 0);
        Fourier.Forward(power, FourierOptions.Matlab);
        power = Array.ConvertAll(power, value => value * Complex.Conjugate(value));
        Fourier.Inverse(power, FourierOptions.Matlab);
        return power[..weights.Length];
    }

    /// <summary>Weights on consecutive cells, oldest first.</summary>
    private sealed record Taps(Complex[] Values, int First)
    {
        private readonly double[] _imaginary =
            Values.Any(value => value.Imaginary != 0) ? [.. Values.Select(z => z.Imaginary)] : [];

        public double[] Real { get; } = [.. Values.Select(value => value.Real)];

        public int End => First + Values.Length;

        // The imaginary part of the input, if it has one, lies so much further on.
        public Complex Sum(ReadOnlySpan<double> input, int at, int further)
        {
            ReadOnlySpan<double> x = input.Slice(at + First, Real.Length), y = input.Slice(at + First + further, Real.Length);
            Complex sum = new(TensorPrimitives.Dot(Real, x), further > 0 ? TensorPrimitives.Dot(Real, y) : 0);
            return _imaginary.Length == 0 || further == 0
                ? sum
                : sum + new Complex(-TensorPrimitives.Dot(_imaginary, y), TensorPrimitives.Dot(_imaginary, x));
        }
    }
}
