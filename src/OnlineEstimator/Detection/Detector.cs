namespace OnlineSme.Detection;

/// <summary>
/// One column's detector at given parameters: a delivered sample is Gain dY + Offset, with dY taken behind the low-pass filter
/// if there is one. Both are linear in the model's coefficients, so the coefficients' derivatives give their derivatives.
/// </summary>
/// <param name="Gain">What an increment dY of 1 adds to a sample. For a record of currents it includes the 1 / dt.</param>
/// <param name="Offset">In the delivered units.</param>
/// <param name="LowPass">The filter, which may be off.</param>
internal readonly record struct Detector(double Gain, double Offset, LowPass LowPass)
{
    /// <param name="column">The column.</param>
    /// <param name="record">Says what a sample is.</param>
    /// <param name="slots">The model's coefficients, or their derivatives along one parameter.</param>
    public static Detector Of(MonitoredColumn column, RecordFormat record, ReadOnlySpan<double> slots) => new(
        slots[column.Gain] * PerIncrement(record), slots[column.Offset], new(column.ResponseTime is int tau ? slots[tau] : 0));

    /// <summary>The size of the model's gain at which a sample's white noise has this standard deviation.</summary>
    public static double GainFor(double noise, RecordFormat record) => noise / (PerIncrement(record) * Math.Sqrt(record.Dt));

    /// <summary>The standard deviation of the white noise in the sum of the samples over a time.</summary>
    public double Noise(double time) => Math.Abs(Gain) * Math.Sqrt(time);

    /// <summary>The same detector, delivering in multiples of a unit.</summary>
    public Detector In(double unit) => this with { Gain = Gain / unit, Offset = Offset / unit };

    /// <summary>The detector that delivers sums of so many samples, and takes u = dY / sqrt(width) in place of dY.</summary>
    public Detector Summing(int samples, double width) => this with { Gain = Gain * Math.Sqrt(width), Offset = samples * Offset };

    [MethodImpl(Lanes.Inline)]
    public T Deliver<T>(in T increment)
        where T : unmanaged, ILanes<T> => T.MultiplyAdd(increment, Gain, T.Of(Offset));

    /// <summary>The way back, from a sample to its increment.</summary>
    [MethodImpl(Lanes.Inline)]
    public T Recover<T>(in T sample)
        where T : unmanaged, ILanes<T> => (sample - T.Of(Offset)) * (1 / Gain);

    private static double PerIncrement(RecordFormat record) => record.Values == RecordValues.Current ? 1 / record.Dt : 1;
}
