using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Dynamics;

/// <summary>One setting's maps on the part of the state that matters to the record's covariance. Immutable and shared.</summary>
internal sealed class CovarianceEquations
{
    public CovarianceEquations(MonitoredSystem system, RecordFormat record)
    {
        var subspace = new StateSubspace(system, conditioned: true);
        Size = subspace.Size;
        Generator = Flatten(system.Generator, subspace.Restrict);
        SignalMaps = [.. system.Columns.Select(column => Flatten(column.SignalMap, subspace.Restrict))];
        Signals = [.. system.Columns.Select(column => Flatten(column.SignalMap, map => subspace.RestrictTrace(map, 0)))];
        InitialState = [.. system.InitialState.Select(term => new Term<double[]>(term.Slot, subspace.Restrict(term.Value)))];
        Stretches = TimeGrid.Build(record, system.Edges, RecordTiming.Average);
    }

    public int Size { get; }

    /// <summary>Lin.</summary>
    public MapEntry[] Generator { get; }

    /// <summary>C_k, for each column.</summary>
    public MapEntry[][] SignalMaps { get; }

    /// <summary>rho -> Tr[C_k rho], for each column, as row 0.</summary>
    public MapEntry[][] Signals { get; }

    public Term<double[]>[] InitialState { get; }

    public Stretch[] Stretches { get; }

    private static MapEntry[] Flatten(
        Term<SparseMatrix>[] terms, Func<SparseMatrix, IEnumerable<(int Row, int Column, double Value)>> entries) =>
        [.. terms.SelectMany(term => entries(term.Value).Select(e => new MapEntry(e.Row, e.Column, term.Slot, e.Value)))];
}

/// <summary>One entry of a linear map: <paramref name="Value"/> times the coefficient in <paramref name="Slot"/>.</summary>
internal readonly record struct MapEntry(int Row, int Column, int Slot, double Value);
