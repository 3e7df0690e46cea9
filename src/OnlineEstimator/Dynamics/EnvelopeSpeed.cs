namespace OnlineSme.Dynamics;

/// <summary>How fast a system's signals change at baseband, which says how wide a bin may be.</summary>
internal sealed class EnvelopeSpeed
{
    private const int MostCells = 512;

    private readonly MeanRecord _mean;
    private readonly AlignedMatrix _record;
    private readonly SettingModel _setting;
    private readonly int[] _rows;

    public EnvelopeSpeed(MonitoredSystem system, RecordFormat record, ParameterBox box)
    {
        // It starts with the system, whose first jump is no sign of speed.
        double from = Math.Max(0, record.Start + (record.DropFirst * record.Dt)), length = record.Kept * record.Dt;
        int cells = Math.Clamp(4 * record.Kept, 16, MostCells);
        _setting = new(system.AtBaseband(), new(length / cells, cells, from), box);
        _mean = new(_setting);
        _record = _mean.NewResult();
        _rows = [0, .. _setting.Equations.DynamicParameters.Select(a => 1 + a)];
        Cell = length / cells;
    }

    /// <summary>The time resolution of the measure. A speed near its inverse may stand for a higher one.</summary>
    public double Cell { get; }

    /// <summary>
    /// The largest root-mean-square angular frequency of the mean signal and of its derivatives; 0 where the model is undefined.
    /// </summary>
    public double At(double[] theta)
    {
        if (!_mean.EvaluateAt(theta, _record))
        {
            return 0;
        }

        _setting.Signal(_setting.Box.ToUnit(theta), _record.Row(0), null).CopyTo(_record.Row(0));
        double rounding = 1e-20 * TensorPrimitives.SumOfSquares<double>(_record.Data), fastest = 0;
        foreach (int row in _rows)
        {
            double size = TensorPrimitives.SumOfSquares<double>(_record.Row(row)), change = 0;
            for (int k = 0; k < _setting.Columns; k++)
            {
                Span<double> column = _setting.FrontEnd.Column(_record.Row(row), k);
                change += Math.Pow(TensorPrimitives.Distance<double>(column[1..], column[..^1]), 2);
            }

            fastest = size > rounding ? Math.Max(fastest, Math.Sqrt(change / size)) : fastest;
        }

        return fastest / Cell;
    }
}
