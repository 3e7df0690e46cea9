namespace OnlineSme.Records.Selection;

/// <summary>Some indices of one axis, in order: evenly spaced, or listed.</summary>
internal sealed class Pick
{
    private readonly long start;
    private readonly long step;
    private readonly long[]? list;

    private Pick(long start, long step, long count, long[]? list = null)
    {
        this.start = start;
        this.step = step;
        this.list = list;
        Count = count;
    }

    public long Count { get; }

    /// <summary>The distance between neighbours, or null if it varies.</summary>
    public long? Step => list is null ? step : null;

    public long this[long index] => list is null ? start + (index * step) : list[index];

    public static Pick Range(long start, long count, long step = 1) => new(start, count > 1 ? step : 1, count);

    public static Pick Of(IReadOnlyList<long> indices)
    {
        var step = indices.Count > 1 ? indices[1] - indices[0] : 1;
        return step != 0 && indices.Index().All(each => each.Item == indices[0] + (each.Index * step))
            ? Range(indices.Count > 0 ? indices[0] : 0, indices.Count, step)
            : new Pick(0, 0, indices.Count, [.. indices]);
    }

    /// <summary>The indices below <paramref name="length"/> but for a few.</summary>
    public static Pick AllBut(long length, IReadOnlyCollection<long> omitted)
    {
        var first = 0L;
        while (omitted.Contains(first))
        {
            first++;
        }

        var end = length;
        while (end > first && omitted.Contains(end - 1))
        {
            end--;
        }

        var range = Range(first, end - first);
        return range.Count == length - omitted.Count ? range : Of([.. range.Indices().Where(i => !omitted.Contains(i))]);
    }

    public IEnumerable<long> Indices()
    {
        for (var i = 0L; i < Count; i++)
        {
            yield return this[i];
        }
    }

    /// <summary>Those of these indices that are at the positions <paramref name="inner"/>.</summary>
    public Pick Then(Pick inner) => list is null && inner.list is null
        ? Range(this[inner.start], inner.Count, step * inner.step)
        : Of([.. inner.Indices().Select(i => this[i])]);

    /// <summary>The smallest range that holds them all.</summary>
    public Pick Bounds()
    {
        var low = list?.Min() ?? Math.Min(start, this[Count - 1]);
        var high = list?.Max() ?? Math.Max(start, this[Count - 1]);
        return Range(low, high - low + 1);
    }
}
