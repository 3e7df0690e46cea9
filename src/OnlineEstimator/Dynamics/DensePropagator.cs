using System.Numerics;
using System.Numerics.Tensors;
using OnlineSme.Numerics;

namespace OnlineSme.Dynamics;

/// <summary>Steps a small system with the matrix exponential, and gives long runs of equal bins all at once.</summary>
/// <remarks>
/// States are rows, so everything here is transposed. With F the step over one bin and r a column's read-out, bin b w + i is
/// (x F^(b w)) (F^i r): a matrix of every w-th state times a matrix of w read-outs, one product vectorised along time.
/// </remarks>
internal sealed class DensePropagator
{
    /// <summary>The most samples that <see cref="Run"/> may write past the end of its run.</summary>
    public const int MaxBlock = 512;

    private const double TaylorRadius = 0.125;

    private readonly GeneratorJet _generator;
    private readonly int _states;
    private readonly int _columns;
    private readonly int _block;
    private readonly JetMatrix _matrix;
    private readonly JetMatrix _readouts;
    private readonly JetMatrix _shifted;
    private readonly JetMatrix _strides;
    private JetMatrix _change;
    private JetMatrix _spare;
    private JetMatrix _power;
    private JetMatrix _sparePower;
    private readonly JetMatrix _spareState;

    public DensePropagator(GeneratorJet generator, int bins)
    {
        _generator = generator;
        (int jets, int size) = (generator.Jets, generator.Equations.Size);
        (_states, _columns) = (generator.Equations.States, generator.Equations.System.Columns.Length);
        _block = BlockFor(generator, bins);
        (_matrix, _change, _spare) = (new(jets, _states, size), new(jets, _states, size), new(jets, _states, size));
        (_power, _sparePower) = (new(jets, _states, _states), new(jets, _states, _states));
        (_readouts, _shifted) = (new(jets, _states, _columns * _block), new(jets, _states, _columns * _block));
        _strides = new(jets, (bins / _block) + 1, _states);
        _spareState = new(jets, 1, size);
    }

    /// <summary>Roughly the nanoseconds that a run of bins takes, or one step when <paramref name="bins"/> is 0.</summary>
    public static double Cost(GeneratorJet generator, double duration, int bins)
    {
        (int states, int size) = (generator.Equations.States, generator.Equations.Size);
        double exponential = (10 + Squarings(generator.Norm * duration)) * ProductCost(generator, states, size);
        return exponential + (bins == 0 ? 0 : RunCost(generator, bins, BlockFor(generator, bins)));
    }

    /// <summary>x = exp(duration A) x.</summary>
    public void Advance(JetMatrix state, double duration)
    {
        Exponentiate(duration);
        Step(state);
    }

    /// <summary>Writes the expected dY of consecutive bins to signal[jet, column, firstBin...].</summary>
    /// <param name="state">The state at the first bin's start; left at the last one's end if <paramref name="more"/>.</param>
    /// <param name="dt">The bin width.</param>
    /// <param name="firstBin">Where the run starts in the record.</param>
    /// <param name="bins">Its length.</param>
    /// <param name="integrate">Whether a bin is the signal's integral, or dt times its first value.</param>
    /// <param name="more">Whether the record goes on after this run.</param>
    /// <param name="signal">Takes the result, and up to a block of waste after it.</param>
    public void Run(JetMatrix state, double dt, int firstBin, int bins, bool integrate, bool more, JetMatrix signal)
    {
        Exponentiate(dt);
        DoubleReadouts(dt, integrate);
        StrideStates(state, bins / _block);

        int blocks = (bins + _block - 1) / _block;
        for (int k = 0; k < _columns; k++)
        {
            for (int j = 0; j < state.Jets; j++)
            {
                var target = new MatrixView(signal.Row(j, k)[firstBin..], blocks, _block, _block);
                MatrixKernels.Multiply(Strides(j, blocks), Readouts(0, k), target);
                if (j > 0)
                {
                    MatrixKernels.Multiply(Strides(0, blocks), Readouts(j, k), target, add: true);
                }
            }
        }

        if (more)
        {
            for (int j = 0; j < state.Jets; j++)
            {
                _strides.Row(j, bins / _block).CopyTo(state.Row(j, 0));
            }

            for (int bin = 0; bin < bins % _block; bin++)
            {
                Step(state);
            }
        }
    }

    private static int Squarings(double norm) => norm > TaylorRadius ? (int)Math.Ceiling(Math.Log2(norm / TaylorRadius)) : 0;

    private static double ProductCost(GeneratorJet generator, int rows, int columns) =>
        ((2 * generator.Jets) - 1) * (15 + (0.035 * Math.Max(4, rows) * generator.Equations.States * Math.Max(16, columns)));

