using OnlineSme.Detection;

namespace OnlineSme.Filtering;

/// <summary>
/// The <see cref="Whitener"/> of each channel for one width of bin, and the ideal bins that their results stand for.
/// </summary>
internal sealed class WhiteBins
{
    /// <summary>A record must have this many bins for a filter to settle in it.</summary>
    public const int LeastFiltered = 8;

    // A leading bin still sees the time before the record while its gain is off by this share.
    private const double Unsettled = 0.05;

    // Radians in a bin of the slow signal that measures a delay.
    private const double SlowTurn = 1e-3;

    // Channels whose bins are out of step by less than this share of one need no shift.
    private const double InStep = 1e-6;

    private readonly double _width;

    /// <param name="responses">One for each channel.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="width">The samples in a bin.</param>
    /// <param name="lags">How much later each channel's signal arrives than the first one's.</param>
    /// <param name="beginsLate">Whether the system already runs when the record begins.</param>
    /// <param name="switchedOn">
    /// Whether a <c>response_time</c> starts from zero at t = 0, so that its first bin is unlike the rest.
    /// </param>
    /// <exception cref="ModelException">Too few bins are left.</exception>
    public WhiteBins(SampleResponse[] responses, RecordFormat record, int width, double[] lags, bool beginsLate, bool switchedOn)
    {
        _width = width * record.Dt;
        int end = record.Samples - record.DropLast;
        int first = Math.Max(record.DropFirst, switchedOn ? (int)Math.Ceiling((-record.Start / record.Dt) - 1e-9) : 0);
        Whitener[] Whiten(int[] firsts)
        {
            int bins = (end - firsts.Max()) / width;
            return bins < (responses.Any(response => response.IsFiltered) ? LeastFiltered : 1)
                ? throw TooShort()
                : [.. responses.Select((response, c) => new Whitener(response, record, firsts[c], width, bins))];
        }

        // Each channel begins with the sample that saw the system at about the same time as the others' did.
        Whiteners = Whiten([.. responses.Select(_ => first)]);
        double[] late = [.. Whiteners.Select((each, c) =>
            lags[c] + (responses[c].IsFiltered || responses[c].Path.HasCarrier ? Delay(each) : 0))];
        int[] skips = [.. late.Select(time => (int)Math.Min(end, Math.Round((time - late.Min()) / record.Dt)))];
        Whiteners = skips.Max() > 0 ? Whiten([.. skips.Select(skip => first + skip)]) : Whiteners;
        double[] starts = [.. Whiteners.Select((each, c) => each.Start - late[c])];
        bool apart = starts.Max() - starts.Min() > InStep * _width;
        Shifts = apart ? [.. starts.Select(start => new BinShift((starts.Average() - start) / _width))] : null;

        Complex[][] steady = [.. Whiteners.Select(each => each.Transfer(0))];
        Gains = [.. steady.Select(each => Math.Min(1, Settled(each).Real))];
        int Leading(Complex[] gains, int c) => !responses[c].IsFiltered ? 0
            : 1 + Array.FindLastIndex(gains[..(gains.Length / 2)], gain => Math.Abs((gain.Real / Gains[c]) - 1) > Unsettled);
        Dropped = Math.Max(switchedOn ? 1 : 0, beginsLate ? steady.Select(Leading).Max() : 0);
        int count = Whiteners[0].Bins - Dropped - (apart ? 1 : 0);
        Bins = count > 0 ? new(_width, count, starts.Average() + (Dropped * _width)) : throw TooShort();
    }

    public Whitener[] Whiteners { get; }

    /// <summary>For each channel, what then brings its bins into step; null if they already are.</summary>
    public BinShift[]? Shifts { get; }

    /// <summary>For each channel, the share of a slow signal's amplitude that its bins hold.</summary>
    public double[] Gains { get; }

    /// <summary>The whiteners' leading bins that are left out.</summary>
    public int Dropped { get; }

    /// <summary>The ideal bins of the others, on the clock of the first channel's record.</summary>
    public RecordFormat Bins { get; }

    /// <summary>
    /// The largest share by which a channel's answer to a signal of this angular frequency is not an ideal bin's.
    /// </summary>
    public double Mismatch(double omega) => Whiteners.Select((each, c) =>
    {
        Complex ideal = Gains[c] * MathNet.Numerics.Trig.Sinc(omega * _width / Math.Tau)
            * Complex.FromPolarCoordinates(1, -omega * Delay(each));
        return ((Settled(each.Transfer(omega)) * (Shifts?[c].Error(omega * _width) ?? 1) / ideal) - 1).Magnitude;
    }).Max();

    private static ModelException TooShort() => new("too little of the record is left once its filters and delays are undone.");

    private static Complex Settled(Complex[] values) =>
        values[(values.Length / 2)..].Aggregate(Complex.Add) / ((values.Length + 1) / 2);

    private double Delay(Whitener whitener) => -Settled(whitener.Transfer(SlowTurn / _width)).Phase * _width / SlowTurn;
}
