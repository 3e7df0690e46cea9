using MathNet.Numerics.IntegralTransforms;

namespace OnlineSme.Detection;

/// <summary>
/// How one sample of a channel weighs the past, through its filters, its carrier and its bin. The mean, the covariance, the
/// simulator and the likelihood all start from this. Immutable.
/// </summary>
/// <remarks>
/// With dZ the channel's record at baseband (dY, or dY_I + i dY_Q under a carrier), sample j is gain times
/// <code>
/// Phase(j) * integral of w(age) dZ(end of bin j - age),     Phase(j) = exp(2 pi i carrier t_j),
/// </code>
/// of which I is the real part and Q the imaginary. A lone converter takes sqrt(2) times the real part. The weight w is held
/// as its means over slices of a sample.
/// </remarks>
internal sealed class SampleResponse
{
    /// <summary>The slices in a sample are a multiple of this.</summary>
    public const int SliceMultiple = 4;

    // Slices in the time of the filter's detail, or of a carrier's cycle. The noise's variance is then right to 1e-4.
    private const int SlicesPerDetail = 32;
    private const int LeastSlices = 8, MostSlices = 1024, MostWeights = 1 << 20;

    // A lone converter's noise has a kink at zero frequency, which gives it a tail of so many samples.
    private const int KinkTail = 64;

    private readonly RecordFormat _record;
    private readonly Lazy<Complex[]> _autocovariance;

    /// <param name="path">The channel's detector.</param>
    /// <param name="record">The bins.</param>
    /// <param name="lowPass">Its <c>response_time</c>, here as a filter that has always been running; it may be off.</param>
    /// <param name="slices">The slices in a sample, if they must match those of another response.</param>
    public SampleResponse(ChannelPath path, RecordFormat record, LowPass lowPass = default, int? slices = null)
    {
        Path = path;
        _record = record;
        StepResponse? first =
            path.Filter is { } filter ? StepResponse.Of(filter) : lowPass.IsOn ? StepResponse.Of(lowPass) : null;
        LowPass second = path.Filter is null ? default : lowPass;
        IsFiltered = first is not null;
        Detail = first?.Detail ?? double.PositiveInfinity;
        double memory = (first?.Memory ?? 0) + (second.IsOn ? StepResponse.Of(second).Memory : 0);
        Slices = slices ?? ChooseSlices(memory);
        int length = (int)Math.Min(MostWeights, Math.Ceiling(memory / record.Dt) * Slices) + Slices;
        double[] impulse = Impulse(first, length);
        if (second.IsOn)
        {
            second.Smooth(impulse, SliceWidth);
        }

        Weights = record.Timing == RecordTiming.Average ? OverBin(impulse) : AtInstant(impulse);
        _autocovariance = new(FindAutocovariance);
    }

    public ChannelPath Path { get; }

    /// <summary>Without a filter, the samples' noise is white.</summary>
    public bool IsFiltered { get; }

    /// <inheritdoc cref="StepResponse.Detail"/>
    public double Detail { get; }

    /// <summary>The slices in a sample.</summary>
    public int Slices { get; }

    public double SliceWidth => _record.Dt / Slices;

    /// <summary>w in each slice, newest first. They cover whole samples.</summary>
    public Complex[] Weights { get; }

    /// <summary>The factor on a converter's part of the complex sample.</summary>
    public double Scale => Path is { HasCarrier: true, Heterodyne: false } ? Math.Sqrt(2) : 1;

    /// <summary>
    /// The detector's noise at gain 1, from lag 0 on. The real part is a converter's covariance with itself so many samples
    /// earlier, and the imaginary part that of Q with the earlier I.
    /// </summary>
    public Complex[] Autocovariance => _autocovariance.Value;

    /// <summary>The carrier's phase at a delivered sample, which need not be a whole number.</summary>
    public static Complex Phase(double carrier, RecordFormat record, double sample)
    {
        double within = record.Timing switch { RecordTiming.Start => 0, RecordTiming.End => 1, _ => 0.5 };
        return Turn(carrier * (record.Start + ((sample + within) * record.Dt)));
    }

    /// <inheritdoc cref="Phase(double, RecordFormat, double)"/>
    public Complex Phase(double sample) => Phase(Path.Carrier, _record, sample);

    /// <summary>The covariance of two converters' samples, the first of them so many samples after the second.</summary>
    public double Covariance(bool firstIsQ, bool secondIsQ, int lag)
    {
        Complex value = Math.Abs(lag) < Autocovariance.Length ? Autocovariance[Math.Abs(lag)] : 0;
        return firstIsQ == secondIsQ ? value.Real : firstIsQ == lag > 0 ? value.Imaginary : -value.Imaginary;
    }

