using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>A system's coefficients at fixed parameters, which refuses parameters and times where they are undefined.</summary>
internal sealed class Coefficients
{
    private readonly Model _model;
    private double[] _theta;
    private readonly StepEvaluator _evaluator;
    private double? _featureTime;

    public Coefficients(Model model, int setting, ReadOnlySpan<double> theta)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(setting);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(setting, model.Systems.Count);
        if (theta.Length != model.Parameters.Count)
        {
            throw new ArgumentException(
                $"The model has {model.Parameters.Count} parameters, but {theta.Length} values were given.");
        }

        _model = model;
        _theta = theta.ToArray();
        System = model.Systems[setting];
        _evaluator = new(System.Coefficients);
        if (!Array.TrueForAll(_theta, double.IsFinite))
        {
            throw new ArgumentException($"Parameters must be finite, but were {this}.");
        }
    }

    public MonitoredSystem System { get; }

    /// <summary>The same for one shot, at a <see cref="SpreadPoint.Point"/>. It keeps the feature time.</summary>
    public Coefficients Drawn(double[] point)
    {
        var copy = (Coefficients)MemberwiseClone();
        copy._theta = point;
        return copy;
    }

    /// <summary>The value of every slot.</summary>
    public double[] At(double time) => Around(time, 0);

    /// <summary>The same, to stand for a step of some length around that time.</summary>
    public double[] Around(double time, double length)
    {
        var values = new double[System.Coefficients.Slots];
        if (!_evaluator.Evaluate(_theta, time, (time - (length / 2), time + (length / 2)), values, []))
        {
            string when = System.VariesSmoothly ? FormattableString.Invariant($" and t = {time:G6}") : "";
            throw new ArgumentException($"The model is undefined at {this}{when}.");
        }

        return values;
    }

    /// <inheritdoc cref="DriveScan.FeatureTime"/>
    public double FeatureTime(RecordFormat record) => _featureTime ??= DriveScan.FeatureTime(System, record, [_theta]);

    /// <summary>The offset of every delivered sample.</summary>
    public double[] Offsets() => OffsetRecord.Delivered(System, _model.Record, _theta)?[0]
        ?? throw new ArgumentException($"An offset is undefined at {this}.");

    /// <summary>The efficiency of a channel, over both quadratures of a heterodyne.</summary>
    public double Efficiency(int channel, double[] values)
    {
        double efficiency = System.Columns.Where(column => column.Channel == channel).Sum(column => values[column.Efficiency]);
        return efficiency is >= 0 and <= 1 + 1e-9
            ? Math.Min(efficiency, 1)
            : throw new ArgumentException(
                FormattableString.Invariant($"An efficiency is {efficiency:G6} at {this}; it must lie in [0, 1]."));
    }

    public override string ToString() =>
        string.Join(", ", _model.Parameters.Select((p, a) => $"{p.Name} = {Numerals.Plain(_theta[a], 6)}")
            .Concat((_theta.Length > _model.Parameters.Count ? System.Spread!.Draws : []).Select(draw =>
                $"{draw.Name} drawn {Numerals.Plain(_theta[System.Coefficients.DrawPlace(draw.Index)], 3)} sd off")));
}
