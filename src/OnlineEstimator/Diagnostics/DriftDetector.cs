using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>A change that the detector found.</summary>
/// <param name="ChangedAt">The likeliest number of shots before it.</param>
/// <param name="SurelyBy">A number of shots by which it had very likely happened.</param>
/// <param name="Parameters">The indices of those that moved.</param>
internal sealed record Change(long ChangedAt, long SurelyBy, int[] Parameters);

/// <summary>Watches the rows' scores, each less the mean of those before it, for a shift that began at any time.</summary>
/// <remarks>
/// Such residuals are uncorrelated with mean zero while nothing moves. They are summed in blocks that grow with age, and for
/// the n latest of N shots the sum s is tested by s^T Cov^-1 s. The levels of all these tests have a finite sum, so false alarms
/// stay rare however long the run.
/// </remarks>
/// <param name="watched">For each parameter, whether its moving is a cause for alarm.</param>
internal sealed class DriftDetector(bool[] watched)
{
    private const int BlockShots = 32;
    private const int BlocksPerSize = 8;

    // No smaller statistic reaches any level, so its tail need not be worked out.
    private const double WorthTesting = 16;

    // Stands in for the shots' correlation while too few blocks have been seen to measure it.
    private const double UnknownInflation = 3;

    // A block holds its shots, how often it has doubled, the sum of its scores and the covariance of that sum.
    private const int ShotsAt = 0;
    private const int SizeAt = 1;
    private const int SumAt = 2;

    private readonly int _count = watched.Length, _dof = watched.Count(each => each);
    private readonly int[] _watched = [.. Enumerable.Range(0, watched.Length).Where(a => watched[a])];

    // Oldest first; the last is open.
    private readonly List<double[]> _blocks = [new double[SumAt + (watched.Length * (1 + watched.Length))]];
    private readonly Stack<double[]> _spare = new();
    private readonly double[] _total = new double[SumAt + (watched.Length * (1 + watched.Length))];
    private readonly SmallMatrix _system = new(watched.Length);
    private long _closed;

    /// <summary>Adds one row, and returns the change if this row reveals one. The detector then starts afresh.</summary>
    /// <param name="score">The row's residual, scaled to have the covariance of one shot's.</param>
    /// <param name="covariance">That covariance.</param>
    /// <param name="shots">The shots that the row is the mean of.</param>
    /// <param name="position">The run's shots, with this row's.</param>
    public Change? Add(ReadOnlySpan<double> score, ReadOnlySpan<double> covariance, long shots, long position)
    {
        double[] block = _blocks[^1];
        block[ShotsAt] += shots;

        // Partly expected and partly seen: with skewed scores, such as rare jumps give, either alone has a heavy tail.
        // Averaging takes the skew away, and leaning on the expected part then lets a few rows show a large step.
        double seen = Math.Max(0.1, 0.5 / Math.Sqrt(shots));
        Span<double> sums = block.AsSpan(SumAt, _count), products = block.AsSpan(SumAt + _count);
        double root = Math.Sqrt(shots), expected = shots * (1 - seen);
        foreach (int a in _watched)
        {
            sums[a] += root * score[a];
            ReadOnlySpan<double> model = covariance.Slice(a * _count, _count);
            Span<double> row = products.Slice(a * _count, _count);
            double weighted = shots * seen * score[a];
            foreach (int b in _watched)
            {
                row[b] += (expected * model[b]) + (weighted * score[b]);
            }
        }

        if (block[ShotsAt] < BlockShots)
        {
            return null;
        }

        Change? change = IsExceeded(position, 1, double.PositiveInfinity) ? Confirm(Locate(position), position) : null;
        while (change is not null && _blocks.Count > 0)
        {
            Release(_blocks.Count - 1);
        }

        MergeOldBlocks();
        _blocks.Add(_spare.TryPop(out double[]? spare) ? spare : new double[_total.Length]);
        _closed++;
        return change;
    }

    /// <summary>
    /// Sets aside the blocks that the next doubling of the run will need, so that adding rows does not allocate.
    /// </summary>
    public void Reserve()
    {
        _blocks.EnsureCapacity(_blocks.Count + (2 * BlocksPerSize));
        _spare.EnsureCapacity(_blocks.Capacity);
        while (_spare.Count < 2 * BlocksPerSize)
        {
            _spare.Push(new double[_total.Length]);
        }
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(_closed);
        writer.Write(_blocks.Count);
        _blocks.ForEach(block => writer.WriteDoubles(block));
    }

