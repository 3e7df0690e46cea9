using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Dynamics;

/// <summary>The model's own covariance of one shot, by the quantum regression theorem, in one pass over the bins.</summary>
/// <remarks>
/// For a linear functional z of the record, sigma_z = E[z rho] obeys the master equation, and gains g C_k rho while z takes in
/// g dY_k. Then d E[z z'] = g Tr[C_k sigma_z'] dt + g' Tr[C_k sigma_z] dt + g g' dt. Each functional is a lane: rho itself,
/// the present bin of each column, the filters, the last few bins, and the directions asked for. Unfiltered samples count as
/// integrals over their bins, whatever the timing.
/// </remarks>
internal sealed class RecordCovariance
{
    /// <summary>Autocovariances are given up to this lag.</summary>
    public const int Lags = 3;

    private const double WorkLimit = 2e10;

    private readonly SettingModel _setting;
    private readonly CovarianceEquations _equations;
    private readonly ScalarEvaluator _evaluator;
    private readonly int _columns;
    private readonly int _fresh;
    private readonly int _firstLag;
    private readonly int _firstDirection;
    private readonly int _lanes;
    private readonly double[] _theta;
    private readonly double[] _slots;
    private readonly double[] _responseTimes;
    private readonly double[] _rates;
    private readonly Functionals _functionals;

    // Rows are the state's elements, then the integral of g Tr[C sigma] for each fresh lane.
    private readonly double[] _state;
    private readonly double[] _stage;
    private readonly double[] _slope;
    private readonly double[] _change;
    private double _work;

    public RecordCovariance(SettingModel setting, int directions)
    {
        (_setting, _equations, _columns, Directions) = (setting, setting.Covariance, setting.Columns, directions);
        _evaluator = setting.System.Coefficients.CreateEvaluator();
        bool filtered = setting.System.Columns.Any(column => column.ResponseTime is not null);
        _fresh = filtered ? 2 * _columns : _columns;
        _firstLag = 1 + (filtered ? 3 * _columns : _columns);
        _firstDirection = _firstLag + (Lags * _columns);
        _lanes = AlignedMatrix.Pad(_firstDirection + directions);
        (_theta, _slots) = (new double[setting.Box.Count], new double[setting.System.Coefficients.Slots]);
        (_responseTimes, _rates) = (new double[_columns], new double[_equations.Size]);
        int length = (_equations.Size + _fresh) * _lanes;
        (_state, _stage, _slope, _change) = (new double[length], new double[length], new double[length], new double[length]);
        LagSums = new double[_columns * (Lags + 1)];
        WhiteLevels = new double[_columns];
        Amplitudes = [.. Enumerable.Repeat(1.0, _columns)];
        _functionals = new(_state, _equations.Size, _lanes);
    }

    public int Directions { get; }

    /// <summary>The sum over bins of Cov(x_j, x_(j + lag)), as [column, lag] from lag 0, in working units.</summary>
    public double[] LagSums { get; }

    /// <summary>Each column's white-noise variance in working units: 1, unless its gain is fitted.</summary>
    public double[] WhiteLevels { get; }

    /// <summary>A factor on each column's fluctuations, to match a measured noise level.</summary>
    public double[] Amplitudes { get; }

    /// <summary>Cov(d_a . x, d_b . x) for two of the directions.</summary>
    public double this[int a, int b] => _functionals.Moment(_firstDirection + a, _firstDirection + b);

    /// <param name="x">The point, in the box's unit coordinates.</param>
    /// <param name="directions">Rows d_a of columns * kept bins, in working units.</param>
    /// <param name="withState">False leaves out what the state adds, and gives the detector's noise alone.</param>
    /// <returns>False where the model is undefined, or too stiff to follow.</returns>
    public bool Compute(ReadOnlySpan<double> x, in MatrixView directions, bool withState = true)
    {
        _setting.Box.MoveOffBounds(x, _theta);
        Stretch[] stretches = _equations.Stretches;
        if (!_evaluator.Evaluate(_theta, stretches.Length > 0 ? stretches[0].To / 2 : 0, _slots))
        {
            return false;
        }

        Start();
        (double dt, int bin) = (_setting.Record.Dt, 0);
        Stretch firstClosed = Array.Find(stretches, stretch => stretch.Closes);
        int firstSignal = firstClosed.Closes ? firstClosed.Bin : _setting.Record.Kept;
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
        _work = 0;
        foreach (var (slot, vector) in _equations.InitialState)
        {
            for (int i = 0; i < vector.Length; i++)
            {
                _state[i * _lanes] += _slots[slot] * vector[i];
            }
        }

        for (int k = 0; k < _columns; k++)
        {
            // A filter this fast changes the variance by under half a percent, and would need very many steps.
            double tau = _setting.System.Columns[k].ResponseTime is int slot ? _slots[slot] : 0;
            _responseTimes[k] = tau > _setting.Record.Dt / 200 ? tau : 0;
            WhiteLevels[k] = Math.Pow(Gain(k), 2) * _setting.Record.Dt;
        }
    }

    private double Gain(int column) =>
        _slots[_setting.System.Columns[column].Gain] * _setting.PerIncrement / _setting.Units[column];

