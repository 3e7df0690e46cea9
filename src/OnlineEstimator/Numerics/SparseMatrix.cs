using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace OnlineSme.Numerics;

/// <summary>An immutable real square matrix in compressed rows.</summary>
internal sealed class SparseMatrix
{
    private SparseMatrix(int[] rowStarts, int[] columns, double[] values) =>
        (RowStarts, Columns, Values) = (rowStarts, columns, values);

    public int Size => RowStarts.Length - 1;

    /// <summary>Row i holds the entries RowStarts[i] up to RowStarts[i + 1], by ascending column.</summary>
    public int[] RowStarts { get; }

    public int[] Columns { get; }

    public double[] Values { get; }

    /// <summary>Builds a matrix from entries in any order; those in one place add up, and zeros are left out.</summary>
    public static SparseMatrix FromEntries(int size, IEnumerable<(int Row, int Column, double Value)> entries)
    {
        var sums = new Dictionary<long, double>();
        foreach (var (row, column, value) in entries)
        {
            long place = ((long)row * size) + column;
            sums[place] = sums.GetValueOrDefault(place) + value;
        }

        long[] places = [.. sums.Where(sum => sum.Value != 0).Select(sum => sum.Key)];
        Array.Sort(places);
        var rowStarts = new int[size + 1];
        foreach (long place in places)
        {
            rowStarts[(place / size) + 1]++;
        }

        for (int row = 0; row < size; row++)
        {
            rowStarts[row + 1] += rowStarts[row];
        }

        int[] columns = Array.ConvertAll(places, place => (int)(place % size));
        return new(rowStarts, columns, Array.ConvertAll(places, place => sums[place]));
    }

    public IEnumerable<(int Row, int Column, double Value)> Entries()
    {
        for (int row = 0; row < Size; row++)
        {
            for (int e = RowStarts[row]; e < RowStarts[row + 1]; e++)
            {
                yield return (row, Columns[e], Values[e]);
            }
        }
    }

    /// <summary>The largest absolute row sum.</summary>
    public double Norm() => Enumerable.Range(0, Size)
        .Max(row => TensorPrimitives.SumOfMagnitudes<double>(Values.AsSpan(RowStarts[row]..RowStarts[row + 1])));

    /// <summary>y += scale * this * x, for a vector or a matrix by rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void MultiplyAdd(double scale, ReadOnlySpan<double> x, Span<double> y)
    {
        int width = x.Length / Size;
        for (int row = 0; row < Size; row++)
        {
            for (int e = RowStarts[row]; e < RowStarts[row + 1]; e++)
            {
                Lanes.AddScaled(x.Slice(Columns[e] * width, width), scale * Values[e], y[(row * width)..]);
            }
        }
    }
}
