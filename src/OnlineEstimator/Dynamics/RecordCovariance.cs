using System.Numerics;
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
    private readonly double[] _moments;

    // Rows are the state's elements, then the integral of g Tr[C sigma] for each fresh lane.
    private readonly double[] _state;
    private readonly double[] _stage;
    private readonly double[] _slope;
    private readonly double[] _change;
    private readonly double[] _weights;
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
        (_responseTimes, _rates, _moments) = (new double[_columns], new double[_equations.Size], new double[_lanes * _lanes]);
        int length = (_equations.Size + _fresh) * _lanes;
        (_state, _stage, _slope, _change) = (new double[length], new double[length], new double[length], new double[length]);
        LagSums = new double[_columns * (Lags + 1)];
        WhiteLevels = new double[_columns];
        Amplitudes = [.. Enumerable.Repeat(1.0, _columns)];
        _weights = new double[_lanes];
    }

    public int Directions { get; }

    /// <summary>The sum over bins of Cov(x_j, x_(j + lag)), as [column, lag] from lag 0, in working units.</summary>
    public double[] LagSums { get; }

    /// <summary>Each column's white-noise variance in working units: 1, unless its gain is fitted.</summary>
    public double[] WhiteLevels { get; }

    /// <summary>A factor on each column's fluctuations, to match a measured noise level.</summary>
    public double[] Amplitudes { get; }

    /// <summary>Cov(d_a . x, d_b . x) for two of the directions.</summary>
    public double this[int a, int b] => Moment(_firstDirection + a, _firstDirection + b);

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
        int firstSignal = Array.Find(stretches, stretch => stretch.Closes) is { Closes: true } first ? first.Bin : _setting.Record.Kept;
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

        return double.IsFinite(TensorPrimitives.Sum<double>(_moments));
    }

    private ref double Moment(int a, int b) => ref _moments[(a * _lanes) + b];

    private void Start()
    {
        Array.Clear(_state);
        Array.Clear(_moments);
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

    private double Gain(int column) => _slots[_setting.System.Columns[column].Gain] * _setting.PerIncrement / _setting.Units[column];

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
            AddRow(_slope, (firstRow + entry.Row) * _lanes, weight * entry.Value * _slots[entry.Slot], state, entry.Column * _lanes);
        }
    }

    // Bin -1 is the time before the record. The system ran for the last `elapsed` of the bin.
    private void CloseBin(int bin, double elapsed, in MatrixView directions)
    {
        CentreFreshLanes();
        for (int k = 0; k < _columns; k++)
        {
            Moment(1 + k, 1 + k) += bin < 0 ? elapsed : _setting.Record.Dt;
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
            Scale(1 + f, 0);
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

                Moment(1 + f, lane) = Moment(lane, 1 + f) = value;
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
        Moment(entered, entered) += tau * (1 - (decay * decay)) / 2;
        Moment(entered, sample) = Moment(sample, entered) += tau * (1 - decay);
        RecordTiming timing = _setting.Record.Timing;
        double sampled = _setting.Record.Dt / tau;
        Scale(sample, timing == RecordTiming.Average ? 1 : 0);
        Add(sample, held, timing switch { RecordTiming.Average => 1, RecordTiming.Start => sampled, _ => 0 });
        Scale(held, decay);
        Add(held, entered, 1);
        Add(sample, held, timing switch { RecordTiming.Average => -1, RecordTiming.End => sampled, _ => 0 });
    }

    private void Collect(int column, int bin, in MatrixView directions)
    {
        (int sample, int ring) = (1 + column, _firstLag + (column * Lags));
        Scale(sample, Gain(column) * Amplitudes[column]);
        for (int lag = 0; lag <= Math.Min(Lags, bin); lag++)
        {
            LagSums[(column * (Lags + 1)) + lag] += Moment(sample, lag == 0 ? sample : ring + ((bin - lag) % Lags));
        }

        Scale(ring + (bin % Lags), 0);
        _weights[ring + (bin % Lags)] = 1;
        for (int a = 0; a < Directions; a++)
        {
            _weights[_firstDirection + a] = directions.Data[(a * directions.Stride) + (column * _setting.Record.Kept) + bin];
        }

        Spread(sample);
    }

    private void Add(int target, int source, double factor)
    {
        _weights[target] = factor;
        Spread(source);
    }

    // Every lane's functional gains its weight times the source lane's.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Spread(int source)
    {
        for (int row = 0; row < _equations.Size * _lanes; row += _lanes)
        {
            AddRow(_state, row, _state[row + source], _weights, 0);
        }

        for (int row = 0; row < _moments.Length; row += _lanes)
        {
            AddRow(_moments, row, _moments[row + source], _weights, 0);
        }

        for (int lane = 0; lane < _lanes; lane++)
        {
            AddRow(_moments, lane * _lanes, _weights[lane], _moments, source * _lanes);
        }

        Array.Clear(_weights);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddRow(double[] target, int to, double factor, double[] source, int from)
    {
        for (int lane = 0; lane < _lanes && factor != 0; lane += Vector<double>.Count)
        {
            (new Vector<double>(target, to + lane) + (factor * new Vector<double>(source, from + lane))).CopyTo(target, to + lane);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Scale(int target, double factor)
    {
        for (int lane = 1; lane < _lanes; lane++)
        {
            Moment(lane, target) = Moment(target, lane) *= factor;
        }

        Moment(target, target) *= factor;
        for (int row = 0; row < _equations.Size * _lanes; row += _lanes)
        {
            _state[row + target] *= factor;
        }
    }
}
