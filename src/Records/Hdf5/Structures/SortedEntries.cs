namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>Bisects the entries of a tree's node.</summary>
internal static class SortedEntries
{
    /// <summary>How many of the entries compare as 0 or less.</summary>
    public static int CountUpTo(int count, Func<int, int> compare)
    {
        var low = 0;
        for (var high = count; low < high;)
        {
            var middle = (low + high) / 2;
            if (compare(middle) <= 0)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }
}
