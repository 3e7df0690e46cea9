using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>
/// Chooses the bins in which the filter sees a real detector's record, and makes each <see cref="WhiteRecord"/>.
/// </summary>
/// <param name="model">A <see cref="GainParameters.Model"/>.</param>
internal sealed class WhiteRecords(Model model)
{
    // As for an ideal record, samples are summed while the generator's norm times the width stays below this. An oscillator's
    // norm far exceeds the speed of its signal, so a few times that will do as well, if it leaves enough bins.
    private const double MostRateTimesWidth = 0.15, NormPerSpeed = 4, LeastTurns = 20;

    // Whitening may raise some frequency this much, and the digitiser's own noise with it. If need be, it may go to the second.
    private const double Amplification = 10, MostAmplification = 100;

    // The state's noise in the bins may be off by this share at the signal's speed.
    private const double MostMismatch = 0.015;

    // The radians in a bin up to which a carrier's image stays out of it, and the image's share that counts as none.
    private const double MostTurnOnCarrier = 0.7, NoImage = 0.02;

    private readonly ParameterBox _box = new(model.Parameters);
    private readonly EnvelopeSpeed?[] _speeds = new EnvelopeSpeed?[model.Systems.Count];
    private readonly SettingModel?[] _delivered = new SettingModel?[model.Systems.Count];

    /// <inheritdoc cref="GainParameters.Shape"/>
    public double[] Shape { get; set; } = GainParameters.Shape(model, new(model.Columns.Count));

    /// <summary>The filter for a model, behind these records if it needs them.</summary>
    public ShotFilter NewFilter() => new(model, whiten: model.Systems.All(system => system.IsIdeal) ? null : Make);

    /// <summary>Why the bins cannot be made anywhere in the box, as the end of a sentence, or null.</summary>
    public string? Obstacle()
    {
        string? first = null;
        foreach (double[] theta in _box.Probes())
        {
            try
            {
                Choose(0, theta, null);
                return null;
            }
            catch (ModelException reason)
            {
                first ??= reason.Message;
            }
        }

        return first;
    }

    /// <exception cref="ModelException">No bins will do there; the message is the end of a sentence.</exception>
    public IWhiteRecord Make(int setting, double[] theta, int? width)
    {
        var (responses, bins) = Choose(setting, theta, width);
        int samples = (int)Math.Round(bins.Bins.Dt / model.Record.Dt);
        return new WhiteRecord(model, Delivered(setting, bins, samples), theta, responses, bins, Shape);
    }

    private static double Image(ChannelPath path, RecordFormat record, int width) =>
        Enumerable.Range(0, width).Select(j => SampleResponse.Phase(2 * path.Carrier, record, j)).Aggregate(Complex.Add)
            .Magnitude / width;

    private (SampleResponse[] Responses, WhiteBins Bins) Choose(int setting, double[] theta, int? fixedWidth)
    {
        MonitoredSystem system = model.Systems[setting];
        RecordFormat record = model.Record;
        double[] slots = system.SlotsAtStart(theta), delays = system.Delays(slots);
        Converter[] channels = [.. system.Converters.Where(converter => !converter.IsQ)];
        LowPass[] lowPasses = [.. channels.Select(each => Detector.Of(system.Columns[each.Column], record, slots).LowPass)];
        if (!delays.Concat(lowPasses.Select(each => each.Tau)).All(double.IsFinite))
        {
            throw new ModelException("the model is undefined there. Narrow the bounds.");
        }

        SampleResponse[] responses = [.. channels.Select((each, c) => new SampleResponse(each.Path, record, lowPasses[c]))];
        double guessed = system.Delays(system.SlotsAtStart(_box.ToTheta(_box.Guess)))[0];
        WhiteBins Bins(int width) => new(
            responses,
            record,
            width,
            [.. channels.Select(each => delays[each.Column] - delays[0])],
            beginsLate: record.Start + ((record.DropFirst - width) * record.Dt) > guessed,
            switchedOn: system.IsDirect && responses.Any(response => response.IsFiltered));
        return (responses, fixedWidth is int known ? Bins(known) : Search(setting, theta, responses, Bins));
    }

