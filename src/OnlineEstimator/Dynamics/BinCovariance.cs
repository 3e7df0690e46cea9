using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>
/// The covariance of a record's bins at baseband, by the quantum regression theorem, in one pass over the bins.
/// </summary>
/// <remarks>
/// For a linear functional z of the record, sigma_z = E[z rho] obeys the master equation, and gains g C_k rho while z takes in
/// g dY_k. Then d E[z z'] = g Tr[C_k sigma_z'] dt + g' Tr[C_k sigma_z] dt + g g' dt. The functionals are rho itself,
/// the present bin of each column, the filters, the last few bins, and the directions asked for. Unfiltered samples count as
/// integrals over their bins, whatever the timing.
/// </remarks>
internal sealed class BinCovariance
{
    private const int Lags = RecordCovariance.Lags;
    private const double WorkLimit = 2e10;

    private readonly SettingModel _setting;
    private readonly RecordFormat _record;
    private readonly bool _bare;
    private readonly ReducedSystem _system;
    private readonly Stretch[] _stretches;
    private readonly ScalarEvaluator _evaluator;
    private readonly int _columns;
    private readonly int _directions;
    private readonly int _fresh;
    private readonly int _firstLag;
    private readonly int _firstDirection;
    private readonly int _width;
    private readonly double[] _theta;
    private readonly double[] _slots;
    private readonly Detector[] _detectors;
    private readonly double[] _rates;
    private readonly Functionals _functionals;

    // Rows are the state's elements, then the integral of g Tr[C sigma] for each functional of the present bin.
    private readonly double[] _state;
    private readonly double[] _stage;
    private readonly double[] _slope;
    private readonly double[] _change;

    /// <param name="setting">The equations.</param>
    /// <param name="directions">How many will be asked for.</param>
    /// <param name="cells">If given, the record is dY itself in these bins of the system's clock, without any detector.</param>
    public BinCovariance(SettingModel setting, int directions, RecordFormat? cells = null)
    {
        _setting = setting;
        _record = cells ?? setting.Record;
        _bare = cells is not null;
        _system = setting.Conditioned;
        _columns = setting.System.Columns.Length;
        _directions = directions;
        _stretches = Timeline.Cut(_record with { Timing = RecordTiming.Average }, setting.System.Edges);
        _evaluator = setting.System.Coefficients.CreateEvaluator();
        bool filtered = !_bare && setting.System.Columns.Any(column => column.ResponseTime is not null);
        _fresh = filtered ? 2 * _columns : _columns;
        _firstLag = 1 + (filtered ? 3 * _columns : _columns);
        _firstDirection = _firstLag + (Lags * _columns);
        _width = AlignedMatrix.Pad(_firstDirection + directions);
        _theta = new double[setting.System.PointLength];
        _slots = new double[setting.System.Coefficients.Slots];
        _detectors = new Detector[_columns];
        _rates = new double[_system.Size];
        int length = (_system.Size + _fresh) * _width;
        _state = new double[length];
        _stage = new double[length];
        _slope = new double[length];
        _change = new double[length];
        LagSums = new double[_columns * (Lags + 1)];
        Amplitudes = [.. Enumerable.Repeat(1.0, _columns)];
        SummedBins = (0, _record.Kept);
        _functionals = new(_state, _system.Size, _width);
    }

    /// <summary>The sum over bins of Cov(x_j, x_(j + lag)), as [column, lag] from lag 0, in working units.</summary>
    public double[] LagSums { get; }

    /// <summary>Roughly the nanoseconds that the last pass took.</summary>
    public double Work { get; private set; }

    /// <summary>The bins that enter <see cref="LagSums"/>.</summary>
    public (int First, int Count) SummedBins { get; init; }

    /// <summary>A factor on each column's fluctuations, to match a measured noise level.</summary>
    public double[] Amplitudes { get; }

    /// <summary>Cov(d_a . x, d_b . x) for two of the directions.</summary>
    public double this[int a, int b] => _functionals.Moment(_firstDirection + a, _firstDirection + b);

