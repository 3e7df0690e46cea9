namespace OnlineSme.Numerics;

/// <summary>A running sum of weight x x^T. For one thread, even to read.</summary>
/// <remarks>
/// Loading and storing the matrix is most of a term's cost, so terms wait until a few can share one pass. Each element takes its
/// terms in order either way, so the sum does not depend on when it is read.
/// </remarks>
internal sealed class OuterSum(int size)
{
    public const int MostWaiting = 8;

    private readonly AlignedMatrix _total = new(size, size), _rows = new(MostWaiting, size), _weighted = new(size, MostWaiting);
    private readonly double[] _weights = new double[MostWaiting];
    private int _waiting;

    /// <summary>Of all terms so far. The caller may change it.</summary>
    public AlignedMatrix Total
    {
        get
        {
            if (_waiting > 0)
            {
                AddWaiting();
            }

            return _total;
        }
    }

    public void Add(double weight, ReadOnlySpan<double> x)
    {
        x.CopyTo(_rows.Row(_waiting));
        _weights[_waiting++] = weight;
        if (_waiting == MostWaiting)
        {
            AddWaiting();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddWaiting()
    {
        if (_waiting == 1)
        {
            MatrixKernels.AddOuter(_total.View, _weights[0], _rows.Slice(0, 1));
        }
        else
        {
            Span<double> weighted = _weighted.Data;
            for (int term = 0; term < _waiting; term++)
            {
                ReadOnlySpan<double> row = _rows.Row(term);
                double weight = _weights[term];
                for (int i = 0; i < row.Length; i++)
                {
                    weighted[(i * MostWaiting) + term] = weight * row[i];
                }
            }

            MatrixKernels.Multiply(_weighted.View, _rows.Slice(0, _waiting), _total.View, add: true);
        }

        _waiting = 0;
    }
}
