namespace OnlineSme.Dynamics;

/// <summary>
/// Distinct points, numbered as they first come. A point is a setting's index, followed by each control's value.
/// </summary>
internal sealed class PointTable
{
    private readonly List<double[]> _points = [];
    private readonly Dictionary<double[], int> _numbers = new(Comparer);

    /// <summary>Compares points by their bits.</summary>
    public static PointComparer Comparer { get; } = new();

    public int Count => _points.Count;

    public double[] this[int number] => _points[number];

    public int Setting(int number) => (int)_points[number][0];

    public ReadOnlySpan<double> Controls(int number) => _points[number].AsSpan(1);

    /// <summary>The point's number, or -1. Does not allocate.</summary>
    public int Find(ReadOnlySpan<double> point) =>
        _numbers.GetAlternateLookup<ReadOnlySpan<double>>().TryGetValue(point, out int number) ? number : -1;

    /// <summary>The point's number, which it gets now if it is new.</summary>
    public int Add(ReadOnlySpan<double> point)
    {
        int number = Find(point);
        if (number < 0)
        {
            _points.Add(point.ToArray());
            _numbers.Add(_points[^1], number = Count - 1);
        }

        return number;
    }
}

internal sealed class PointComparer : IEqualityComparer<double[]>, IAlternateEqualityComparer<ReadOnlySpan<double>, double[]>
{
    /// <summary>A hash that is the same in every process.</summary>
    public static ulong Hash(ReadOnlySpan<double> point)
    {
        ulong hash = 0;
        foreach (ulong bits in MemoryMarshal.Cast<double, ulong>(point))
        {
            hash = (hash ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15 + 1;
            hash = (hash ^ (hash >> 29)) * 0xBF58476D1CE4E5B9;
            hash ^= hash >> 32;
        }

        return hash;
    }

    public bool Equals(double[]? x, double[]? y) => Equals(x.AsSpan(), y!);

    public bool Equals(ReadOnlySpan<double> alternate, double[] other) =>
        MemoryMarshal.Cast<double, long>(alternate).SequenceEqual(MemoryMarshal.Cast<double, long>(other.AsSpan()));

    public int GetHashCode(double[] obj) => (int)Hash(obj);

    public int GetHashCode(ReadOnlySpan<double> alternate) => (int)Hash(alternate);

    public double[] Create(ReadOnlySpan<double> alternate) => alternate.ToArray();
}
