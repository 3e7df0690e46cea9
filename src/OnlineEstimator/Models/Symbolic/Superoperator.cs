namespace OnlineSme.Models.Symbolic;

/// <summary>Builds a linear map of density matrices as a real matrix, in the basis of <see cref="MonitoredSystem"/>.</summary>
internal sealed class Superoperator(ScalarGraph graph, int dimension)
{
    private static readonly double Root2 = Math.Sqrt(2);

    private readonly MatrixBuilder matrix = new(graph, dimension * dimension, dimension * dimension);

    /// <summary>A Hermitian operator as a column of coordinates.</summary>
    public static SymbolicMatrix Coordinates(SymbolicMatrix state)
    {
        int d = state.Rows;
        var result = new MatrixBuilder(state.Graph, d * d, 1);
        foreach (var (coefficient, i, j, turns, value) in state.Entries)
        {
            if (i < j || (i == j && turns == 0))
            {
                result.Add(coefficient, turns == 0 ? (i * d) + j : (j * d) + i, 0, 0, i == j ? value : Root2 * value);
            }
        }

        return result.Build();
    }

    /// <summary>Adds -i [H, rho].</summary>
    public void AddHamiltonian(SymbolicMatrix hamiltonian) => AddBothSides(hamiltonian, 1, turns: -1);

    /// <summary>Adds c rho + rho c^+.</summary>
    public void AddSignal(SymbolicMatrix c) => AddBothSides(c, 1, turns: 0);

    /// <summary>Adds L rho L^+ - {L^+ L, rho} / 2.</summary>
    public void AddDissipator(SymbolicMatrix jump)
    {
        graph.Budget.Spend((long)jump.Entries.Length * jump.Entries.Length);
        foreach (var x in jump.Entries)
        {
            foreach (var y in jump.Entries)
            {
                var product = graph.Multiply(x.Coefficient, y.Coefficient);
                Add(product.Node, (x.Row, y.Row), (x.Column, y.Column), x.Turns - y.Turns, product.Scale * x.Value * y.Value);
            }
        }

        // Not collapsed, so that it has the same coefficients as the jumps above and cancels against them.
        AddBothSides(jump.Adjoint().Times(jump, collapse: false), -0.5, turns: 0);
    }

    public SymbolicMatrix Build() => matrix.Build();

    // X rho + rho X^+, with X = scale * i^turns * x.
    private void AddBothSides(SymbolicMatrix x, double scale, int turns)
    {
        graph.Budget.Spend(2L * x.Entries.Length * dimension);
        foreach (var e in x.Entries)
        {
            for (int j = 0; j < dimension; j++)
            {
                Add(e.Coefficient, (e.Row, j), (e.Column, j), turns + e.Turns, scale * e.Value);
                Add(e.Coefficient, (j, e.Row), (j, e.Column), -(turns + e.Turns), scale * e.Value);
            }
        }
    }

    // rho'[to] += value * i^turns * coefficient * rho[from]. The result is Hermitian, so its upper triangle is all of it.
    private void Add(Node coefficient, (int I, int J) to, (int K, int L) from, int turns, double value)
    {
        var ((i, j), (k, l)) = (to, from);
        if (i > j)
        {
            return;
        }

        value *= (i == j) == (k == l) ? 1 : i == j ? Root2 / 2 : Root2;
        var (low, high) = (Math.Min(k, l), Math.Max(k, l));
        AddColumn((low * dimension) + high, turns);
        if (k != l)
        {
            AddColumn((high * dimension) + low, k < l ? turns + 1 : turns - 1);
        }

        void AddColumn(int column, int phase)
        {
            bool imaginary = (phase & 1) == 1;
            if (!imaginary || i != j)
            {
                matrix.Add(coefficient, imaginary ? (j * dimension) + i : (i * dimension) + j, column, phase & 2, value);
            }
        }
    }
}