    private static Complex Turn(double cycles) => new(double.CosPi(2 * cycles), double.SinPi(2 * cycles));

    private int ChooseSlices(double memory)
    {
        bool instant = !IsFiltered && _record.Timing != RecordTiming.Average;
        double wanted = SlicesPerDetail * _record.Dt * Math.Max(Math.Abs(Path.Carrier), 1 / Detail);
        int most = (int)Math.Clamp(MostWeights * _record.Dt / (memory + _record.Dt), SliceMultiple, 4 * MostSlices);
        int least = (int)Math.Min(most, instant ? MostSlices / 4 : Math.Clamp(wanted, LeastSlices, MostSlices));
        least -= least % SliceMultiple;
        if (Path.Filter is not ChannelFilter.Fir fir)
        {
            return least;
        }

        // The steps of an FIR filter should fall between slices. Where they cannot, finer slices make up for it.
        int slices = least;
        bool Fits() => fir.Step * slices / _record.Dt is var count && Math.Abs(count - Math.Round(count)) < 1e-7;
        while (!Fits() && slices + SliceMultiple <= Math.Min(most, 8 * least))
        {
            slices += SliceMultiple;
        }

        return slices;
    }

    // The share of an input that comes out so many slices later. A bin also takes in the slice that is just ending.
    private double[] Impulse(StepResponse? step, int length)
    {
        var shares = new double[length];
        double ahead = _record.Timing == RecordTiming.Average ? 0.5 : 1, before = 0;
        for (int i = 0; i < length; i++)
        {
            double now = step is null || i == length - 1 ? 1 : step.At((i + ahead) * SliceWidth);
            shares[i] = now - before;
            before = now;
        }

        return shares;
    }

    private Complex[] OverBin(double[] impulse)
    {
        // Slice m of the bin has the carrier's mean there. That is geometric in m, so the sum over the bin is a recursion.
        double cycles = Path.Carrier * SliceWidth;
        Complex ratio = Turn(-cycles), whole = Turn(-cycles * Slices), sum = 0;
        Complex newest = Turn(cycles * (Slices - 1) / 2) * MathNet.Numerics.Trig.Sinc(cycles);
        var weights = new Complex[IsFiltered ? impulse.Length + Slices : Slices];
        for (int i = 0; i < weights.Length; i++)
        {
            sum = (ratio * sum) + impulse.ElementAtOrDefault(i) - (whole * impulse.ElementAtOrDefault(i - Slices));
            weights[i] = newest * sum;
        }

        return weights;
    }

    private Complex[] AtInstant(double[] impulse)
    {
        int wait = _record.Timing == RecordTiming.End ? 0 : IsFiltered ? Slices : Slices - 1;
        var weights = new Complex[impulse.Length + Slices];
        for (int i = 0; i < impulse.Length; i++)
        {
            weights[wait + i] = Slices * impulse[i];
        }

        return weights;
    }

    private Complex[] FindAutocovariance()
    {
        if (!IsFiltered)
        {
            return [_record.Dt];
        }

        bool lone = Scale != 1;
        int lags = (Weights.Length / Slices) + (lone ? KinkTail : 0);
        var power = new Complex[BitOperations.RoundUpToPowerOf2((uint)(2 * lags * Slices))];
        Weights.CopyTo(power, 0);
        Fourier.Forward(power, FourierOptions.Matlab);
        for (int k = 0; k < power.Length; k++)
        {
            // One real current has no noise of its own beyond zero frequency; that is the mirror image of what lies before.
            double slot = (k < power.Length / 2 ? k : k - power.Length) + (Path.Carrier * SliceWidth * power.Length);
            double share = lone ? Math.Clamp((2 * slot * Math.Sign(Path.Carrier)) + 1, 0, 2) : 1;
            power[k] = share * SliceWidth * (power[k] * Complex.Conjugate(power[k])).Real;
        }

        Fourier.Inverse(power, FourierOptions.Matlab);
        Complex[] values =
            [.. Enumerable.Range(0, lags).Select(lag => power[lag * Slices] * Turn(Path.Carrier * lag * _record.Dt))
            .Select(value => Path is { Heterodyne: true, HasCarrier: true } ? value : value.Real)];
        return values[..(1 + Array.FindLastIndex(values, value => value.Magnitude > 1e-9 * values[0].Real))];
    }
}