    private bool Integrate(double from, double to, double binEnd, bool refresh)
    {
        bool smooth = _setting.System.VariesSmoothly;
        int parts = smooth ? (int)Math.Clamp(Math.Ceiling(6 * (to - from) / _setting.FeatureTime), 1, 1 << 24) : 1;
        for (int part = 0; part < parts; part++)
        {
            (double start, double length) = (double.Lerp(from, to, (double)part / parts), (to - from) / parts);
            if ((refresh || smooth) && !_evaluator.Evaluate(_theta, start + (length / 2), _slots))
            {
                return false;
            }

            double steps = Math.Max(1, Math.Ceiling(2 * FastestRate() * length)), h = length / steps;
            if (!((_work += steps * (_equations.Generator.Length + _equations.Size + 20) * _lanes) < WorkLimit))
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
        foreach (MapEntry entry in _equations.Generator)
        {
            fastest = Math.Max(fastest, _rates[entry.Row] += Math.Abs(entry.Value * _slots[entry.Slot]));
        }

        foreach (double tau in _responseTimes)
        {
            fastest = Math.Max(fastest, tau > 0 ? 1 / tau : 0);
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
        Apply(_equations.Generator, 1, state, 0);
        for (int f = 0; f < _fresh; f++)
        {
            // A filter's lane weighs dY by how much of it is still in the filter when the bin ends.
            int k = f % _columns;
            double weight = f < _columns ? 1 : _responseTimes[k] > 0 ? Math.Exp((time - binEnd) / _responseTimes[k]) : 0;
            Apply(_equations.Signals[k], weight, state, _equations.Size + f);
            foreach (MapEntry entry in _equations.SignalMaps[k])
            {
                _slope[(entry.Row * _lanes) + 1 + f] += weight * entry.Value * _slots[entry.Slot] * state[entry.Column * _lanes];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(MapEntry[] map, double weight, double[] state, int firstRow)
    {
        foreach (MapEntry entry in map)
        {
            double factor = weight * entry.Value * _slots[entry.Slot];
            _functionals.AddRow(_slope, (firstRow + entry.Row) * _lanes, factor, state, entry.Column * _lanes);
        }
    }

    // Bin -1 is the time before the record. The system ran for the last `elapsed` of the bin.
    private void CloseBin(int bin, double elapsed, in MatrixView directions)
    {
        CentreFreshLanes();
        for (int k = 0; k < _columns; k++)
        {
            _functionals.Moment(1 + k, 1 + k) += bin < 0 ? elapsed : _setting.Record.Dt;
            if (_responseTimes[k] > 0)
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

    // Turns the bin's integrals into covariances with every lane, and takes the mean out of the fresh lanes.
    private void CentreFreshLanes()
    {
        Span<double> integrals = _state.AsSpan(_equations.Size * _lanes);
        for (int f = 0; f < _fresh; f++)
        {
            double mean = integrals[f * _lanes];
            for (int lane = 1; lane < _lanes; lane++)
            {
                double value = integrals[(f * _lanes) + lane];
                if (lane <= _fresh)
                {
                    value += integrals[((lane - 1) * _lanes) + 1 + f] - (mean * integrals[(lane - 1) * _lanes]);
                }

                _functionals.Moment(1 + f, lane) = _functionals.Moment(lane, 1 + f) = value;
            }

            for (int i = 0; i < _equations.Size; i++)
            {
                _state[(i * _lanes) + 1 + f] -= mean * _state[i * _lanes];
            }
        }

        integrals.Clear();
    }

    // What leaves a filter in a bin is what entered, less the rise in what it holds.
    private void Filter(int column, double elapsed)
    {
        (int sample, int entered, int held) = (1 + column, 1 + _columns + column, 1 + _fresh + column);
        (double tau, double decay) = (_responseTimes[column], Math.Exp(-elapsed / _responseTimes[column]));
        _functionals.Moment(entered, entered) += tau * (1 - (decay * decay)) / 2;
        _functionals.Moment(entered, sample) = _functionals.Moment(sample, entered) += tau * (1 - decay);
        RecordTiming timing = _setting.Record.Timing;
        double sampled = _setting.Record.Dt / tau;
        _functionals.Scale(sample, timing == RecordTiming.Average ? 1 : 0);
        _functionals.Add(sample, held, timing switch { RecordTiming.Average => 1, RecordTiming.Start => sampled, _ => 0 });
        _functionals.Scale(held, decay);
        _functionals.Add(held, entered, 1);
        _functionals.Add(sample, held, timing switch { RecordTiming.Average => -1, RecordTiming.End => sampled, _ => 0 });
    }

    private void Collect(int column, int bin, in MatrixView directions)
    {
        (int sample, int ring) = (1 + column, _firstLag + (column * Lags));
        _functionals.Scale(sample, Gain(column) * Amplitudes[column]);
        for (int lag = 0; lag <= Math.Min(Lags, bin); lag++)
        {
            int earlier = lag == 0 ? sample : ring + ((bin - lag) % Lags);
            LagSums[(column * (Lags + 1)) + lag] += _functionals.Moment(sample, earlier);
        }

        _functionals.Scale(ring + (bin % Lags), 0);
        _functionals.Weights[ring + (bin % Lags)] = 1;
        int place = (column * _setting.Record.Kept) + bin;
        for (int a = 0; a < Directions; a++)
        {
            _functionals.Weights[_firstDirection + a] = directions.Data[(a * directions.Stride) + place];
        }

        _functionals.Spread(sample);
    }
}
