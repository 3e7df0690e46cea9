namespace OnlineSme.Models.Symbolic;

/// <summary>What an expression stands for: a <see cref="SymbolicMatrix"/> or a <see cref="SymbolicArray"/>.</summary>
internal interface ISymbolicValue
{
    /// <summary>The value where an operator, a state or a scalar belongs.</summary>
    SymbolicMatrix ToMatrix();
}

/// <summary>
/// A list of scalars, whose arithmetic goes element by element as in NumPy. Where a state belongs, it is a ket. Immutable.
/// </summary>
internal sealed class SymbolicArray : ISymbolicValue
{
    /// <summary>What to do with an array that is not meant as a ket.</summary>
    public const string Advice = "for an envelope, write interp(t, times, values)";

    private const int ItemBytes = 32;

    private readonly ComplexScalar[] items;
    private SymbolicMatrix? ket;

    public SymbolicArray(ScalarGraph graph, int length, Func<int, ComplexScalar> item)
    {
        if (length > ModelLimits.ArrayLength)
        {
            throw new ModelFault($"found an array of {length} numbers; the limit is {ModelLimits.ArrayLength}");
        }

        graph.Budget.Spend(8 + (4 * length));
        graph.Budget.Store(ItemBytes * length);
        Graph = graph;
        items = [.. Enumerable.Range(0, length).Select(item)];
    }

    public ScalarGraph Graph { get; }

    public int Length => items.Length;

    public ComplexScalar this[int index] => items[index];

    public SymbolicArray Map(Func<ComplexScalar, ComplexScalar> function) => new(Graph, Length, i => function(items[i]));

    public SymbolicMatrix ToMatrix()
    {
        if (Length > ModelLimits.Dimension)
        {
            FormattableString limit = $"as a ket, its dimension exceeds the limit of {ModelLimits.Dimension}";
            throw new ModelFault(
                $"expected a scalar, an operator or a state, found an array of {Length} numbers ({limit}); {Advice}");
        }

        return ket ??= new(Graph, Length, 1, SymbolicMatrix.Of(Graph, Length, 1, items.Select((x, i) => (i, 0, x))).Entries)
        {
            WasArray = true,
        };
    }
}
