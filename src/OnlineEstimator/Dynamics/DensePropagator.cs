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
    private readonly JetMatrix _spareState;
    private JetMatrix _change;
    private JetMatrix _spare;
    private JetMatrix _power;
    private JetMatrix _sparePower;

    public DensePropagator(GeneratorJet generator, int bins)
    {
        _generator = generator;
        int jets = generator.Jets, size = generator.Equations.Size;
        _states = generator.Equations.States;
        _columns = generator.Equations.System.Columns.Length;
        _block = BlockFor(generator, bins);
        _matrix = new(jets, _states, size);
        _change = new(jets, _states, size);
        _spare = new(jets, _states, size);
        _power = new(jets, _states, _states);
        _sparePower = new(jets, _states, _states);
        _readouts = new(jets, _states, _columns * _block);
        _shifted = new(jets, _states, AlignedMatrix.Line);
        _strides = new(jets, (bins / _block) + 1, _states);
        _spareState = new(jets, 1, size);
    }

    /// <summary>Roughly the nanoseconds that a run of bins takes, or one step when there are none.</summary>
    public static double Cost(GeneratorJet generator, double duration, int bins)
    {
        int states = generator.Equations.States, size = generator.Equations.Size;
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
            JetKernels.Multiply(
                _strides.Slice(0, blocks, 0, _states),
                _readouts.Slice(0, _states, k * _block, _block),
                signal.Fold(k, firstBin, blocks, _block));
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
        int states = generator.Equations.States, columns = generator.Equations.System.Columns.Length;
        double doubling = (BitOperations.Log2((uint)block) * (1 + columns) * ProductCost(generator, states, states))
            + (columns * ProductCost(generator, states, block));
        double striding = bins / block * ProductCost(generator, 1, states);
        return doubling + striding + (columns * ProductCost(generator, (bins / block) + 1, block));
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
            JetKernels.Multiply(_matrix.View, _change.View, _spare.View, 1.0 / n, _matrix.View, 1.0 / n);
            (_change, _spare) = (_spare, _change);
        }

        for (int s = 0; s < squarings; s++)
        {
            JetKernels.Multiply(_change.View, _change.View, _spare.View, 1, _change.View, 2);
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
                    _matrix[j, pattern.Columns[e], row] = scale * _generator.Values[(e * _generator.Stride) + j];
                }
            }
        }
    }

    private void Step(JetMatrix state)
    {
        state.Data.CopyTo(_spareState.Data);
        JetKernels.Multiply(_spareState.View, _change.View, state.View, 1, _spareState.View, 1);
    }

    // Leaves F^i r for every i in a block, and F^block.
    private void DoubleReadouts(double dt, bool integrate)
    {
        if (!integrate)
        {
            Transpose(dt);
        }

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

        for (int have = 1; have < _block; have *= 2)
        {
            for (int k = 0; k < _columns; k++)
            {
                Extend(k * _block, have);
            }

            JetKernels.Multiply(_power.View, _power.View, _sparePower.View);
            (_power, _sparePower) = (_sparePower, _power);
        }
    }

    // Writes F^have times the first `have` read-outs of a column after them.
    private void Extend(int first, int have)
    {
        JetView known = _readouts.Slice(0, _states, first, have), next = _readouts.Slice(0, _states, first + have, have);
        if (have >= AlignedMatrix.Line)
        {
            JetKernels.Multiply(_power.View, known, next);
            return;
        }

        // The kernel writes whole lines, which would overwrite what it still has to read.
        JetKernels.Multiply(_power.View, known, _shifted.View);
        Span<double> line = _shifted.Data;
        for (int row = 0; row < next.Jets * _states; row++)
        {
            for (int i = 0; i < have; i++)
            {
                next.Data[(row * next.Stride) + i] = line[(row * AlignedMatrix.Line) + i];
            }
        }
    }

    private void StrideStates(JetMatrix state, int strides)
    {
        for (int j = 0; j < state.Jets; j++)
        {
            state.Row(j, 0)[.._states].CopyTo(_strides.Row(j, 0));
        }

        for (int b = 0; b < strides; b++)
        {
            JetKernels.Multiply(_strides.Slice(b, 1, 0, _states), _power.View, _strides.Slice(b + 1, 1, 0, _states));
        }
    }
}