    private static double RunCost(GeneratorJet generator, int bins, int block)
    {
        (int states, int columns) = (generator.Equations.States, generator.Equations.System.Columns.Length);
        return (BitOperations.Log2((uint)block) * ProductCost(generator, states, states + (columns * block)))
            + (bins / block * ProductCost(generator, 1, states)) + (columns * ProductCost(generator, (bins / block) + 1, block));
    }

    private static int BlockFor(GeneratorJet generator, int bins)
    {
        int block = AlignedMatrix.Line;
        while (block < MaxBlock && RunCost(generator, bins, 2 * block) < RunCost(generator, bins, block))
        {
            block *= 2;
        }

        return block;
    }

    // Leaves W = exp(duration A) - 1, which keeps the slow modes of a stiff system accurate through many squarings.
    private void Exponentiate(double duration)
    {
        int squarings = Squarings(_generator.Norm * duration);
        double h = Math.ScaleB(duration, -squarings);
        Transpose(h);

        // Filters, integrals and derivatives each lag the state by one order of the series.
        int order = 3;
        for (double term = 1.0 / 6, radius = _generator.Norm * h; term > 1e-14; term *= radius / order)
        {
            order++;
        }

        // Horner's rule: W = (hA + hA W) / n, for n from the order down to 1.
        TensorPrimitives.Multiply(_matrix.Data, 1.0 / order, _change.Data);
        for (int n = order - 1; n >= 1; n--)
        {
            _matrix.Data.CopyTo(_spare.Data);
            JetMatrix.Multiply(_matrix, _change, _spare, add: true);
            TensorPrimitives.Multiply(_spare.Data, 1.0 / n, _change.Data);
        }

        for (int s = 0; s < squarings; s++)
        {
            TensorPrimitives.Multiply(_change.Data, 2, _spare.Data);
            JetMatrix.Multiply(_change, _change, _spare, add: true);
            (_change, _spare) = (_spare, _change);
        }
    }

    private void Transpose(double scale)
    {
        SparseMatrix pattern = _generator.Equations.Pattern;
        for (int row = 0; row < pattern.Size; row++)
        {
            for (int e = pattern.RowStarts[row]; e < pattern.RowStarts[row + 1]; e++)
            {
                for (int j = 0; j < _matrix.Jets; j++)
                {
                    _matrix[j, pattern.Columns[e], row] = scale * _generator.Values[(e * _generator.Lanes) + j];
                }
            }
        }
    }

    private void Step(JetMatrix state)
    {
        state.Data.CopyTo(_spareState.Data);
        JetMatrix.Multiply(_spareState, _change, state, add: true);
    }

    // Leaves F^i r for every i in a block, and F^block.
    private void DoubleReadouts(double dt, bool integrate)
    {
        if (!integrate)
        {
            Transpose(dt);
        }

        _readouts.Data.Clear();
        for (int j = 0; j < _power.Jets; j++)
        {
            for (int i = 0; i < _states; i++)
            {
                _change.Row(j, i)[.._states].CopyTo(_power.Row(j, i));
                _power[j, i, i] += j == 0 ? 1 : 0;
                for (int k = 0; k < _columns; k++)
                {
                    _readouts[j, i, k * _block] = (integrate ? _change : _matrix)[j, i, _states + k];
                }
            }
        }

        Span<double> known = _readouts.Data, next = _shifted.Data;
        for (int have = 1; have < _block; have *= 2)
        {
            JetMatrix.Multiply(_power, _readouts, _shifted);
            for (int at = 0; at < known.Length; at += _block)
            {
                next.Slice(at, have).CopyTo(known[(at + have)..]);
            }

            JetMatrix.Multiply(_power, _power, _sparePower);
            (_power, _sparePower) = (_sparePower, _power);
        }
    }

    private void StrideStates(JetMatrix state, int strides)
    {
        for (int j = 0; j < state.Jets; j++)
        {
            state.Row(j, 0)[.._states].CopyTo(_strides.Row(j, 0));
        }

        Span<double> data = _strides.Data;
        (int stride, int apart) = (_strides.Stride, _strides.Rows * _strides.Stride);
        for (int at = 0; at < strides * stride; at += stride)
        {
            MatrixKernels.Multiply(
                new(data[at..], state.Jets, _states, apart), _power.Jet(0), new(data[(at + stride)..], state.Jets, _states, apart));
            for (int j = 1; j < state.Jets; j++)
            {
                MatrixKernels.Multiply(
                    new(data[at..], 1, _states, stride), _power.Jet(j), new(data[((j * apart) + at + stride)..], 1, _states, stride), add: true);
            }
        }
    }

    private MatrixView Strides(int jet, int rows) => new(_strides.Jet(jet).Data, rows, _states, _strides.Stride);

    private MatrixView Readouts(int jet, int column) => new(_readouts.Jet(jet).Data[(column * _block)..], _states, _block, _readouts.Stride);
}
