namespace OnlineSme.Detection;

/// <summary>Turns one setting's delivered shots into working vectors x. Immutable and shared.</summary>
/// <remarks>
/// x is [converter, bin]: the kept samples, or what a <see cref="Decimator"/> makes of them, each divided by its converter's
/// <see cref="Units"/>. White noise then has variance 1 and the paper's factors of dt drop out, so seconds and nanoseconds give
/// the same numbers.
/// </remarks>
internal sealed class FrontEnd
{
    // In units of the noise. The checks take sixth powers, which must not overflow.
    private const double LargestSample = 1e20;

    // For each decimated converter, what a constant 1 becomes.
    private readonly double[]?[] _constants;

    public FrontEnd(MonitoredSystem system, RecordFormat record, ParameterBox box, Decimator?[]? decimators = null)
    {
        System = system;
        Record = record;
        Decimators = decimators ?? new Decimator?[Converters.Length];
        Bins = Decimators[0]?.Length ?? record.Kept;
        double[] slots = system.SlotsAtStart([.. box.Parameters.Select(p => p.Guess)]);
        Units = [.. Converters.Select(each => Detector.Of(system.Columns[each.Column], record, slots).Noise(record.Dt))];
        if (!Units.All(double.IsNormal))
        {
            throw new ModelException("A gain is zero or undefined at the parameters' guess. Give a guess at which it is not.");
        }

        _constants = [.. Decimators.Select(decimator => decimator is null ? null : new double[Bins])];
        foreach (var (k, decimator) in Decimators.Index())
        {
            decimator?.Apply([.. Enumerable.Repeat(1.0, record.Kept)], _constants[k]);
        }
    }

    public MonitoredSystem System { get; }

    public RecordFormat Record { get; }

    public Converter[] Converters => System.Converters;

    /// <summary>One for each converter, or all null.</summary>
    public Decimator?[] Decimators { get; }

    public bool Decimates => Decimators[0] is not null;

    /// <summary>The numbers in a working column.</summary>
    public int Bins { get; }

    /// <summary>Each converter's white-noise amplitude in a delivered sample, with the gain at the parameters' guess.</summary>
    public double[] Units { get; }

    /// <summary>A converter's detector, delivering in working units.</summary>
    public Detector DetectorOf(int converter, ReadOnlySpan<double> slots) =>
        Detector.Of(System.Columns[Converters[converter].Column], Record, slots).In(Units[converter]);

    /// <summary>Each converter's response; with the model's coefficients, it includes the <c>response_time</c>.</summary>
    public SampleResponse[] Responses(double[]? slots)
    {
        var responses = new SampleResponse[Converters.Length];
        foreach (var (k, converter) in Converters.Index())
        {
            responses[k] = converter.IsQ
                ? responses[k - 1]
                : new(converter.Path, Record, slots is null ? default : DetectorOf(k, slots).LowPass);
        }

        return responses;
    }

    /// <summary>One converter's part of a working vector.</summary>
    public Span<double> Column(Span<double> x, int converter) => x.Slice(converter * Bins, Bins);

    /// <summary>Fills x from a row, [column, sample] as delivered. Returns null, or what is wrong with the row.</summary>
    public string? Load(ReadOnlySpan<double> shot, Span<double> x)
    {
        if (shot.Length != Units.Length * Record.Samples)
        {
            return $"the shot has {shot.Length} numbers, but the model's has {Units.Length} x {Record.Samples}";
        }

        for (int k = 0; k < Units.Length; k++)
        {
            Reduce(k, Record.KeptSamples(shot, k), Column(x, k), 1 / Units[k]);
        }

        return IsModerate(x) ? null : FindBadSample(shot);
    }

    /// <summary>The same, to the last bit, for 16-bit counts. False if they must be taken as doubles instead.</summary>
    /// <remarks>Only a <see cref="Decimator"/> gains by reading them as they are.</remarks>
    public bool TryLoad<TCount>(ReadOnlySpan<TCount> shot, Span<double> x)
        where TCount : unmanaged, IBinaryInteger<TCount>
    {
        if (!Decimates || shot.Length != Units.Length * Record.Samples)
        {
            return false;
        }

        for (int k = 0; k < Units.Length; k++)
        {
            Decimators[k]!.Apply(shot.Slice((k * Record.Samples) + Record.DropFirst, Record.Kept), Column(x, k), 1 / Units[k]);
        }

        return IsModerate(x);
    }

    /// <summary>Fills a working column from a multiple of a converter's kept samples.</summary>
    public void Reduce(int converter, ReadOnlySpan<double> samples, Span<double> column, double scale)
    {
        if (Decimators[converter] is { } decimator)
        {
            decimator.Apply(samples, column, scale);
        }
        else
        {
            TensorPrimitives.Multiply(samples, scale, column);
        }
    }

    /// <summary>The same for samples that all have one value.</summary>
    public void FillConstant(int converter, double value, Span<double> column)
    {
        if (_constants[converter] is { } constant)
        {
            TensorPrimitives.Multiply(constant, value, column);
        }
        else
        {
            column.Fill(value);
        }
    }

    /// <summary>The transpose of <see cref="Reduce"/>.</summary>
    public double[] Expand(int converter, ReadOnlySpan<double> column) =>
        Decimators[converter]?.Expand(column) ?? column.ToArray();

    private static bool IsModerate(ReadOnlySpan<double> x) => TensorPrimitives.SumOfSquares(x) <= LargestSample * LargestSample;

    private string? FindBadSample(ReadOnlySpan<double> shot)
    {
        for (int k = 0; k < Units.Length; k++)
        {
            double[] samples = Record.KeptSamples(shot, k).ToArray();
            if (Array.FindIndex(samples, value => !(Math.Abs(value / Units[k]) <= LargestSample)) is int bin and >= 0)
            {
                return $"sample {Record.DropFirst + bin} of column {k} is " + samples[bin] switch
                {
                    double.NaN => "NaN",
                    double.PositiveInfinity or double.NegativeInfinity => "infinite",
                    double value => Invariant($"{value:g3}, over 1e20 times the model's noise, and would overflow the sums"),
                };
            }
        }

        return null;
    }
}
