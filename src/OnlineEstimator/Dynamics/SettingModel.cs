using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>What is worked out once about one setting's record. Immutable and shared.</summary>
internal sealed class SettingModel(MonitoredSystem system, RecordFormat record, ParameterBox box, double? featureTime = null)
{
    private readonly Lazy<ReducedSystem> _conditioned = new(() => new(system, StateUse.Covariance));

    public MonitoredSystem System => system;

    public RecordFormat Record => record;

    public ParameterBox Box => box;

    public FrontEnd FrontEnd { get; } = new(system, record, box);

    public MeanEquations Equations { get; } = new(system, record);

    /// <summary>The maps behind the record's covariance.</summary>
    public ReducedSystem Conditioned => _conditioned.Value;

    public Stretch[] Stretches { get; } = Timeline.Cut(record, system.Edges);

    /// <inheritdoc cref="DriveScan.FeatureTime"/>
    public double FeatureTime { get; } = featureTime ?? DriveScan.FeatureTime(system, record, box.Probes());

    public int Columns => system.Columns.Length;

    /// <summary>m, the numbers in a shot that enter the estimate.</summary>
    public int Length => Columns * record.Kept;

    public bool GainIsFitted(int column) => system.IsFitted(system.Columns[column].Gain);
}
