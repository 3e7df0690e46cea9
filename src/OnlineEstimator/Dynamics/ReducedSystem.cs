namespace OnlineSme.Dynamics;

/// <summary>What the state is followed for, which decides the elements that matter.</summary>
internal enum StateUse
{
    /// <summary>Only Lin acts, and the signals are read.</summary>
    Mean,

    /// <summary>The signal maps act too.</summary>
    Covariance,

    /// <summary>They act, and the trace is read.</summary>
    Filter,
}

/// <summary>
/// One setting's maps on the elements of rho that can both leave zero and affect what is read. Leaving out the rest is exact:
/// the mean field of a ten-level Kerr cavity, for one, needs 18 of the 100. Immutable and shared.
/// </summary>
internal sealed class ReducedSystem
{
    // For each element of the full state, its index in the reduced one, or -1.
    private readonly int[] _places;

    public ReducedSystem(MonitoredSystem system, StateUse use)
    {
        int[] diagonal = [.. Enumerable.Range(0, system.Dimension).Select(i => i * (system.Dimension + 1))];
        MapEntry[] generator = Entries(system.Generator);
        MapEntry[][] signalMaps = [.. system.Columns.Select(column => Entries(column.SignalMap))];
        MapEntry[][] signals = Array.ConvertAll(signalMaps, map => Trace(map, system.Dimension));
        MapEntry[] links = use == StateUse.Mean ? generator : [.. generator, .. signalMaps.SelectMany(map => map)];

        var all = Enumerable.Range(0, system.StateSize);
        var occupied = all.Where(i => system.InitialState.Any(term => term.Value[i] != 0));
        var read = use == StateUse.Filter ? diagonal : signals.SelectMany(signal => signal).Select(entry => entry.Column);
        HashSet<int> kept = Graphs.Reachable(occupied, links.ToLookup(link => link.Column, link => link.Row));
        kept.IntersectWith(Graphs.Reachable(read, links.ToLookup(link => link.Row, link => link.Column)));
        int next = 0;
        _places = [.. all.Select(i => kept.Contains(i) ? next++ : -1)];

        Size = kept.Count;
        Diagonal = [.. diagonal.Where(kept.Contains).Select(i => _places[i])];
        Generator = Restrict(generator);
        SignalMaps = Array.ConvertAll(signalMaps, Restrict);
        Signals = Array.ConvertAll(signals, signal => RestrictColumns(signal).ToArray());
        InitialState = [.. system.InitialState.SelectMany(term =>
            kept.Where(i => term.Value[i] != 0).Select(i => new MapEntry(_places[i], 0, term.Slot, term.Value[i])))];
    }

    public int Size { get; }

    /// <summary>The elements that add up to the trace, as far as they are kept.</summary>
    public int[] Diagonal { get; }

    /// <summary>Lin.</summary>
    public MapEntry[] Generator { get; }

    /// <summary>C_k, for each column.</summary>
    public MapEntry[][] SignalMaps { get; }

    /// <summary>rho -> Tr[C_k rho], for each column, as row 0.</summary>
    public MapEntry[][] Signals { get; }

    /// <summary>rho(0), as column 0.</summary>
    public MapEntry[] InitialState { get; }

    /// <summary>Adds rho(0) to every <paramref name="stride"/>-th number. The slots' derivatives give its derivative.</summary>
    public void AddInitialState(ReadOnlySpan<double> slots, Span<double> state, int stride = 1)
    {
        foreach (MapEntry entry in InitialState)
        {
            state[entry.Row * stride] += slots[entry.Slot] * entry.Value;
        }
    }

    /// <summary>One of the maps with the given coefficients.</summary>
    public SparseMatrix Matrix(MapEntry[] map, double[] slots) => SparseMatrix.FromEntries(
        Size, map.Where(entry => slots[entry.Slot] != 0).Select(e => (e.Row, e.Column, slots[e.Slot] * e.Value)));

    private static MapEntry[] Entries(Term<SparseMatrix>[] terms) =>
        [.. terms.SelectMany(term => term.Value.Entries().Select(e => new MapEntry(e.Row, e.Column, term.Slot, e.Value)))];

    private static MapEntry[] Trace(MapEntry[] map, int dimension) =>
        [.. map.Where(entry => entry.Row % (dimension + 1) == 0).GroupBy(entry => (entry.Column, entry.Slot))
            .Select(same => new MapEntry(0, same.Key.Column, same.Key.Slot, same.Sum(entry => entry.Value)))
            .Where(entry => entry.Value != 0)];

    private IEnumerable<MapEntry> RestrictColumns(MapEntry[] map) =>
        map.Select(entry => entry with { Column = _places[entry.Column] }).Where(entry => entry.Column >= 0);

    private MapEntry[] Restrict(MapEntry[] map) =>
        [.. RestrictColumns(map).Select(entry => entry with { Row = _places[entry.Row] }).Where(entry => entry.Row >= 0)];
}
