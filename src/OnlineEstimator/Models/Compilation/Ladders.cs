namespace OnlineSme.Models.Compilation;

/// <summary>Notes the sizes of the oscillators that a model builds, and can build them larger than it says.</summary>
/// <param name="enlarged">The size to use for each of some stated ones, wherever a function takes a dimension.</param>
internal sealed class Ladders(IReadOnlyDictionary<int, int>? enlarged = null)
{
    // Two levels are a qubit and three a transmon, which are taken as meant.
    private const int LeastTruncated = 4;

    private readonly SortedSet<int> _seen = [];

    /// <summary>The stated sizes of those that may have been cut short.</summary>
    public int[] Sizes => [.. _seen];

    public int MostDimension => enlarged is null ? ModelLimits.Dimension : ModelLimits.EnlargedDimension;

    public int Resize(int size) => enlarged?.GetValueOrDefault(size, size) ?? size;

    public void Note(int size)
    {
        if (size >= LeastTruncated)
        {
            _seen.Add(size);
        }
    }
}
