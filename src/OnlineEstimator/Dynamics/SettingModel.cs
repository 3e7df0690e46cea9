using OnlineSme.Fitting;
using OnlineSme.Models;

namespace OnlineSme.Dynamics;

/// <summary>What is worked out once about one setting's record. Immutable and shared.</summary>
/// <remarks>
/// The estimator works on the kept samples, [column, bin], each divided by its column's <see cref="Units"/>. White noise then
/// has variance 1 and the paper's factors of dt drop out, so seconds and nanoseconds give the same numbers.
/// </remarks>
internal sealed class SettingModel
{
    private readonly Lazy<CovarianceEquations> _covariance;

    public SettingModel(MonitoredSystem system, RecordFormat record, ParameterBox box, double? featureTime = null)
    {
        (System, Record, Box) = (system, record, box);
        Equations = new(system, record);
        Stretches = TimeGrid.Build(record, system.Edges, record.Timing);
        FeatureTime = featureTime ?? DriveScan.FeatureTime(system, record, box.Probes());
        _covariance = new(() => new(system, record));

        double[] slots = SlotsAtStart([.. box.Parameters.Select(p => p.Guess)]);
        Units = [.. system.Columns.Select(column => Math.Abs(slots[column.Gain]) * PerIncrement * Math.Sqrt(record.Dt))];
        if (!Units.All(double.IsNormal))
        {
            throw new ModelException("A gain is zero or undefined at the parameters' guess. Give a guess at which it is not.");
        }
    }

    public MonitoredSystem System { get; }

    public RecordFormat Record { get; }

    public ParameterBox Box { get; }

    public MeanEquations Equations { get; }

    public CovarianceEquations Covariance => _covariance.Value;

    public Stretch[] Stretches { get; }

    /// <inheritdoc cref="DriveScan.FeatureTime"/>
    public double FeatureTime { get; }

    /// <summary>Each column's white-noise amplitude in a stored sample, with the gain at the parameters' guess.</summary>
    public double[] Units { get; }

    /// <summary>What an increment dY of 1 adds to a stored sample, at a gain of 1.</summary>
    public double PerIncrement => Record.Values == RecordValues.Current ? 1 / Record.Dt : 1;

    public int Columns => System.Columns.Length;

    /// <summary>The numbers in a shot that enter the estimate.</summary>
    public int Length => Columns * Record.Kept;

    public bool GainIsFitted(int column) =>
        Enumerable.Range(0, Box.Count).Any(a => System.Coefficients.DependsOn(System.Columns[column].Gain, a));

    /// <summary>The coefficients at t = 0, for reading gains and offsets.</summary>
    public double[] SlotsAtStart(ReadOnlySpan<double> theta)
    {
        var slots = new double[System.Coefficients.Slots];
        System.Coefficients.CreateEvaluator().Evaluate(theta, 0, slots);
        return slots;
    }

    /// <summary>The middle of each kept bin.</summary>
    public double[] Times() =>
        [.. Enumerable.Range(Record.DropFirst, Record.Kept).Select(j => Record.Start + ((j + 0.5) * Record.Dt))];

    /// <summary>One column of a working vector, in the units of the stored samples.</summary>
    public double[] Stored(ReadOnlySpan<double> working, int column) =>
        Array.ConvertAll(working.Slice(column * Record.Kept, Record.Kept).ToArray(), value => value * Units[column]);
}
