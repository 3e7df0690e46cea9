namespace OnlineSme.Models.Symbolic;

/// <summary>The named operators and states, with QuTiP's conventions.</summary>
internal static class QuantumObjects
{
    /// <summary>The qubit operator with the given elements above and below the diagonal, all times i^turns.</summary>
    public static SymbolicMatrix OffDiagonal(ScalarGraph graph, double above, double below, int turns = 0)
    {
        var result = new MatrixBuilder(graph, 2, 2);
        result.Add(graph.One, 0, 1, turns, above);
        result.Add(graph.One, 1, 0, turns, below);
        return result.Build();
    }

    public static SymbolicMatrix Diagonal(ScalarGraph graph, int size, Func<int, Real> element) =>
        SymbolicMatrix.Of(graph, size, size, Enumerable.Range(0, size).Select(n => (n, n, (ComplexScalar)element(n))));

    public static SymbolicMatrix Destroy(ScalarGraph graph, int size) => SymbolicMatrix.Of(
        graph, size, size, Enumerable.Range(1, size - 1).Select(n => (n - 1, n, (ComplexScalar)graph.Constant(Math.Sqrt(n)))));

    public static SymbolicMatrix Basis(ScalarGraph graph, int size, int level) =>
        SymbolicMatrix.Of(graph, size, 1, [(level, 0, graph.Constant(1))]);

    public static SymbolicMatrix Coherent(int size, ComplexScalar alpha)
    {
        var graph = alpha.Re.Graph;
        graph.Budget.Spend(size * size);
        alpha = alpha.Sealed();
        return SymbolicMatrix.Of(graph, size, 1, Enumerable.Range(0, size).Select(
            n => (n, 0, alpha.Power(graph.Constant(n)) * CoherentAmplitudes.Of(size, n, alpha.SquaredModulus))));
    }

    /// <summary>Populations proportional to (n / (1 + n))^level, normalised within the truncated space.</summary>
    public static SymbolicMatrix Thermal(int size, Real occupation)
    {
        var ratio = (occupation / (1 + occupation)).Sealed();
        var weights = Diagonal(occupation.Graph, size, level => ratio.Power(level));
        return weights.Times(weights.Trace().Reciprocal());
    }
}
