namespace OnlineSme.Models.Symbolic;

/// <summary>Straight lines between points, held constant beyond the ends, as in NumPy's <c>interp</c>. Immutable.</summary>
internal sealed class Table : IEquatable<Table>
{
    private readonly double[] xs;
    private readonly double[] ys;

    // Of the line that ends at each point, and then of the one beyond the last.
    private readonly double[] slopes;
    private readonly double pointsPerUnit;
    private readonly int hash;

    /// <param name="xs">Strictly ascending.</param>
    /// <param name="ys">The value at each.</param>
    public Table(double[] xs, double[] ys)
    {
        this.xs = xs;
        this.ys = ys;
        slopes = new double[xs.Length + 1];
        for (int i = 1; i < xs.Length; i++)
        {
            slopes[i] = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]);
        }

        if (!Array.TrueForAll(slopes, double.IsFinite))
        {
            throw new ModelFault($"expected a finite slope between the points of interp, found one that overflows");
        }

        pointsPerUnit = (xs.Length - 1) / (xs[^1] - xs[0]);
        Kinks = [.. xs.Where((_, i) => slopes[i] != slopes[i + 1])];
        Extremes = [xs[Array.IndexOf(ys, ys.Min())], xs[Array.IndexOf(ys, ys.Max())]];
        var content = default(HashCode);
        content.AddBytes(MemoryMarshal.AsBytes(xs.AsSpan()));
        content.AddBytes(MemoryMarshal.AsBytes(ys.AsSpan()));
        hash = content.ToHashCode();
    }

    /// <summary>The points at which the slope changes, ascending. A constant has none.</summary>
    public double[] Kinks { get; }

    /// <summary>Where it is least, and where it is greatest.</summary>
    public double[] Extremes { get; }

    /// <summary>At a point of the table, the slope is that to the right. A hot path.</summary>
    public (double Value, double Slope) At(double x)
    {
        if (!(x >= xs[0] && x < xs[^1]))
        {
            return double.IsNaN(x) ? (x, x) : (x < xs[0] ? ys[0] : ys[^1], 0);
        }

        // Most tables are evenly spaced, and need no search.
        int left = Math.Clamp((int)((x - xs[0]) * pointsPerUnit), 0, xs.Length - 2);
        if (x < xs[left] || x >= xs[left + 1])
        {
            int found = Array.BinarySearch(xs, x);
            left = found >= 0 ? found : ~found - 1;
        }

        return (ys[left] + (slopes[left + 1] * (x - xs[left])), slopes[left + 1]);
    }

    /// <summary>The kinks strictly between two values.</summary>
    public ReadOnlySpan<double> KinksBetween(double low, double high)
    {
        int first = Array.BinarySearch(Kinks, low), end = Array.BinarySearch(Kinks, high);
        first = first >= 0 ? first + 1 : ~first;
        end = end >= 0 ? end : ~end;
        return first < end ? Kinks.AsSpan(first..end) : [];
    }

    public bool Equals(Table? other) => ReferenceEquals(this, other)
        || (other?.hash == hash && xs.AsSpan().SequenceEqual(other.xs) && ys.AsSpan().SequenceEqual(other.ys));

    public override bool Equals(object? other) => Equals(other as Table);

    public override int GetHashCode() => hash;
}
