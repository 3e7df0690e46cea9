namespace OnlineSme.Numerics;

/// <summary>An immutable real square matrix in compressed rows.</summary>
internal sealed class SparseMatrix(int[] rowStarts, int[] columns, double[] values)
{
    public int Size => rowStarts.Length - 1;

    /// <summary>Row i holds the entries RowStarts[i] up to RowStarts[i + 1], by ascending column.</summary>
    public int[] RowStarts => rowStarts;

    public int[] Columns => columns;

    public double[] Values => values;

    public static SparseMatrix Of(SmallMatrix dense, double negligible = 0)
    {
        int[] places = [.. Enumerable.Range(0, dense.Values.Length).Where(place => Math.Abs(dense.Values[place]) > negligible)];
        return FromPlaces(dense.Size, places, place => dense.Values[place]);
    }

    /// <summary>Builds a matrix from entries in any order; those in one place add up, and zeros are left out.</summary>
    public static SparseMatrix FromEntries(int size, IEnumerable<(int Row, int Column, double Value)> entries)
    {
        var sums = entries.AggregateBy(e => (e.Row * size) + e.Column, 0.0, (sum, e) => sum + e.Value).ToDictionary();
        return FromPlaces(size, [.. sums.Keys.Where(place => sums[place] != 0).Order()], place => sums[place]);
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

    /// <summary>y = this * x, in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply<T>(ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged, ILanes<T>
    {
        for (int row = 0, e = 0; row < Size; row++)
        {
            T sum = default;
            for (; e < rowStarts[row + 1]; e++)
            {
                sum = T.MultiplyAdd(x[columns[e]], values[e], sum);
            }

            y[row] = sum;
        }
    }

    // A place is row * size + column. They ascend.
    private static SparseMatrix FromPlaces(int size, int[] places, Converter<int, double> value)
    {
        int Start(int row) => Array.BinarySearch(places, row * size) is var found && found >= 0 ? found : ~found;
        int[] starts = [.. Enumerable.Range(0, size + 1).Select(Start)];
        return new(starts, Array.ConvertAll(places, place => place % size), Array.ConvertAll(places, value));
    }
}
