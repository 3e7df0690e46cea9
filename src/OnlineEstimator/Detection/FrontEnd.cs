namespace OnlineSme.Detection;

/// <summary>Turns one setting's delivered shots into working vectors x, and back. Immutable and shared.</summary>
/// <remarks>
/// x is the kept samples, [column, bin], each divided by its column's <see cref="Units"/>. White noise then has variance 1 and
/// the paper's factors of dt drop out, so seconds and nanoseconds give the same numbers.
/// </remarks>
internal sealed class FrontEnd
{
    // In units of the noise. The checks take sixth powers, which must not overflow.
    private const double LargestSample = 1e20;

    private readonly MonitoredSystem _system;
    private readonly RecordFormat _record;

    public FrontEnd(MonitoredSystem system, RecordFormat record, ParameterBox box)
    {
        _system = system;
        _record = record;
        double[] slots = system.SlotsAtStart([.. box.Parameters.Select(p => p.Guess)]);
        Units = [.. system.Columns.Select(column => Detector.Of(column, record, slots).Noise(record.Dt))];
        if (!Units.All(double.IsNormal))
        {
            throw new ModelException("A gain is zero or undefined at the parameters' guess. Give a guess at which it is not.");
        }
    }

    /// <summary>Each column's white-noise amplitude in a delivered sample, with the gain at the parameters' guess.</summary>
    public double[] Units { get; }

    /// <summary>A column's detector, delivering in working units.</summary>
    public Detector DetectorOf(int column, ReadOnlySpan<double> slots) =>
        Detector.Of(_system.Columns[column], _record, slots).In(Units[column]);

    /// <summary>Fills x from a row, [column, sample] as delivered. Returns null, or what is wrong with the row.</summary>
    public string? Load(ReadOnlySpan<double> shot, Span<double> x)
    {
        if (shot.Length != Units.Length * _record.Samples)
        {
            return $"the shot has {shot.Length} numbers, but the model's has {Units.Length} x {_record.Samples}";
        }

        for (int k = 0; k < Units.Length; k++)
        {
            TensorPrimitives.Multiply(_record.KeptSamples(shot, k), 1 / Units[k], x.Slice(k * _record.Kept, _record.Kept));
        }

        return TensorPrimitives.SumOfSquares<double>(x) <= LargestSample * LargestSample ? null : FindBadSample(shot, x);
    }

    /// <summary>The middle of each kept bin.</summary>
    public double[] Times() =>
        [.. Enumerable.Range(_record.DropFirst, _record.Kept).Select(j => _record.Start + ((j + 0.5) * _record.Dt))];

    /// <summary>One column of a working vector, in the delivered units.</summary>
    public double[] Delivered(ReadOnlySpan<double> x, int column) =>
        Array.ConvertAll(x.Slice(column * _record.Kept, _record.Kept).ToArray(), value => value * Units[column]);

    private string? FindBadSample(ReadOnlySpan<double> shot, ReadOnlySpan<double> x)
    {
        int place = Array.FindIndex(x.ToArray(), value => !(Math.Abs(value) <= LargestSample));
        (int column, int bin) = Math.DivRem(place, _record.Kept);
        string which = $"sample {_record.DropFirst + bin} of column {column}";
        return place < 0 ? null : $"{which} is " + _record.KeptSamples(shot, column)[bin] switch
        {
            double.NaN => "NaN",
            double.PositiveInfinity or double.NegativeInfinity => "infinite",
            double value => Invariant($"{value:g3}, over 1e20 times the model's noise, and would overflow the sums"),
        };
    }
}
