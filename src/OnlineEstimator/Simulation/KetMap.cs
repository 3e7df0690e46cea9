using System.Runtime.CompilerServices;
using OnlineSme.Numerics;

namespace OnlineSme.Simulation;

/// <summary>A sparse real matrix that acts on a block of kets.</summary>
internal sealed class KetMap
{
    private readonly int[] _rowEnds;
    private readonly (int Column, double Value)[] _entries;

    public KetMap(SmallMatrix matrix, double negligible = 0)
    {
        var entries = new List<(int, double)>();
        _rowEnds = new int[matrix.Size];
        for (int i = 0; i < matrix.Size; i++)
        {
            for (int j = 0; j < matrix.Size; j++)
            {
                if (Math.Abs(matrix[i, j]) > negligible)
                {
                    entries.Add((j, matrix[i, j]));
                }
            }

            _rowEnds[i] = entries.Count;
        }

        _entries = [.. entries];
    }

    public int Size => _entries.Length + _rowEnds.Length;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply<T>(ReadOnlySpan<T> ket, Span<T> result)
        where T : unmanaged, ILanes<T>
    {
        int[] rowEnds = _rowEnds;
        var entries = _entries;
        for (int row = 0, e = 0; row < rowEnds.Length; row++)
        {
            T sum = default;
            for (; e < rowEnds[row]; e++)
            {
                sum = T.MultiplyAdd(ket[entries[e].Column], entries[e].Value, sum);
            }

            result[row] = sum;
        }
    }
}
