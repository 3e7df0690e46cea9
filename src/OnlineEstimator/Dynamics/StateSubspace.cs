using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Dynamics;

/// <summary>
/// The elements of the density matrix that both can become nonzero and can affect the signal. The rest are left out, which is
/// exact: the mean field of a ten-level Kerr cavity, for one, needs 18 of the 100.
/// </summary>
internal sealed class StateSubspace
{
    private readonly int[] _places;

    /// <param name="system">The equations.</param>
    /// <param name="conditioned">Whether the signal maps act on the state too, as they do in the record's covariance.</param>
    public StateSubspace(MonitoredSystem system, bool conditioned)
    {
        Dimension = system.Dimension;
        var signals = SignalMaps(system).SelectMany(map => TraceOf(map, system.Dimension));
        _places = Places(system, conditioned, observed: signals.Select(entry => entry.Column));
        Size = _places.Max() + 1;
    }

    public int Size { get; }

    private int Dimension { get; }

    /// <summary>
    /// For each element of the full state, its index among those that can become nonzero and can affect an observed one, or -1.
    /// </summary>
    public static int[] Places(MonitoredSystem system, bool conditioned, IEnumerable<int> observed)
    {
        var links = system.Generator.Select(term => term.Value).Concat(conditioned ? SignalMaps(system) : [])
            .SelectMany(matrix => matrix.Entries()).ToArray();
        var all = Enumerable.Range(0, system.StateSize);
        var occupied = all.Where(i => system.InitialState.Any(term => term.Value[i] != 0));
        bool[] reached = Closure(system.StateSize, occupied, links.ToLookup(link => link.Column, link => link.Row));
        bool[] seen = Closure(system.StateSize, observed, links.ToLookup(link => link.Row, link => link.Column));
        int size = 0;
        return [.. all.Select(i => reached[i] && seen[i] ? size++ : -1)];
    }

    public IEnumerable<(int Row, int Column, double Value)> Restrict(SparseMatrix map) =>
        map.Entries().Select(entry => (Row: _places[entry.Row], Column: _places[entry.Column], entry.Value))
            .Where(entry => entry.Row >= 0 && entry.Column >= 0);

    public double[] Restrict(double[] state) => [.. state.Where((_, i) => _places[i] >= 0)];

    /// <summary>The functional rho -> Tr[map rho], as entries of the given matrix row.</summary>
    public IEnumerable<(int Row, int Column, double Value)> RestrictTrace(SparseMatrix map, int row) =>
        TraceOf(map, Dimension).Where(entry => _places[entry.Column] >= 0)
            .Select(entry => (row, _places[entry.Column], entry.Value));

    private static IEnumerable<SparseMatrix> SignalMaps(MonitoredSystem system) =>
        system.Columns.SelectMany(column => column.SignalMap).Select(term => term.Value);

    private static IEnumerable<(int Column, double Value)> TraceOf(SparseMatrix map, int dimension) =>
        map.Entries().Where(entry => entry.Row % (dimension + 1) == 0).GroupBy(entry => entry.Column)
            .Select(column => (Column: column.Key, Value: column.Sum(entry => entry.Value))).Where(entry => entry.Value != 0);

    private static bool[] Closure(int size, IEnumerable<int> seeds, ILookup<int, int> next)
    {
        var found = new bool[size];
        var open = new Stack<int>(seeds);
        while (open.TryPop(out int element))
        {
            if (!found[element])
            {
                found[element] = true;
                foreach (int neighbour in next[element])
                {
                    open.Push(neighbour);
                }
            }
        }

        return found;
    }
}
