namespace OnlineSme.Statistics;

/// <summary>The coordinates z of the latest rows, which give their scores at any theta.</summary>
internal sealed class RecentRows(int maxCoordinates)
{
    public const int Capacity = 1024;

    private readonly (long Row, int Setting, long Shots, double[] Coordinates)[] _ring =
        new (long, int, long, double[])[Capacity];
    private long _added;

    public void Add(long row, int setting, long shots, ReadOnlySpan<double> coordinates)
    {
        ref var entry = ref _ring[_added++ % Capacity];
        entry = (row, setting, shots, entry.Coordinates ?? new double[maxCoordinates]);
        coordinates.CopyTo(entry.Coordinates);
    }

    /// <summary>Up to <paramref name="count"/> of them, oldest first. The coordinates may be followed by waste.</summary>
    public IEnumerable<(long Row, int Setting, long Shots, double[] Coordinates)> Latest(int count)
    {
        for (long i = Math.Max(0, _added - Math.Min(count, Capacity)); i < _added; i++)
        {
            yield return _ring[i % Capacity];
        }
    }
}
