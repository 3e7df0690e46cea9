using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>The coordinates z of the latest rows, which give their scores at any theta.</summary>
internal sealed class RecentRows(ContrastTables tables)
{
    public const int Capacity = 1024;

    private readonly int _longest = AlignedMatrix.Pad(tables.Bases.Max(basis => basis.Size));
    private readonly Entry[] _ring = new Entry[Capacity];
    private long _added;

    public void Add(long number, in Row row)
    {
        ref Entry entry = ref _ring[_added++ % Capacity];
        entry = new(number, row.Setting, row.Shots, entry.Coordinates ?? new double[_longest]);
        row.Coordinates.CopyTo(entry.Coordinates);
    }

    /// <summary>Up to <paramref name="count"/> of them, oldest first.</summary>
    public IEnumerable<Entry> Latest(int count)
    {
        for (long i = Math.Max(0, _added - Math.Min(count, Capacity)); i < _added; i++)
        {
            yield return _ring[i % Capacity];
        }
    }

    /// <summary>The coordinates may be followed by waste.</summary>
    public readonly record struct Entry(long Row, int Setting, long Shots, double[] Coordinates);
}
