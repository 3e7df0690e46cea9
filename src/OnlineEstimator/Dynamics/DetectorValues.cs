namespace OnlineSme.Dynamics;

/// <summary>The slots of <see cref="Readout.Detector"/> for each of a plan's detectors, at one theta. For one thread.</summary>
internal sealed class DetectorValues(SweepPlan plan)
{
    private readonly ParameterBox _box = plan.Settings[0].Box;
    private readonly int _slots = plan.Settings.Max(setting => setting.Readout.Detector.Slots);
    private readonly double[] _point = new double[plan.Settings[0].Readout.Detector.Parameters];
    private readonly ScalarEvaluator?[] _evaluators = new ScalarEvaluator?[plan.Settings.Count];
    private double[] _values = [], _gradients = [];

    public double this[int detector, int slot] => _values[(detector * _slots) + slot];

    /// <summary>False where the model is undefined. Allocates only when there are new detectors.</summary>
    public bool Evaluate(ReadOnlySpan<double> theta, bool withSlopes)
    {
        int count = plan.Detectors.Count, size = _slots * _point.Length;
        _values = _values.Length < count * _slots ? new double[2 * count * _slots] : _values;
        _gradients = withSlopes && _gradients.Length < count * size ? new double[2 * count * size] : _gradients;
        theta.CopyTo(_point);
        for (int d = 0; d < count; d++)
        {
            int setting = plan.Points.Setting(plan.Detectors[d]);
            plan.Points.Controls(plan.Detectors[d]).CopyTo(_point.AsSpan(theta.Length));
            ScalarEvaluator evaluator = _evaluators[setting] ??= plan.Settings[setting].Readout.Detector.CreateEvaluator();
            Span<double> values = _values.AsSpan(d * _slots, _slots);
            if (!(withSlopes
                ? evaluator.Evaluate(_point, 0, values, _gradients.AsSpan(d * size, size))
                : evaluator.Evaluate(_point, 0, values)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>A slot's derivative, per width of a parameter's bounds.</summary>
    [MethodImpl(Lanes.Inline)]
    public double Slope(int detector, int slot, int a) =>
        _gradients[(((detector * _slots) + slot) * _point.Length) + a] * _box.Widths[a];

    /// <summary>The gain or the offset.</summary>
    public Complex Pair(int detector, int slot) => new(this[detector, slot], this[detector, slot + 1]);

    [MethodImpl(Lanes.Inline)]
    public Complex PairSlope(int detector, int slot, int a) => new(Slope(detector, slot, a), Slope(detector, slot + 1, a));
}
