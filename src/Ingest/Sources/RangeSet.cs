namespace OnlineSme.Ingest.Sources;

/// <summary>A set of shot numbers, as sorted ranges [Start, End) that neither overlap nor touch.</summary>
internal sealed class RangeSet
{
    private readonly List<(long Start, long End)> ranges = [];

    public IReadOnlyList<(long Start, long End)> Ranges => ranges;

    /// <summary>How many numbers it holds.</summary>
    public long Count => ranges.Sum(range => range.End - range.Start);

    public void Add(long start, long end)
    {
        var first = FirstEndingAfter(start - 1);
        var next = first;
        for (; next < ranges.Count && ranges[next].Start <= end; next++)
        {
            (start, end) = (Math.Min(start, ranges[next].Start), Math.Max(end, ranges[next].End));
        }

        if (next == first)
        {
            ranges.Insert(first, (start, end));
        }
        else
        {
            ranges[first] = (start, end);
            ranges.RemoveRange(first + 1, next - first - 1);
        }
    }

    /// <summary>Whether the number is in the set, and the first later number for which that changes.</summary>
    public (bool Contained, long Until) Probe(long number)
    {
        var at = FirstEndingAfter(number);
        return at == ranges.Count ? (false, long.MaxValue)
            : ranges[at].Start <= number ? (true, ranges[at].End)
            : (false, ranges[at].Start);
    }

    /// <summary>Whether adding this range would leave the number of ranges as it is, or lower it.</summary>
    public bool Touches(long start, long end)
    {
        var at = FirstEndingAfter(start - 1);
        return at < ranges.Count && ranges[at].Start <= end;
    }

    private int FirstEndingAfter(long number)
    {
        var (low, high) = (0, ranges.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = ranges[middle].End > number ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
