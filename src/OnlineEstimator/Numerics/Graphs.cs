namespace OnlineSme.Numerics;

internal static class Graphs
{
    /// <summary>The seeds, and every node that links lead to from them.</summary>
    public static HashSet<int> Reachable(IEnumerable<int> seeds, ILookup<int, int> links)
    {
        HashSet<int> found = [.. seeds];
        var open = new Stack<int>(found);
        while (open.TryPop(out int node))
        {
            foreach (int next in links[node].Where(found.Add))
            {
                open.Push(next);
            }
        }

        return found;
    }
}
