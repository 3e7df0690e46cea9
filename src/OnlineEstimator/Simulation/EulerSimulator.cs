using System.Runtime.Intrinsics;
using OnlineSme.Detection;

namespace OnlineSme.Simulation;

/// <summary>
/// The paper's scheme for a two-level model: Euler-Maruyama steps of the Bloch vector r, each followed by the radial
/// projection onto |r| &lt;= 1. A step's increment is s(r) step + dW at the r before it, and a sample is the sum over its bin,
/// whatever the model's timing. The same seed and fine step give the same paths at every dt.
/// </summary>
internal sealed class EulerSimulator
{
    private const int MostSteps = 1 << 22;
    private readonly ShotBlock _block;

    /// <param name="model">A two-level model with an ideal detector, whose record starts at t &gt;= 0.</param>
    /// <param name="theta">The true parameters.</param>
    /// <param name="seed">Any number.</param>
    /// <param name="step">The fine step; dt and the record's start must be multiples of it.</param>
    /// <param name="setting">An index of <see cref="Model.Settings"/>.</param>
    public EulerSimulator(Model model, ReadOnlySpan<double> theta, ulong seed, double step, int setting = 0)
    {
        var coefficients = new Coefficients(model, setting, theta);
        var system = coefficients.System;
        var record = model.Record;
        if (system.Dimension != 2 || !system.IsIdeal || system.Spread is not null)
        {
            throw new ArgumentException(
                "The Euler-Maruyama scheme needs a two-level model without a response time, delay, carrier, filter, calibrate, "
                + "[spread] or an offset that depends on time.");
        }

        double perBin = Math.Round(record.Dt / step), leading = Math.Round(record.Start / step);
        if (!(perBin >= 1 && leading >= 0 && leading + (perBin * record.Samples) <= MostSteps)
            || Math.Abs((perBin * step) - record.Dt) + Math.Abs((leading * step) - record.Start) > 1e-6 * step)
        {
            throw new ArgumentException(
                $"The record's dt and start must be whole multiples of the fine step, with at most {MostSteps} steps a shot.");
        }

        var scheme = new Scheme(coefficients, record, step, (int)leading, (int)perBin, RandomBits.Key(seed, setting));
        _block = Vector512.IsHardwareAccelerated
            ? new Block<Quad<WideRegister>>(scheme)
            : new Block<Quad<NativeRegister>>(scheme);
    }

    /// <inheritdoc cref="Simulator.Next"/>
    public void Next(Span<double> shots) => _block.Next(shots);

    // The coordinates (trace, x, y, z) of a state given in the Hermitian basis.
    private static double[] ToBloch(double[] state) =>
        [state[0] + state[3], Math.Sqrt(2) * state[1], -Math.Sqrt(2) * state[2], state[0] - state[3]];

    // A map on states as a 4 x 4 matrix on (1, x, y, z), by rows.
    private static double[] ToBloch(Term<SparseMatrix>[] terms, double[] values, double scale)
    {
        double[][] units = [[0.5, 0, 0, 0.5], [0, Math.Sqrt(0.5), 0, 0], [0, 0, -Math.Sqrt(0.5), 0], [0.5, 0, 0, -0.5]];
        var matrix = new double[16];
        for (int j = 0; j < 4; j++)
        {
            var image = new double[4];
            foreach (var term in terms)
            {
                term.Value.MultiplyAdd(scale * values[term.Slot], units[j], image);
            }

            image = ToBloch(image);
            for (int i = 0; i < 4; i++)
            {
                matrix[(4 * i) + j] = image[i];
            }
        }

        return matrix;
    }

    private sealed record Scheme(Coefficients Coefficients, RecordFormat Record, double Step, int Leading, int PerBin, ulong Key)
    {
        /// <summary>For each step: the generator times the step, then each column's signal map times its square root.</summary>
        public double[][][] Maps()
        {
            var system = Coefficients.System;
            var maps = new double[Leading + (PerBin * Record.Samples)][][];
            for (int n = 0, edges = -1; n < maps.Length; n++)
            {
                double time = (n + 1e-6) * Step;
                int before = edges;
                edges = system.Edges.Count(edge => edge <= time);
                double[]? values = system.VariesSmoothly || edges != before ? Coefficients.At(time) : null;
                maps[n] = values is null
                    ? maps[n - 1]
                    : [ToBloch(system.Generator, values, Step),
                        .. system.Columns.Select(c => ToBloch(c.SignalMap, values, Math.Sqrt(Step)))];
            }

            return maps;
        }
    }

    private sealed class Block<T>(Scheme scheme)
        : ShotBlock(scheme.Coefficients.System.Columns.Length * scheme.Record.Samples, T.Count)
        where T : unmanaged, ILanes<T>
    {
        private readonly double[][][] _maps = scheme.Maps();
        private readonly double[] _values = scheme.Coefficients.At(1e-6 * scheme.Step);
        private readonly NormalSource<T> _normals = new();
        private readonly LaneArray<T> _bloch = new(3), _stepped = new(3), _sums = new(scheme.Coefficients.System.Columns.Length);

        protected override void Simulate(long firstShot)
        {
            var system = scheme.Coefficients.System;
            var record = scheme.Record;
            _normals.Start(scheme.Key, firstShot);
            for (int i = 0; i < 3; i++)
            {
                _bloch.Span[i] = T.Of(system.InitialState.Sum(term => _values[term.Slot] * ToBloch(term.Value)[i + 1]));
            }

            Advance(_maps.AsSpan(0, scheme.Leading));
            for (int sample = 0; sample < record.Samples; sample++)
            {
                _sums.Span.Clear();
                Advance(_maps.AsSpan(scheme.Leading + (sample * scheme.PerBin), scheme.PerBin));
                for (int k = 0; k < system.Columns.Length; k++)
                {
                    Detector detector = Detector.Of(system.Columns[k], record, _values);
                    Emit((k * record.Samples) + sample, detector.Deliver(_sums.Span[k] * Math.Sqrt(scheme.Step)));
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static T Row(double[] map, int row, T x, T y, T z) => T.MultiplyAdd(
            z,
            map[(4 * row) + 3],
            T.MultiplyAdd(y, map[(4 * row) + 2], T.MultiplyAdd(x, map[(4 * row) + 1], T.Of(map[4 * row]))));

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Advance(ReadOnlySpan<double[][]> steps)
        {
            Span<T> r = _bloch.Span, next = _stepped.Span, sums = _sums.Span;
            foreach (double[][] maps in steps)
            {
                T x = r[0], y = r[1], z = r[2];
                for (int i = 0; i < 3; i++)
                {
                    next[i] = r[i] + Row(maps[0], i + 1, x, y, z);
                }

                for (int k = 0; k < sums.Length; k++)
                {
                    T noise = _normals.Next(), signal = Row(maps[k + 1], 0, x, y, z);
                    sums[k] += signal + noise;
                    for (int i = 0; i < 3; i++)
                    {
                        next[i] = T.MultiplyAdd(Row(maps[k + 1], i + 1, x, y, z) - (signal * r[i]), noise, next[i]);
                    }
                }

                var length = T.Sqrt(T.MultiplyAdd(next[0], next[0], T.MultiplyAdd(next[1], next[1], next[2] * next[2])));
                var shrink = T.Of(1) / T.Max(length, T.Of(1));
                for (int i = 0; i < 3; i++)
                {
                    r[i] = next[i] * shrink;
                }
            }
        }
    }
}
