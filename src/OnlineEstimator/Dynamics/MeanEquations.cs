using OnlineSme.Models;
using OnlineSme.Numerics;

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
        var subspace = new StateSubspace(system, conditioned: false);
        Elements = subspace.Size;
        States = Math.Max(1, Elements + system.Columns.Count(column => column.ResponseTime is not null));

        var parts = system.Generator.Select(term => Part(term.Slot, null, subspace.Restrict(term.Value), 1)).ToList();
        int filter = Elements;
        double root = Math.Sqrt(record.Dt);
        foreach (var (k, column) in system.Columns.Index())
        {
            // A filter obeys df/dt = (s - f) / tau, and the column integrates f in place of s.
            int? tau = column.ResponseTime;
            int row = tau is null ? States + k : filter++;
            parts.AddRange(column.SignalMap.Select(term =>
                Part(term.Slot, tau, subspace.RestrictTrace(term.Value, row), tau is null ? 1 / root : root)));
            if (tau is not null)
            {
                parts.Add(Part(null, tau, [(row, row, -1)], 1));
                parts.Add(Part(null, null, [(States + k, row, 1)], 0));
            }
        }

        parts.RemoveAll(part => part.Entries.Length == 0);
        Pattern = SparseMatrix.FromEntries(Size, parts.SelectMany(part => part.Entries).Select(e => (e.Row, e.Column, 1.0)));
        Terms = [.. parts.Select(part => new EquationTerm(
            part.Slot,
            part.Divisor,
            [.. part.Entries.Select(e => Place(e.Row, e.Column))],
            [.. part.Entries.Select(e => e.Value)],
            part.ToRate * part.Entries.GroupBy(e => e.Row).Max(row => row.Sum(e => Math.Abs(e.Value)))))];
        InitialState = [.. system.InitialState.Select(term => new Term<double[]>(term.Slot, subspace.Restrict(term.Value)))];

        int[] slots =
            [.. Terms.SelectMany(term => new[] { term.Slot, term.Divisor }).OfType<int>(), .. InitialState.Select(t => t.Slot)];
        DynamicParameters = [.. Enumerable.Range(0, system.Coefficients.Parameters)
            .Where(a => slots.Any(slot => system.Coefficients.DependsOn(slot, a)))];
    }

    public MonitoredSystem System { get; }

    /// <summary>How many elements of rho are kept.</summary>
    public int Elements { get; }

    public int States { get; }

    public int Size => States + System.Columns.Length;

    /// <summary>Every place where A can be nonzero.</summary>
    public SparseMatrix Pattern { get; }

    public EquationTerm[] Terms { get; }

    public Term<double[]>[] InitialState { get; }

    /// <summary>The parameters that act on x; the others only scale and shift the record.</summary>
    public int[] DynamicParameters { get; }

    private static (int? Slot, int? Divisor, (int Row, int Column, double Value)[] Entries, double ToRate) Part(
        int? slot, int? divisor, IEnumerable<(int, int, double)> entries, double toRate) => (slot, divisor, [.. entries], toRate);

    private int Place(int row, int column) =>
        Array.BinarySearch(Pattern.Columns, Pattern.RowStarts[row], Pattern.RowStarts[row + 1] - Pattern.RowStarts[row], column);
}

/// <summary>Constant entries of A, times one slot over another; a missing slot stands for 1.</summary>
/// <param name="Slot">The coefficient's numerator.</param>
/// <param name="Divisor">Its denominator.</param>
/// <param name="Places">Where the entries lie in the pattern.</param>
/// <param name="Values">The entries.</param>
/// <param name="Norm">Their size, in units that make a rate of it times the coefficient.</param>
internal sealed record EquationTerm(int? Slot, int? Divisor, int[] Places, double[] Values, double Norm);