    /// <param name="theta">The parameters, and any draws.</param>
    /// <param name="directions">Rows d_a of columns * kept bins, in working units.</param>
    /// <param name="withState">False leaves out what the state adds, and gives the detector's noise alone.</param>
    /// <returns>False where the model is undefined, or too stiff to follow.</returns>
    public bool Compute(double[] theta, in MatrixView directions, bool withState)
    {
        theta.CopyTo(_theta, 0);
        Stretch[] stretches = _stretches;
        if (!_evaluator.Evaluate(_theta, stretches.Length > 0 ? stretches[0].To / 2 : 0, _slots))
        {
            return false;
        }

        Start();
        double dt = _record.Dt;
        int bin = 0;
        Stretch firstClosed = Array.Find(stretches, stretch => stretch.Closes);
        int firstSignal = firstClosed.Closes ? firstClosed.Bin : _record.Kept;
        for (; bin < firstSignal; bin++)
        {
            CloseBin(bin, 0, directions);
        }

        double opened = 0;
        for (int i = 0; i < stretches.Length; i++)
        {
            Stretch stretch = stretches[i];
            int last = i;
            while (stretch.Bin >= 0 ? !stretches[last].Closes : stretches[last + 1].Bin < 0)
            {
                last++;
            }

            for (int part = 0; part < Math.Max(1, stretch.WholeBins); part++)
            {
                double from = stretch.From + (part * dt), to = stretch.WholeBins > 0 ? from + dt : stretch.To;
                if (withState && !Integrate(from, to, last == i ? to : stretches[last].To, refresh: part == 0))
                {
                    return false;
                }

                if (last == i)
                {
                    CloseBin(stretch.Bin < 0 ? -1 : bin++, to - opened, directions);
                    opened = to;
                }
            }
        }

        return _functionals.AreFinite;
    }

    private void Start()
    {
        _functionals.Clear();
        Array.Clear(LagSums);
        Work = 0;
        _system.AddInitialState(_slots, _state, _width);
        for (int k = 0; k < _columns; k++)
        {
            // A filter this fast changes the variance by under half a percent, and would need very many steps.
            Detector detector = _bare ? new(1, 0, default) : _setting.FrontEnd.DetectorOf(k, _slots);
            _detectors[k] = detector.LowPass.Tau > _record.Dt / 200 ? detector : detector with { LowPass = default };
        }
    }

    private bool Integrate(double from, double to, double binEnd, bool refresh)
    {
        bool smooth = _setting.System.VariesSmoothly;
        int parts = smooth ? (int)Math.Clamp(Math.Ceiling(6 * (to - from) / _setting.FeatureTime), 1, 1 << 24) : 1;
        for (int part = 0; part < parts; part++)
        {
            double start = double.Lerp(from, to, (double)part / parts), length = (to - from) / parts;
            if ((refresh || smooth) && !_evaluator.Evaluate(_theta, start + (length / 2), _slots))
            {
                return false;
            }

            double steps = Math.Max(1, Math.Ceiling(2 * FastestRate() * length)), h = length / steps;
            if (!((Work += steps * (_system.Generator.Length + _system.Size + 20) * _width) < WorkLimit))
            {
                return false;
            }

            for (int step = 0; step < steps; step++)
            {
                RungeKuttaStep(start + (step * h), h, binEnd);
            }
        }

        return true;
    }

    private double FastestRate()
    {
        Array.Clear(_rates);
        double fastest = 0;
        foreach (MapEntry entry in _system.Generator)
        {
            fastest = Math.Max(fastest, _rates[entry.Row] += Math.Abs(entry.Value * _slots[entry.Slot]));
        }

        foreach (Detector detector in _detectors)
        {
            fastest = Math.Max(fastest, detector.LowPass.IsOn ? 1 / detector.LowPass.Tau : 0);
        }

        return fastest;
    }

    private void RungeKuttaStep(double time, double h, double binEnd)
    {
        Derive(_state, time + (1e-7 * h), binEnd);
        _slope.CopyTo(_change, 0);
        for (int stage = 1; stage <= 3; stage++)
        {
            double ahead = stage == 3 ? h : h / 2;
            TensorPrimitives.MultiplyAdd<double>(_slope, ahead, _state, _stage);
            Derive(_stage, time + (ahead * (1 - 1e-7)), binEnd);
            TensorPrimitives.MultiplyAdd<double>(_slope, stage == 3 ? 1 : 2, _change, _change);
        }

        TensorPrimitives.MultiplyAdd<double>(_change, h / 6, _state, _state);
    }

