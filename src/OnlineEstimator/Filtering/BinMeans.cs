using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>The expected signal at gain 1, in the delivered samples and in the ideal bins that stand for them.</summary>
internal sealed class BinMeans
{
    private readonly SettingModel _setting;
    private readonly MeanRecord _delivered;
    private readonly SignalRecord _ideal;
    private readonly RecordFormat _bins;

    /// <param name="setting">The delivered record.</param>
    /// <param name="bins">The ideal bins, on the clock of the first channel's record.</param>
    /// <param name="theta">The parameters.</param>
    /// <exception cref="ModelException">The model is undefined there.</exception>
    public BinMeans(SettingModel setting, RecordFormat bins, double[] theta)
    {
        _setting = setting;
        _bins = bins;
        int? delay = setting.System.Columns[0].Delay;
        MonitoredSystem baseband = setting.System.AtBaseband();
        baseband = baseband with
        {
            Columns = [.. baseband.Columns.Select(column => column with { Delay = delay, ResponseTime = null })],
        };
        _delivered = new(setting);
        _ideal = new(new(baseband, bins, setting.Box, setting.FeatureTime), delay, rough: false);
        if (!_delivered.EvaluateAt(theta, _delivered.NewResult()) || !_ideal.Evaluate(theta))
        {
            throw new ModelException("the model or its derivative is undefined there. Narrow the bounds.");
        }
    }

    /// <summary>[converter, sample] for part 0, or its derivative by parameter a for part 1 + a.</summary>
    public double[] Delivered(int part)
    {
        RecordFormat record = _setting.Record;
        var samples = new double[_setting.Columns * record.Samples];
        for (int k = 0; k < _setting.Columns && Jet(part, _setting.Equations.DynamicParameters) is int jet; k++)
        {
            double[] kept = _setting.FrontEnd.Expand(k, _delivered.Signal(jet, k));
            Lanes.AddScaled(kept, PerUnit(part), samples.AsSpan((k * record.Samples) + record.DropFirst));
        }

        return samples;
    }

    /// <summary>Likewise u = dY / sqrt(width), in one of the system's columns.</summary>
    public double[] Ideal(int part, int column)
    {
        var u = new double[_bins.Samples];
        if (Jet(part, _ideal.Generator.Followed) is int jet)
        {
            Lanes.AddScaled(_ideal.Signal.Row(jet, column)[..u.Length], PerUnit(part) / Math.Sqrt(_bins.Dt), u);
        }

        return u;
    }

    private static int? Jet(int part, int[] followed) =>
        part == 0 ? 0 : Array.IndexOf(followed, part - 1) is int place and >= 0 ? 1 + place : null;

    private double PerUnit(int part) => part == 0 ? 1 : 1 / _setting.Box.Widths[part - 1];
}
