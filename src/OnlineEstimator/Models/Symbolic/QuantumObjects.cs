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

    public static SymbolicMatrix Diagonal(ScalarGraph graph, int size, Func<int, ComplexScalar> element) =>
        SymbolicMatrix.Of(graph, size, size, Enumerable.Range(0, size).Select(n => (n, n, element(n))));

    public static SymbolicMatrix Destroy(ScalarGraph graph, int size) => Ladder(graph, size, n => n);

    /// <summary>J+ of the spin with so many levels, which run from m = j down to -j.</summary>
    public static SymbolicMatrix RaiseSpin(ScalarGraph graph, int size) => Ladder(graph, size, n => n * (size - n));

    /// <summary>factor * x + h.c.</summary>
    public static SymbolicMatrix Quadrature(SymbolicMatrix x, Complex factor) =>
        x.Times(ComplexScalar.Of(x.Graph, 2 * factor)).HermitianPart();

    public static SymbolicMatrix Basis(ScalarGraph graph, int size, int level) =>
        SymbolicMatrix.Of(graph, size, 1, [(level, 0, graph.Constant(1))]);

    /// <summary>Populations proportional to (n / (1 + n))^level, normalised within the truncated space.</summary>
    public static SymbolicMatrix Thermal(int size, Real occupation)
    {
        var ratio = (occupation / (1 + occupation)).Sealed();
        var weights = Diagonal(occupation.Graph, size, level => ratio.Power(level));
        return weights.Times(weights.Trace().Reciprocal());
    }

    private static SymbolicMatrix Ladder(ScalarGraph graph, int size, Func<int, double> square) => SymbolicMatrix.Of(
        graph, size, size, Enumerable.Range(1, size - 1).Select(n => (n - 1, n, ComplexScalar.Of(graph, Math.Sqrt(square(n))))));
}
