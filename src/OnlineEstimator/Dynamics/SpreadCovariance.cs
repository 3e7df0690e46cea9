namespace OnlineSme.Dynamics;

/// <summary>A shot's covariance under <c>[spread]</c>: Cov(x) = E_z Cov(x | z) + Cov_z mu(theta, z).</summary>
internal sealed class SpreadCovariance : IDrawSum
{
    private const int Lags = RecordCovariance.Lags;

    // The relative error of one draw's covariance, whose steps change with the draw.
    private const double StepError = 1e-3;

    private readonly SettingModel _setting;
    private readonly RecordCovariance _ofDraw;
    private readonly MeanRecord _mean;
    private readonly SpreadQuadrature _quadrature;
    private readonly AlignedMatrix _rows, _record;
    private readonly double[] _covariance, _lagSums, _whiteLevels;

    // One draw's mean record, its variance along each direction, and its lag sums.
    private readonly double[] _watched;

    // Mean records are taken from the first one, so that large offsets cost no digits.
    private readonly double[] _origin, _deviation, _meanDeviation, _along;
    private bool _withState, _started;

    public SpreadCovariance(SettingModel setting, RecordCovariance ofDraw, int directions)
    {
        _setting = setting;
        _ofDraw = ofDraw;
        _mean = new(setting, rough: true);
        _rows = new(directions, setting.Length);
        _record = _mean.NewResult();
        _covariance = new double[directions * directions];
        _lagSums = new double[ofDraw.LagSums.Length];
        _whiteLevels = new double[setting.Columns];
        int[] parts = [setting.Length, directions, _lagSums.Length];
        _quadrature = new(setting.System, SpreadAccuracy.Rough, parts);
        _watched = new double[parts.Sum()];
        _origin = new double[setting.Length];
        _deviation = new double[setting.Length];
        _meanDeviation = new double[setting.Length];
        _along = new double[directions];
    }

    ReadOnlySpan<double> IDrawSum.Watched => _watched;

    double IDrawSum.Work => _ofDraw.DrawWork + _mean.DrawWork;

    private Span<double> Variances => _watched.AsSpan(_setting.Length, _rows.Rows);

    public double this[int a, int b] => _covariance[(a * _rows.Rows) + b];

    /// <summary>As <see cref="RecordCovariance.Compute"/>, whose lag sums and white levels it then averages.</summary>
    public bool Compute(double[] theta, in MatrixView rows, bool withState)
    {
        for (int a = 0; a < _rows.Rows; a++)
        {
            rows.Data.Slice(a * rows.Stride, _rows.Columns).CopyTo(_rows.Row(a));
        }

        _withState = withState;
        _started = false;
        double[][] sums = [_covariance, _lagSums, _whiteLevels, _meanDeviation];
        Array.ForEach([.. sums, _watched], Array.Clear);
        if (!_quadrature.Average(theta, this))
        {
            return false;
        }

        Array.ForEach(sums, sum => TensorPrimitives.Divide(sum, _quadrature.Weight, sum));
        AddProducts(_meanDeviation, -1);
        _lagSums.CopyTo(_ofDraw.LagSums, 0);
        _whiteLevels.CopyTo(_ofDraw.WhiteLevels, 0);
        return true;
    }

    bool IDrawSum.Add(double[] point, double weight)
    {
        if (!_ofDraw.ComputeDraw(point, _rows.View, _withState) || (_withState && !AddMean(point, weight)))
        {
            return false;
        }

        for (int a = 0; a < _rows.Rows; a++)
        {
            Variances[a] = _ofDraw.OfDraw(a, a);
            for (int b = 0; b < _rows.Rows; b++)
            {
                _covariance[(a * _rows.Rows) + b] += weight * _ofDraw.OfDraw(a, b);
            }
        }

        _ofDraw.LagSums.CopyTo(_watched.AsSpan(^_lagSums.Length));
        Lanes.AddScaled(_ofDraw.LagSums, weight, _lagSums);
        Lanes.AddScaled(_ofDraw.WhiteLevels, weight, _whiteLevels);
        return true;
    }

    double IDrawSum.Floor(int part) => part > 0
        ? StepError * Math.Sqrt(TensorPrimitives.SumOfSquares<double>(part == 1 ? Variances : _ofDraw.LagSums))
        : _withState ? _mean.ErrorOf(_record.Row(0)) : 0;

    private bool AddMean(double[] point, double weight)
    {
        if (!_mean.EvaluateDraw(point, _record))
        {
            return false;
        }

        _record.Row(0).CopyTo(_watched);
        if (!_started)
        {
            _record.Row(0).CopyTo(_origin);
            _started = true;
        }

        TensorPrimitives.Subtract(_record.Row(0), _origin, _deviation);
        for (int k = 0; k < _setting.Columns; k++)
        {
            Span<double> column = _setting.FrontEnd.Column(_deviation, k);
            TensorPrimitives.Multiply(column, _ofDraw.Amplitudes[k], column);
        }

        Lanes.AddScaled(_deviation, weight, _meanDeviation);
        AddProducts(_deviation, weight);
        return true;
    }

    // Adds a multiple of v v^T, along the directions and at each lag.
    private void AddProducts(double[] v, double weight)
    {
        for (int a = 0; a < _along.Length; a++)
        {
            _along[a] = TensorPrimitives.Dot<double>(_rows.Row(a), v);
        }

        for (int a = 0; a < _along.Length; a++)
        {
            Lanes.AddScaled(_along, weight * _along[a], _covariance.AsSpan(a * _along.Length));
        }

        for (int k = 0; k < _setting.Columns; k++)
        {
            Span<double> column = _setting.FrontEnd.Column(v, k);
            for (int lag = 0; lag <= Lags && lag < column.Length; lag++)
            {
                _lagSums[(k * (Lags + 1)) + lag] += weight * TensorPrimitives.Dot<double>(column[lag..], column[..^lag]);
            }
        }
    }
}
