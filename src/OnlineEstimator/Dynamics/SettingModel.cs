using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>What is worked out once about one setting's record. Immutable and shared.</summary>
internal sealed class SettingModel
{
    private readonly Lazy<ReducedSystem> _conditioned;

    /// <param name="system">The equations.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="box">The parameters.</param>
    /// <param name="featureTime">If it is known already.</param>
    /// <param name="like">Another setting of the same model, whose decimators and chain serve this one too.</param>
    /// <param name="decimators">For the first setting, <see cref="FrontEnd.Decimators"/>.</param>
    public SettingModel(
        MonitoredSystem system,
        RecordFormat record,
        ParameterBox box,
        double? featureTime = null,
        SettingModel? like = null,
        Decimator?[]? decimators = null)
    {
        System = system;
        Record = record;
        Box = box;
        FrontEnd = new(system, record, box, like?.FrontEnd.Decimators ?? decimators);
        Chain = like?.Chain ?? (system.IsShaped ? new(FrontEnd, FrontEnd.Responses(null), coarse: false) : null);
        Equations = new(system, Cells);
        Stretches = Timeline.Cut(record, system.Edges);
        double earliest = box.Probes().SelectMany(Delays).Where(double.IsFinite).Append(0).Min();
        FeatureTime = featureTime ?? DriveScan.FeatureTime(system, record with { Start = record.Start - earliest }, box.Probes());
        _conditioned = new(() => new(system, StateUse.Covariance));
    }

    public MonitoredSystem System { get; }

    public RecordFormat Record { get; }

    public ParameterBox Box { get; }

    public FrontEnd FrontEnd { get; }

    /// <summary>Null without a carrier or a filter.</summary>
    public SignalChain? Chain { get; }

    /// <summary>The bins in which the signal is worked out.</summary>
    public RecordFormat Cells => Chain?.Cells ?? Record;

    public MeanEquations Equations { get; }

    /// <summary>The maps behind the record's covariance.</summary>
    public ReducedSystem Conditioned => _conditioned.Value;

    /// <summary>Those of the record's bins, without a delay.</summary>
    public Stretch[] Stretches { get; }

    /// <inheritdoc cref="DriveScan.FeatureTime"/>
    public double FeatureTime { get; }

    /// <summary>The converters.</summary>
    public int Columns => System.Converters.Length;

    /// <summary>m, the numbers in a working vector.</summary>
    public int Length => Columns * FrontEnd.Bins;

    public bool GainIsFitted(int converter) => System.IsFitted(System.Columns[System.Converters[converter].Column].Gain);

    /// <summary>The delay of each of the system's columns.</summary>
    public double[] Delays(double[] theta) => System.Delays(System.SlotsAtStart(theta));

    /// <summary>mu less its offsets, at a point in unit coordinates.</summary>
    public double[] Signal(ReadOnlySpan<double> x, ReadOnlySpan<double> mean, Mixer? mixer)
    {
        double[] signal = Offsets(x, mixer);
        TensorPrimitives.Subtract(mean, signal, signal);
        return signal;
    }

    /// <summary>The offsets' part of mu, at a point in unit coordinates.</summary>
    public double[] Offsets(ReadOnlySpan<double> x, Mixer? mixer)
    {
        double[] theta = new double[Box.Count], offsets = new double[Length];
        Box.MoveOffBounds(x, theta);
        var record = new OffsetRecord(FrontEnd, Box.Count);
        record.MoveTo(theta);
        record.Fill(0, System.SlotsAtStart(theta), 1, offsets);
        mixer?.Undo(offsets);
        return offsets;
    }
}
