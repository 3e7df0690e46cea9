using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Models.Symbolic;

namespace OnlineSme.Models.Compilation;

/// <summary>The physical conditions on the parts of a model, each tested wherever the part is defined.</summary>
internal static class Checks
{
    // Admits states typed to three digits, such as 0.707 and 0.333.
    private const double TypedRounding = 2e-3;
    private const double Rounding = 1e-9;

    /// <summary>A scalar that must be real and within bounds.</summary>
    public static Real Range(Sampler sampler, SymbolicMatrix scalar, string what, double least, double most)
    {
        // Rounding is allowed only against a finite range, which sets the scale; a time of -1e-12 is really negative.
        double slack = double.IsFinite(most - least) ? 1e-12 * (most - least) : 0;
        foreach (var sample in sampler.Over(scalar))
        {
            var (matrix, where) = sample;
            var value = matrix[0, 0];
            if (Math.Abs(value.Imaginary) > Rounding * Math.Abs(value.Real))
            {
                throw new ModelFault($"expected a real {what}, found {Format(value)}{where()}");
            }

            if (!sample.IsDrawn && (value.Real < least - slack || value.Real > most + slack))
            {
                FormattableString range = double.IsFinite(most) ? $"within [{least}, {most}]" : (FormattableString)$">= {least}";
                throw new ModelFault($"expected the {what} to be {range}, found {value.Real:G6}{where()}");
            }
        }

        return scalar.Trace().Re;
    }

    public static SymbolicMatrix Hamiltonian(Sampler sampler, SymbolicMatrix hamiltonian, string what = "Hamiltonian")
    {
        if (SymbolicMatrix.Sum((1, hamiltonian), (-1, hamiltonian.Adjoint())).Entries.Length == 0)
        {
            return hamiltonian;
        }

        foreach (var sample in sampler.Over(hamiltonian))
        {
            // Element by element, so that a qubit frequency in Hz cannot hide a one-sided drive.
            RequireHermitian(sample, what, 1e-14 * Largest(sample.Value));
        }

        return hamiltonian.HermitianPart();
    }

    /// <summary>The density matrix of a ket or operator, cleared of the rounding in typed numbers.</summary>
    public static SymbolicMatrix State(Sampler sampler, SymbolicMatrix state)
    {
        if (!state.IsKet && !state.IsOperator)
        {
            throw new ModelFault($"expected a ket or a density matrix as the initial state, found {state.Kind}");
        }

        bool exact = true;
        foreach (var sample in sampler.Over(state))
        {
            var (value, where) = sample;
            double total =
                Enumerable.Range(0, state.Rows).Sum(n => state.IsKet ? Math.Pow(value[n, 0].Magnitude, 2) : value[n, n].Real);
            if (state.IsOperator)
            {
                RequireHermitian(sample, "density matrix", TypedRounding);
                RequirePositive(sampler, sample, "density matrix", TypedRounding);
            }

            if (!(Math.Abs(total - 1) <= TypedRounding))
            {
                var (what, found) = state.IsKet ? ("ket of norm", Math.Sqrt(total)) : ("density matrix of trace", total);
                throw new ModelFault(
                    $"expected a {what} 1 as the initial state, found {found:G6}{where()}; unit(...) normalises it");
            }

            exact &= Math.Abs(total - 1) < 1e-13;
        }

        var density = state.IsKet ? state.Times(state.Adjoint()) : state.HermitianPart();
        return exact ? density : density.Times(density.Trace().Re.Power(-1));
    }

    /// <summary>
    /// The sum of the singular values. With parameters it is smooth only for a positive operator, where it is the trace.
    /// </summary>
    public static Real TraceNorm(Sampler sampler, SymbolicMatrix matrix)
    {
        foreach (var sample in sampler.Over(matrix))
        {
            double largest = Largest(sample.Value);
            if (matrix.IsConstant)
            {
                sampler.Graph.Budget.Spend(matrix.Rows * matrix.Rows * matrix.Rows);
                var scaled = Matrix<Complex>.Build.Dense(matrix.Rows, matrix.Rows, (i, j) => sample.Value[i, j] / largest);
                return sampler.Graph.Constant(largest * scaled.Svd(computeVectors: false).S.Sum().Real);
            }

            RequireHermitian(sample, "operator in a unit(...) that varies", Rounding * largest);
            RequirePositive(sampler, sample, "operator in a unit(...) that varies", (Rounding * largest) + double.Epsilon);
        }

        return matrix.Trace().Re;
    }

    private static double Largest(Complex[,] matrix)
    {
        double largest = 0;
        foreach (var element in matrix)
        {
            largest = Math.Max(largest, Math.Max(Math.Abs(element.Real), Math.Abs(element.Imaginary)));
        }

        return largest;
    }

    private static void RequireHermitian(Sample sample, string what, double tolerance)
    {
        var (matrix, where) = sample;
        for (int i = 0; i < matrix.GetLength(0); i++)
        {
            for (int j = i; j < matrix.GetLength(0); j++)
            {
                var (upper, lower) = (matrix[i, j], matrix[j, i]);
                if ((upper - Complex.Conjugate(lower)).Magnitude > tolerance + (Rounding * upper.Magnitude))
                {
                    FormattableString mirror = i == j ? $"" : (FormattableString)$" but {Format(lower)} in [{j}, {i}]";
                    throw new ModelFault(
                        $"expected a Hermitian {what}, found {Format(upper)} in element [{i}, {j}]{mirror}{where()}");
                }
            }
        }
    }

    // No eigenvalue lies below -tolerance exactly when elimination on matrix + tolerance meets only positive pivots.
    private static void RequirePositive(Sampler sampler, Sample sample, string what, double tolerance)
    {
        var matrix = (Complex[,])sample.Value.Clone();
        int size = matrix.GetLength(0);
        for (int k = 0; k < size && !sample.IsDrawn; k++)
        {
            double pivot = matrix[k, k].Real + tolerance;
            if (!(pivot > 0))
            {
                throw new ModelFault($"expected a positive {what}, found a negative eigenvalue{sample.Where()}");
            }

            for (int i = k + 1; i < size; i++)
            {
                if (matrix[k, i] != 0)
                {
                    sampler.Graph.Budget.Spend(1 + ((size - i) / 16));
                    var multiple = Complex.Conjugate(matrix[k, i]) / pivot;
                    for (int j = i; j < size; j++)
                    {
                        matrix[i, j] -= multiple * matrix[k, j];
                    }
                }
            }
        }
    }

    private static FormattableString Format(Complex z) =>
        z.Imaginary == 0 ? $"{z.Real:G6}" : (FormattableString)$"{z.Real:G6}{(z.Imaginary < 0 ? "" : "+")}{z.Imaginary:G6}j";
}
