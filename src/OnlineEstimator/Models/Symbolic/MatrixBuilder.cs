using System.Runtime.InteropServices;

namespace OnlineSme.Models.Symbolic;

/// <summary>Adds up entries into a <see cref="SymbolicMatrix"/>. Callers account for their steps beforehand.</summary>
internal sealed class MatrixBuilder(ScalarGraph graph, int rows, int columns)
{
    public const long EntryBytes = 24;

    private const int MaxEntries = 1_200_000;

    // A sum this much smaller than its summands is their rounding. Being relative, the test holds in any unit.
    private const double Dust = 1e-14;

    private readonly Dictionary<Key, (double Sum, double Size)> sums = [];

    /// <summary>Adds value * i^turns * coefficient, for any number of quarter turns.</summary>
    public void Add(Node coefficient, int row, int column, int turns, double value)
    {
        if (value == 0)
        {
            return;
        }

        var key = new Key(coefficient, (((row * columns) + column) * 2) + (turns & 1));
        ref var total = ref CollectionsMarshal.GetValueRefOrAddDefault(sums, key, out _);
        total.Sum += (turns & 2) == 0 ? value : -value;
        total.Size += Math.Abs(value);
        if (!double.IsFinite(total.Size))
        {
            throw new ModelFault($"expected a finite value, found one that overflows");
        }

        if (sums.Count > MaxEntries)
        {
            throw Budget.TooLarge($"{MaxEntries} entries in one matrix");
        }
    }

    public void AddProduct(Entry x, Entry y, int row, int column)
    {
        var product = graph.Multiply(x.Coefficient, y.Coefficient);
        Add(product.Node, row, column, x.Turns + y.Turns, product.Scale * x.Value * y.Value);
    }

    /// <param name="collapse">Whether to give each place one coefficient, when there are more coefficients than places.</param>
    public SymbolicMatrix Build(bool collapse = true)
    {
        graph.Budget.Spend(8);
        graph.Budget.Store(64 + (EntryBytes * sums.Count));
        var entries = new List<Entry>(sums.Count);
        var coefficients = new HashSet<Node>();
        foreach (var (key, (sum, size)) in sums)
        {
            if (Math.Abs(sum) > Dust * size)
            {
                var (row, column) = Math.DivRem(key.Place / 2, columns);
                entries.Add(new(key.Coefficient, (short)row, (short)column, (byte)(key.Place & 1), sum));
                coefficients.Add(key.Coefficient);
            }
        }

        bool crowded = collapse && entries.Select(Place).Distinct().Take(coefficients.Count).Count() < coefficients.Count;
        return new(graph, rows, columns, crowded ? [.. entries.GroupBy(Place).Select(Collapse)] : [.. entries]);
    }

    private int Place(Entry entry) => (((entry.Row * columns) + entry.Column) * 2) + entry.Turns;

    private Entry Collapse(IEnumerable<Entry> place)
    {
        var sum = graph.Constant(0);
        foreach (var entry in place.OrderBy(entry => entry.Coefficient.Id))
        {
            graph.Budget.Spend(4);
            sum += new Real(entry.Value, entry.Coefficient);
        }

        return place.First() with { Coefficient = sum.Node, Value = sum.Scale };
    }

    private readonly struct Key(Node coefficient, int place) : IEquatable<Key>
    {
        public Node Coefficient => coefficient;

        public int Place => place;

        public bool Equals(Key other) => coefficient == other.Coefficient && place == other.Place;

        public override bool Equals(object? other) => other is Key key && Equals(key);

        public override int GetHashCode() => HashCode.Combine(coefficient.Id, place);
    }
}
