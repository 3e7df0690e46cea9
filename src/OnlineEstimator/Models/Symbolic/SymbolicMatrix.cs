namespace OnlineSme.Models.Symbolic;

/// <summary>Value * i^Turns * Coefficient, at one place of a matrix. Turns is 0 or 1.</summary>
internal readonly record struct Entry(Node Coefficient, short Row, short Column, byte Turns, double Value)
{
    public Entry Conjugate() => Turns == 0 ? this : this with { Value = -Value };
}

/// <summary>
/// A sum of real functions of theta and t, each times a constant sparse complex matrix. Scalars are 1 x 1, kets n x 1. Immutable.
/// </summary>
internal sealed class SymbolicMatrix(ScalarGraph graph, int rows, int columns, Entry[] entries) : ISymbolicValue
{
    // Longer arrays are seldom typed as kets.
    private const int LongestUsualKet = 4;

    public ScalarGraph Graph => graph;

    public int Rows => rows;

    public int Columns => columns;

    public Entry[] Entries => entries;

    public bool IsScalar => rows == 1 && columns == 1;

    public bool IsKet => rows > 1 && columns == 1;

    public bool IsOperator => rows > 1 && rows == columns;

    public bool IsConstant => entries.All(entry => entry.Coefficient == graph.One);

    public bool DependsOnTime => entries.Any(entry => entry.Coefficient.DependsOnTime);

    /// <summary>Whether it is a <see cref="SymbolicArray"/> taken for a ket, perhaps wrongly.</summary>
    public bool WasArray { get; init; }

    /// <summary>What it is, in the words of an error message.</summary>
    public string Kind => FormattableString.Invariant(
        IsScalar ? $"a scalar"
        : WasArray && rows > LongestUsualKet ? $"a ket of size {rows} ({SymbolicArray.Advice})"
        : IsKet ? $"a ket of size {rows}"
        : rows == 1 ? $"a bra of size {columns}"
        : (FormattableString)$"a {rows} x {columns} {(IsOperator ? "operator" : "matrix")}");

    public static SymbolicMatrix Of(ComplexScalar scalar) => Of(scalar.Re.Graph, 1, 1, [(0, 0, scalar)]);

    public static SymbolicMatrix Of(
        ScalarGraph graph, int rows, int columns, IEnumerable<(int Row, int Column, ComplexScalar Value)> elements)
    {
        var result = new MatrixBuilder(graph, rows, columns);
        foreach (var (row, column, value) in elements)
        {
            graph.Budget.Spend(4);
            result.Add(value.Re.Node, row, column, 0, value.Re.Scale);
            result.Add(value.Im.Node, row, column, 1, value.Im.Scale);
        }

        return result.Build();
    }

    public static SymbolicMatrix Identity(ScalarGraph graph, int size) =>
        Of(graph, size, size, Enumerable.Range(0, size).Select(n => (n, n, (ComplexScalar)graph.Constant(1))));

    /// <summary>The sum of matrices of one shape, each times a constant.</summary>
    public static SymbolicMatrix Sum(params IReadOnlyList<(double Weight, SymbolicMatrix Matrix)> terms)
    {
        var first = terms[0].Matrix;
        first.Graph.Budget.Spend(terms.Sum(term => (long)term.Matrix.Entries.Length));
        var result = new MatrixBuilder(first.Graph, first.Rows, first.Columns);
        foreach (var (weight, matrix) in terms)
        {
            foreach (var entry in matrix.Entries)
            {
                result.Add(entry.Coefficient, entry.Row, entry.Column, entry.Turns, weight * entry.Value);
            }
        }

        return result.Build();
    }

    SymbolicMatrix ISymbolicValue.ToMatrix() => this;

    /// <summary>The trace, which for a scalar is its value.</summary>
    public ComplexScalar Trace()
    {
        graph.Budget.Spend(entries.Length);
        Real[] parts = [graph.Constant(0), graph.Constant(0)];
        foreach (var entry in entries.Where(entry => entry.Row == entry.Column))
        {
            parts[entry.Turns] += new Real(entry.Value, entry.Coefficient);
        }

        return new(parts[0], parts[1]);
    }

    public SymbolicMatrix Adjoint() => Map(columns, rows, e => e.Conjugate() with { Row = e.Column, Column = e.Row });

    public SymbolicMatrix Conjugate() => Map(rows, columns, e => e.Conjugate());

    public SymbolicMatrix HermitianPart() => Sum((0.5, this), (0.5, Adjoint()));

    public SymbolicMatrix Times(ComplexScalar scalar) => Tensor(Of(scalar));

    public SymbolicMatrix Times(SymbolicMatrix right, bool collapse = true)
    {
        graph.Budget.Spend(entries.Length + right.Entries.Length);
        var byRow = right.Entries.ToLookup(entry => entry.Row);
        graph.Budget.Spend(entries.Sum(entry => (long)byRow[entry.Column].Count()));
        var result = new MatrixBuilder(graph, rows, right.Columns);
        foreach (var x in entries)
        {
            foreach (var y in byRow[x.Column])
            {
                result.AddProduct(x, y, x.Row, y.Column);
            }
        }

        return result.Build(collapse);
    }

    /// <summary>The Kronecker product; this matrix's index varies slowest.</summary>
    public SymbolicMatrix Tensor(SymbolicMatrix right)
    {
        graph.Budget.Spend((long)entries.Length * right.Entries.Length);
        var result = new MatrixBuilder(graph, rows * right.Rows, columns * right.Columns);
        foreach (var x in entries)
        {
            foreach (var y in right.Entries)
            {
                result.AddProduct(x, y, (x.Row * right.Rows) + y.Row, (x.Column * right.Columns) + y.Column);
            }
        }

        return result.Build();
    }

    public SymbolicMatrix Power(int exponent)
    {
        if (exponent <= 1)
        {
            return exponent == 0 ? Identity(graph, rows) : this;
        }

        var half = Power(exponent / 2);
        return exponent % 2 == 0 ? half.Times(half) : half.Times(half).Times(this);
    }

    /// <summary>The entries of each coefficient, in a fixed order.</summary>
    public IEnumerable<IGrouping<Node, Entry>> Terms() =>
        entries.GroupBy(entry => entry.Coefficient).OrderBy(term => term.Key.Id);

    private SymbolicMatrix Map(int newRows, int newColumns, Converter<Entry, Entry> change)
    {
        graph.Budget.Spend(entries.Length);
        graph.Budget.Store(MatrixBuilder.EntryBytes * entries.Length);
        return new(graph, newRows, newColumns, Array.ConvertAll(entries, change));
    }
}