    public void Read(SavedReader reader)
    {
        _closed = reader.ReadInt64();
        _blocks.Clear();
        for (int count = reader.ReadCount(); count > 0; count--)
        {
            _blocks.Add(new double[_total.Length]);
            reader.ReadDoubles(_blocks[^1]);
        }

        SavedReader.Require(_blocks.Count > 0);
    }

    private bool IsExceeded(long position, double inflation, double inflationDof)
    {
        // A long stretch changes little with one more block, so it is tested less often; the cost per shot stays flat.
        double longest = 16 * _blocks[^1][ShotsAt] * ((_closed + 1) & -(_closed + 1));
        Array.Clear(_total);
        for (int first = _blocks.Count - 1; first >= 0 && _total[ShotsAt] < longest; first--)
        {
            double statistic = Extend(first) / inflation;
            if (statistic > WorthTesting
                && Tails.ChiSquare(statistic, _dof, inflationDof) < TestLevels.Drift(_total[ShotsAt], position))
            {
                return true;
            }
        }

        return false;
    }

    // Adds one more block to the stretch, and returns its s^T Cov^-1 s.
    private double Extend(int block)
    {
        TensorPrimitives.Add<double>(_total, _blocks[block], _total);
        Span<double> sum = _total.AsSpan(SumAt, _count), solution = stackalloc double[_count];
        sum.CopyTo(solution);
        _total.AsSpan(SumAt + _count).CopyTo(_system.Values);
        for (int a = 0; a < _count; a++)
        {
            // A parameter that the record does not determine has no score.
            _system[a, a] += 1e-9 * (_system[a, a] + _total[ShotsAt]);
        }

        return _system.Solve(solution) ? TensorPrimitives.Dot<double>(sum, solution) : 0;
    }

    private Change Locate(long position)
    {
        Array.Clear(_total);
        var stretches = Enumerable.Range(0, _blocks.Count).Reverse()
            .Select(first => (Statistic: Extend(first), Total: _total.ToArray())).ToList();
        var (highest, total) = stretches.MaxBy(stretch => stretch.Statistic);
        double[] z = [.. Enumerable.Range(0, _count).Select(a => Standardise(total, a))];
        double shortest = stretches.First(stretch => stretch.Statistic >= highest - 4).Total[ShotsAt];
        int[] moved = [.. Enumerable.Range(0, _count).Where(a => z[a] >= Math.Min(3, z.Max()))];
        return new(position - (long)total[ShotsAt], position - (long)shortest, moved);
    }

    // Correlated shots shift back and forth by themselves, so a change must stand out from the scatter that came before it.
    private Change? Confirm(Change change, long position)
    {
        double before = _blocks.Sum(block => block[ShotsAt]) - (position - change.ChangedAt), passed = 0;
        double[][] earlier = [.. _blocks.TakeWhile(block => (passed += block[ShotsAt]) <= before)];

        // A row of many shots has averaged their short correlations away, so a couple of such rows will do.
        if (earlier.Length < 2 || (before < 2 * BlocksPerSize * BlockShots && _blocks[^1][ShotsAt] < 2 * BlockShots))
        {
            return IsExceeded(position, UnknownInflation, double.PositiveInfinity) ? change : null;
        }

        double inflation = Enumerable.Range(0, _count).Max(a => earlier.Average(block => Math.Pow(Standardise(block, a), 2)));
        bool rough = Tails.ChiSquare(inflation * earlier.Length, earlier.Length) < TestLevels.RoughBlocks / _dof;

        // Most of those blocks are shorter than the stretch, and so show only part of its correlation.
        return !rough || IsExceeded(position, 1.5 * inflation, earlier.Length) ? change : null;
    }

    private double Standardise(double[] block, int a) =>
        Math.Abs(block[SumAt + a]) / Math.Sqrt(block[SumAt + _count + (a * (_count + 1))] + 1e-300);

    private void MergeOldBlocks()
    {
        for (int end = _blocks.Count; end > BlocksPerSize; end -= BlocksPerSize)
        {
            double[] oldest = _blocks[end - BlocksPerSize - 1];
            double size = oldest[SizeAt];
            if (size != _blocks[end - 1][SizeAt])
            {
                return;
            }

            TensorPrimitives.Add<double>(oldest, _blocks[end - BlocksPerSize], oldest);
            oldest[SizeAt] = size + 1;
            Release(end - BlocksPerSize);
        }
    }

    private void Release(int index)
    {
        Array.Clear(_blocks[index]);
        _spare.Push(_blocks[index]);
        _blocks.RemoveAt(index);
    }
}
