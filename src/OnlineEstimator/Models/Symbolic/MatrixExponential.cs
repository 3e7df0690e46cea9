using MathNet.Numerics.LinearAlgebra;

namespace OnlineSme.Models.Symbolic;

/// <summary>The exponential of a constant operator, a qubit's rotation, or an operator with constant eigenvectors.</summary>
internal static class MatrixExponential
{
    private const int TaylorTerms = 18;
    private const int ProductsInAnEigensystem = 16;
    private const double Rounding = 1e-15;
    private const double Mismatch = 1e-11;

    public static SymbolicMatrix Of(SymbolicMatrix x) =>
        x.IsConstant ? BySquaring(x)
        : x.Rows == 2 && x.HermitianPart().Entries is [] ? Rotation(x)
        : BySpectrum(x);

    // The traceless part y has y^2 = -r^2, so exp(y) = cos(r) + y sin(r) / r. These are the amplitudes of a displaced qubit.
    private static SymbolicMatrix Rotation(SymbolicMatrix x)
    {
        var identity = SymbolicMatrix.Identity(x.Graph, 2);
        var mean = x.Trace() * x.Graph.Constant(0.5);
        var y = SymbolicMatrix.Sum((1, x), (-1, identity.Times(mean)));
        var square = Element(0).SquaredModulus + Element(1).SquaredModulus;
        var cos = Displacement.Amplitude(size: 2, step: 1, upper: 0, lower: 0, square);
        var sinc = Displacement.Amplitude(size: 2, step: 1, upper: 1, lower: 0, square);
        return SymbolicMatrix.Sum((1, identity.Times(cos)), (1, y.Times(sinc))).Times(mean.Exp());

        ComplexScalar Element(int row) => y.Times(QuantumObjects.Basis(x.Graph, 2, 0))
            .Times(QuantumObjects.Basis(x.Graph, 2, row).Adjoint()).Trace();
    }

    // exp(x) = exp(x / 2^n)^(2^n), with a Taylor series where the norm is at most 1.
    private static SymbolicMatrix BySquaring(SymbolicMatrix x)
    {
        var exponent = Dense(x.Rows, x.Entries);
        double norm = exponent.L1Norm();
        if (!(norm <= ModelLimits.ExponentNorm))
        {
            throw new ModelFault($"expm expects a norm within the limit of {ModelLimits.ExponentNorm}, found {norm:G6}");
        }

        int squarings = (int)Math.Ceiling(Math.Log2(Math.Max(norm, 1)));
        SpendOnProducts(x, TaylorTerms + squarings);
        var identity = Matrix<Complex>.Build.DenseIdentity(x.Rows);
        var result = identity;
        for (int k = TaylorTerms; k > 0; k--)
        {
            result = identity + (exponent * result / Math.ScaleB(k, squarings));
        }

        return Symbolic(x.Graph, result.Power(1 << squarings));
    }

    // x is a sum of functions f times constant matrices. If these are normal and commute, the eigenvectors V of an arbitrary
    // Hermitian mixture of them diagonalise each, and exp(x) = V exp(sum of f * eigenvalues) V^+.
    private static SymbolicMatrix BySpectrum(SymbolicMatrix x)
    {
        SpendOnProducts(x, ProductsInAnEigensystem + (4 * x.Terms().Count()));
        var mixture = x.Terms()
            .Select((term, k) => Scaled(x.Rows, term).Matrix * Complex.FromPolarCoordinates(Math.Sqrt(k + 2), k + 1))
            .Aggregate((sum, term) => sum + term);
        var vectors = (mixture + mixture.ConjugateTranspose()).Evd(Symmetricity.Hermitian).EigenVectors.Map(WithoutDust);
        var exponents = Enumerable.Repeat<ComplexScalar>(x.Graph.Constant(0), x.Rows).ToArray();
        foreach (var term in x.Terms())
        {
            var (matrix, scale) = Scaled(x.Rows, term);
            var eigenvalues = vectors.ConjugateTransposeThisAndMultiply(matrix * vectors).Diagonal().Map(WithoutDust);
            var rebuilt = vectors * Matrix<Complex>.Build.DenseOfDiagonalVector(eigenvalues) * vectors.ConjugateTranspose();
            if (!((rebuilt - matrix).L1Norm() <= Mismatch * matrix.L1Norm()))
            {
                const string allowed = "in factors of commuting Hermitian operators, or in (-1j * H).expm() for a qubit's H";
                throw new ModelFault($"expm takes a parameter or t only {allowed}; see also displace and squeeze");
            }

            foreach (var (n, eigenvalue) in eigenvalues.Index())
            {
                exponents[n] += ComplexScalar.Of(x.Graph, eigenvalue) * new Real(scale, term.Key);
            }
        }

        var basis = Symbolic(x.Graph, vectors);
        return basis.Times(QuantumObjects.Diagonal(x.Graph, x.Rows, n => exponents[n].Exp())).Times(basis.Adjoint());
    }

    private static Complex WithoutDust(Complex z) =>
        new(Math.Abs(z.Real) < Rounding ? 0 : z.Real, Math.Abs(z.Imaginary) < Rounding ? 0 : z.Imaginary);

    // A step of the budget takes as long as some 16 multiplications.
    private static void SpendOnProducts(SymbolicMatrix x, long count) =>
        x.Graph.Budget.Spend(count * (8 + (x.Rows * x.Rows * x.Rows / 16)));

    private static (Matrix<Complex> Matrix, double Scale) Scaled(int size, IEnumerable<Entry> entries)
    {
        double largest = entries.Max(entry => Math.Abs(entry.Value));
        return (Dense(size, entries.Select(entry => entry with { Value = entry.Value / largest })), largest);
    }

    private static Matrix<Complex> Dense(int size, IEnumerable<Entry> entries)
    {
        var matrix = Matrix<Complex>.Build.Dense(size, size);
        foreach (var entry in entries)
        {
            matrix[entry.Row, entry.Column] += entry.Turns == 0 ? entry.Value : new Complex(0, entry.Value);
        }

        return matrix;
    }

    private static SymbolicMatrix Symbolic(ScalarGraph graph, Matrix<Complex> matrix) => SymbolicMatrix.Of(
        graph, matrix.RowCount, matrix.ColumnCount,
        matrix.EnumerateIndexed().Select(element => (element.Item1, element.Item2, ComplexScalar.Of(graph, element.Item3))));
}