    private void Derive(double[] state, double time, double binEnd)
    {
        if (_setting.System.VariesSmoothly)
        {
            _evaluator.Evaluate(_theta, time, _slots);
        }

        Array.Clear(_slope);
        Apply(_system.Generator, 1, state, 0);
        for (int f = 0; f < _fresh; f++)
        {
            // A filter's functional weighs dY by how much of it is still in the filter when the bin ends.
            int k = f % _columns;
            LowPass filter = _detectors[k].LowPass;
            double weight = f < _columns ? 1 : filter.IsOn ? filter.Decay(binEnd - time) / filter.Tau : 0;
            Apply(_system.Signals[k], weight, state, _system.Size + f);
            foreach (MapEntry entry in _system.SignalMaps[k])
            {
                _slope[(entry.Row * _width) + 1 + f] += weight * entry.Value * _slots[entry.Slot] * state[entry.Column * _width];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(MapEntry[] map, double weight, double[] state, int firstRow)
    {
        foreach (MapEntry entry in map)
        {
            double factor = weight * entry.Value * _slots[entry.Slot];
            _functionals.AddRow(_slope, (firstRow + entry.Row) * _width, factor, state, entry.Column * _width);
        }
    }

    // Bin -1 is the time before the record. The system ran for the last `elapsed` of the bin.
    private void CloseBin(int bin, double elapsed, in MatrixView directions)
    {
        CentreFresh();
        for (int k = 0; k < _columns; k++)
        {
            _functionals.Moment(1 + k, 1 + k) += bin < 0 ? elapsed : _record.Dt;
            if (_detectors[k].LowPass.IsOn)
            {
                Filter(k, elapsed);
            }

            if (bin >= 0)
            {
                Collect(k, bin, directions);
            }
        }

        for (int f = 0; f < _fresh; f++)
        {
            _functionals.Scale(1 + f, 0);
        }
    }

    // Turns the bin's integrals into covariances with every functional, and takes the mean out of the fresh ones.
    private void CentreFresh()
    {
        Span<double> integrals = _state.AsSpan(_system.Size * _width);
        for (int f = 0; f < _fresh; f++)
        {
            double mean = integrals[f * _width];
            for (int other = 1; other < _width; other++)
            {
                double value = integrals[(f * _width) + other];
                if (other <= _fresh)
                {
                    value += integrals[((other - 1) * _width) + 1 + f] - (mean * integrals[(other - 1) * _width]);
                }

                _functionals.Moment(1 + f, other) = _functionals.Moment(other, 1 + f) = value;
            }

            for (int i = 0; i < _system.Size; i++)
            {
                _state[(i * _width) + 1 + f] -= mean * _state[i * _width];
            }
        }

        integrals.Clear();
    }

    private void Filter(int column, double elapsed)
    {
        int sample = 1 + column, gained = sample + _columns, output = sample + _fresh;
        LowPass filter = _detectors[column].LowPass;
        _functionals.Moment(gained, gained) += filter.Variance(elapsed);
        _functionals.Moment(gained, sample) = _functionals.Moment(sample, gained) += filter.Rise(elapsed);
        var weights = filter.Weights(_record);
        _functionals.Scale(sample, weights.Increment);
        _functionals.Add(sample, output, weights.Start);
        _functionals.Scale(output, filter.Decay(elapsed));
        _functionals.Add(output, gained, 1);
        _functionals.Add(sample, output, weights.End);
    }

    private void Collect(int column, int bin, in MatrixView directions)
    {
        int sample = 1 + column, ring = _firstLag + (column * Lags);
        _functionals.Scale(sample, _detectors[column].Gain * Amplitudes[column]);
        int summed = bin - SummedBins.First;
        for (int lag = 0; lag <= Math.Min(Lags, summed) && summed < SummedBins.Count; lag++)
        {
            int earlier = lag == 0 ? sample : ring + ((bin - lag) % Lags);
            LagSums[(column * (Lags + 1)) + lag] += _functionals.Moment(sample, earlier);
        }

        _functionals.Scale(ring + (bin % Lags), 0);
        _functionals.Weights[ring + (bin % Lags)] = 1;
        int place = (column * _record.Kept) + bin;
        for (int a = 0; a < _directions; a++)
        {
            _functionals.Weights[_firstDirection + a] = directions.Data[(a * directions.Stride) + place];
        }

        _functionals.Spread(sample);
    }
}