    // The narrowest bins that are cheap to whiten, or failing that, narrower ones that still follow the signal.
    private WhiteBins Search(int setting, double[] theta, SampleResponse[] responses, Func<int, WhiteBins> binsOf)
    {
        RecordFormat record = model.Record;
        double speed = (_speeds[setting] ??= new(model.Systems[setting], record, _box)).At(theta);
        List<(int Width, double Amplification)> widths = [];
        foreach (int width in Widths(setting, theta, responses, speed).TakeWhile(_ => widths is not [.., (_, <= Amplification)]))
        {
            widths.Add((width, responses.Max(response => new BlockNoise(response, width).Amplification)));
        }

        string fault = responses.Any(response => response.IsFiltered)
            ? "its filter has destroyed too much: it passes too little of the noise that steers the state. "
                + "Record with more bandwidth."
            : "the signal moves too far within a sample for its carriers or delays to be undone. Record with a smaller dt.";
        foreach (var (width, _) in Enumerable.Reverse(widths).Where(each => each.Amplification <= MostAmplification))
        {
            WhiteBins bins = binsOf(width);
            if (responses.Any(response => response.Scale != 1) && speed * bins.Bins.Dt > MostTurnOnCarrier)
            {
                fault = "the signal is too fast to be parted from its carrier's image. Use a higher carrier.";
            }
            else if (bins.Mismatch(speed) <= MostMismatch)
            {
                return bins;
            }
        }

        throw new ModelException(fault);
    }

    // Ascending, from the widest that loses nothing.
    private IEnumerable<int> Widths(int setting, double[] theta, SampleResponse[] responses, double speed)
    {
        RecordFormat record = model.Record;
        MonitoredSystem system = model.Systems[setting];
        var equations = new FilterEquations(system, new(record.Dt * record.Kept, 1, Math.Max(0, record.Start)));
        double norm = new BinnedSystem(equations, theta, null).Rates.Max(each => each.Rate);
        double rate = Math.Min(norm, Math.Max(NormPerSpeed * speed, LeastTurns / (record.Kept * record.Dt)));
        int most = Math.Max(1, record.Kept / WhiteBins.LeastFiltered);

        // Every sample's noise tells of a fitted gain or response time, and a sum would lose that.
        bool fitsNoise = !system.IsShaped && (system.Calibrates || system.Columns
            .Any(column => system.IsFitted(column.Gain) || (column.ResponseTime is int tau && system.IsFitted(tau))));
        int width = fitsNoise ? 1 : (int)Math.Clamp(MostRateTimesWidth / (rate * record.Dt), 1, most);
        ChannelPath[] lone = [.. responses.Where(response => response.Scale != 1).Select(response => response.Path)];
        double shortest = lone.Select(path => Decimator.ShortestBlock(path.Carrier, record)).Append(1).Max();
        if (shortest > record.Kept)
        {
            throw new ModelException("its carrier cannot be parted from its image within the record.");
        }

        width = Math.Max(width, (int)Math.Ceiling(shortest - 1e-9));
        do
        {
            // A whole number of the image's periods keeps I and Q apart.
            width = Enumerable.Range(width, 1 + (lone.Length > 0 ? Math.Max(1, width / 2) : 0))
                .MinBy(each => lone.Select(path => Image(path, record, each)).Append(NoImage).Max());
            yield return width;
            width += Math.Max(1, width / 8);
        }
        while (width <= most);
    }

    // The exact mean of the samples; on carriers, only as much of it as the bins see.
    private SettingModel Delivered(int setting, WhiteBins bins, int width)
    {
        RecordFormat record = model.Record;
        bool Parted(ChannelPath path) => path.HasCarrier && width >= Decimator.ShortestBlock(path.Carrier, record);
        bool decimate = model.Converters.All(each => Parted(each.Path))
            && bins.Whiteners.All(each => each.Start == record.Start + (record.DropFirst * record.Dt));
        if (_delivered[setting] is not { } known || known.FrontEnd.Decimators[0]?.Width != (decimate ? width : null))
        {
            RecordFormat whole = decimate ? record with { DropLast = record.DropLast + (record.Kept % width) } : record;
            Decimator[]? decimators =
                decimate ? [.. model.Converters.Select(each => new Decimator(each.Path.Carrier, whole, width, []))] : null;
            _delivered[setting] =
                new(model.Systems[setting], whole, _box, _delivered[setting]?.FeatureTime, decimators: decimators);
        }

        return _delivered[setting]!;
    }
}
