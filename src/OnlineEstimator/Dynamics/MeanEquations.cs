using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>
/// The structure of the linear system dx/dt = A(theta, t) x behind one setting's mean record. Immutable and shared.
/// </summary>
/// <remarks>
/// x holds the relevant elements of rho, then one low-pass state per filtered column (together <see cref="States"/>), and
/// then each column's integrated signal, on which nothing depends.
/// </remarks>
internal sealed class MeanEquations
{
    public MeanEquations(MonitoredSystem system, RecordFormat record)
    {
        System = system;
        Reduced = new(system, StateUse.Mean);
        States = Math.Max(1, Elements + system.Columns.Count(column => column.ResponseTime is not null));
        var parts = Parts(Math.Sqrt(record.Dt)).ToList();
        Pattern = SparseMatrix.FromEntries(Size, parts.SelectMany(part => part.Entries).Select(e => (e.Row, e.Column, 1.0)));
        Terms = [.. parts.SelectMany(part => part.Entries.GroupBy(entry => entry.Slot).Select(term => new EquationTerm(
            term.Key == MapEntry.Constant ? null : term.Key,
            part.Divisor,
            [.. term.Select(Place)],
            [.. term.Select(entry => entry.Value)],
            term.GroupBy(entry => entry.Row).Max(row => row.Sum(entry => part.ToRate(entry) * Math.Abs(entry.Value))))))];

        var used = Terms.SelectMany(term => new[] { term.Slot, term.Divisor }).OfType<int>();
        var delays = system.Columns.Select(column => column.Delay).OfType<int>();
        int[] slots = [.. used, .. delays, .. system.InitialState.Select(term => term.Slot)];
        bool drawn = (system.Spread?.Draws ?? [])
            .Any(draw => slots.Any(slot => system.Coefficients.DependsOnDraw(slot, draw.Index)));
        DynamicParameters = [.. Enumerable.Range(0, system.Coefficients.Parameters)
            .Where(a => slots.Any(slot => system.Coefficients.DependsOn(slot, a)) || (drawn && system.Spread!.IsLimitedBy(a)))];
    }

    public MonitoredSystem System { get; }

    public ReducedSystem Reduced { get; }

    /// <summary>How many elements of rho are kept.</summary>
    public int Elements => Reduced.Size;

    public int States { get; }

    public int Size => States + System.Columns.Length;

    /// <summary>Every place where A can be nonzero.</summary>
    public SparseMatrix Pattern { get; }

    public EquationTerm[] Terms { get; }

    /// <summary>The parameters that act on x or delay it; the others only scale and shift the record.</summary>
    public int[] DynamicParameters { get; }

    // A signal is the root of a rate, so it becomes one over sqrt(dt); or times sqrt(dt), once it is divided by tau.
    private IEnumerable<(IEnumerable<MapEntry> Entries, int? Divisor, Func<MapEntry, double> ToRate)> Parts(double rootDt)
    {
        yield return (Reduced.Generator, null, _ => 1);
        int filter = Elements;
        foreach (var (k, column) in System.Columns.Index())
        {
            if (column.ResponseTime is int tau)
            {
                yield return (LowPass.Equation(Reduced.Signals[k], filter), tau, e => e.Row == e.Column ? 1 : rootDt);
                yield return ([new(States + k, filter++, MapEntry.Constant, 1)], null, _ => 0);
            }
            else
            {
                yield return (Reduced.Signals[k].Select(entry => entry with { Row = States + k }), null, _ => 1 / rootDt);
            }
        }
    }

    private int Place(MapEntry entry)
    {
        int first = Pattern.RowStarts[entry.Row];
        return Array.BinarySearch(Pattern.Columns, first, Pattern.RowStarts[entry.Row + 1] - first, entry.Column);
    }
}

/// <summary>Constant entries of A, times one slot over another; a missing slot stands for 1.</summary>
/// <param name="Slot">The coefficient's numerator.</param>
/// <param name="Divisor">Its denominator.</param>
/// <param name="Places">Where the entries lie in the pattern.</param>
/// <param name="Values">The entries.</param>
/// <param name="Norm">Their size, in units that make a rate of it times the coefficient.</param>
internal sealed record EquationTerm(int? Slot, int? Divisor, int[] Places, double[] Values, double Norm);
