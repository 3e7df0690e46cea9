using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>correlated_shots</c>: sums of the rows' scores over blocks scatter more than independent rows' would.</summary>
/// <remarks>The run is kept as at most 64 equal blocks, which merge in pairs when it is full.</remarks>
/// <param name="matters">For each parameter, whether a wanted quantity depends on it.</param>
internal sealed class ShotCorrelation(bool[] matters)
{
    private const int MaxBlocks = 64;

    // The variance of the run's mean is judged from this many of its slowest cosines. Few, because slow wander is what matters.
    private const int Cosines = 6;

    private readonly int _count = matters.Length;

    // For each block and parameter, the sum of the scores and then of their squares.
    private readonly double[] _blocks = new double[MaxBlocks * 2 * matters.Length];
    private readonly List<ShotCorrelation> _otherMachines = [];
    private long _blockRows = 16;
    private long _rows;

    private int FullBlocks => (int)(_rows / _blockRows);

    public static EstimateWarning Warning(Widening widening) => new(
        WarningCodes.CorrelatedShots,
        "Blocks of shots scatter more than independent shots would, so the errors have been widened up to "
        + $"{Numerals.Short(Math.Sqrt(widening.Factors.Max()), 2)} times. Look for an offset, gain or parameter that wanders, "
        + "or for a system that is not fully reset between shots.",
        Blocking: false);

    /// <summary>
    /// Tests values that are independent and standard normal unless shots are correlated, as [parameter][block].
    /// </summary>
    public static Widening? Test(double[][] series, bool[] matters)
    {
        var factors = new double[series.Length];
        bool significant = false, mattered = false;
        foreach (var (a, values) in series.Index().Where(one => one.Item.Length > Cosines))
        {
            double mean = values.Average(), all = values.Sum(value => (value - mean) * (value - mean));
            double AlongCosine(int j) => values.Select((value, b) => value * Math.Cos(Math.PI * j * (b + 0.5) / values.Length))
                .Sum();
            double slow = Enumerable.Range(1, Cosines).Sum(j => 2 * Math.Pow(AlongCosine(j), 2) / values.Length);
            double pValue = Math.Min(Tails.ChiSquare(all, values.Length - 1), Tails.ChiSquare(slow, Cosines));
            significant |= pValue < TestLevels.Correlation / series.Length;
            mattered |= matters[a] && pValue < TestLevels.BesideWander;
            factors[a] = Math.Max(all / (values.Length - 1), slow / Cosines);
        }

        // A nuisance that wanders by itself costs the others nothing.
        return significant ? new([.. factors.Select((f, a) => mattered || !matters[a] ? Math.Max(1, f) : 1)], Cosines) : null;
    }

    /// <param name="score">One row's.</param>
    /// <param name="covariance">
    /// Its expected one, by rows, if it may be discrete: the squares of a block of like outcomes say nothing of their noise.
    /// </param>
    public void Add(ReadOnlySpan<double> score, ReadOnlySpan<double> covariance = default)
    {
        Span<double> block = Block(FullBlocks);
        for (int a = 0; a < _count; a++)
        {
            block[a] += score[a];
            double square = score[a] * score[a];
            block[_count + a] += covariance.IsEmpty ? square : (square + covariance[a * (_count + 1)]) / 2;
        }

        if (++_rows == MaxBlocks * _blockRows)
        {
            for (int b = 0; b < MaxBlocks / 2; b++)
            {
                TensorPrimitives.Add(Block(2 * b), Block((2 * b) + 1), Block(b));
            }

            _blocks.AsSpan(_blocks.Length / 2).Clear();
            _blockRows *= 2;
        }
    }

    /// <summary>The worst widening that any machine's own shots call for.</summary>
    public Widening? Test() =>
        _otherMachines.Append(this).Select(one => Test(one.Series(), matters))
            .MaxBy(widening => widening?.Factors.Max() ?? 0);

    public void Merge(ShotCorrelation other) => _otherMachines.AddRange([other, .. other._otherMachines]);

    public void Write(BinaryWriter writer)
    {
        writer.Write(1 + _otherMachines.Count);
        foreach (ShotCorrelation one in _otherMachines.Prepend(this))
        {
            writer.Write(one._blockRows);
            writer.Write(one._rows);
            writer.WriteDoubles(one._blocks);
        }
    }

    public void Read(SavedReader reader)
    {
        for (int i = 0, count = reader.ReadCount(); i < count; i++)
        {
            ShotCorrelation one = i == 0 ? this : new(matters);
            one._blockRows = reader.ReadInt64();
            one._rows = reader.ReadInt64();
            SavedReader.Require(one._blockRows > 0 && one._rows >= 0 && one._rows / one._blockRows < MaxBlocks);
            reader.ReadDoubles(one._blocks);
            _otherMachines.AddRange(i == 0 ? [] : [one]);
        }
    }

    // Each block is scaled by its own squares, so a change in the noise level is not taken for correlation.
    private double[][] Series() => [.. Enumerable.Range(0, _count).Select(a => Enumerable.Range(0, FullBlocks)
        .Select(b => Block(b)[_count + a] is > 0 and var squares ? Block(b)[a] / Math.Sqrt(squares) : 0).ToArray())];

    private Span<double> Block(int index) => _blocks.AsSpan(index * 2 * _count, 2 * _count);
}
