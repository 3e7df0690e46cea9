using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Numerics;
using static OnlineSme.Tests.Experiments;

namespace OnlineSme.Tests.Numerics;

public class KernelTests
{
    [Fact]
    public void Kernels_AtEitherWidth_MatchPlainProducts()
    {
        for (int seed = 0; seed < 60; seed++)
        {
            var random = new Random(seed);
            (int rows, int depth, int columns) = (random.Next(1, 12), random.Next(1, 30), random.Next(1, 40));
            Check<WideRegister>(rows, depth, columns, seed);
            Check<NativeRegister>(rows, depth, columns, seed);
        }
    }

    [Fact]
    public void PseudoInverse_OfBadlyScaledMatrix_IsItsInverse()
    {
        var units = Matrix<double>.Build.DenseOfDiagonalArray([1e-9, 1, 1e7, 3]);
        var root = Matrix<double>.Build.Random(4, 9, 1);
        var inverse = PseudoInverse.Of(new(4, (units * root * root.Transpose() * units).ToRowMajorArray()));

        var unitless = units * Matrix<double>.Build.DenseOfRowMajor(4, 4, inverse.Inverse.Values) * units;
        AssertClose((root * root.Transpose()).Inverse().ToRowMajorArray(), unitless.ToRowMajorArray(), 1e-12);
    }

    [Fact]
    public void PseudoInverse_OfSingularMatrix_NamesTheNullDirection()
    {
        var inverse = PseudoInverse.Of(new(3, [1, 2, 0, 2, 4, 0, 0, 0, 5]));

        double[] direction = Assert.Single(inverse.NullDirections());
        Assert.Equal(-2, direction[0] / direction[1], 1e-12);
        Assert.Equal([false, false, true], Enumerable.Range(0, 3).Select(inverse.Determines));
        Assert.Equal(0.2, inverse.Inverse[2, 2], 1e-12);
    }

    [Fact]
    public void PseudoInverse_WithALeastNullity_DropsTheSmallestEigenvalue()
    {
        // The eigenvalues are 1.9 along (1, 1) and 0.1 along (1, -1).
        var inverse = new PseudoInverse(2).Compute(new(2, [1, 0.9, 0.9, 1]), leastNullity: 1);

        Assert.Equal(1, inverse.Nullity);
        Assert.All(inverse.Inverse.Values, element => Assert.Equal(0.5 / 1.9, element, 1e-12));
    }

    [Fact]
    public void Solve_PositiveDefinite_MatchesMathNet()
    {
        var root = Matrix<double>.Build.Random(6, 9, 2);
        var right = Vector<double>.Build.Random(6, 3);
        double[] solution = right.ToArray();

        Assert.True(new SmallMatrix(solution.Length, (root * root.Transpose()).ToRowMajorArray()).Solve(solution));
        AssertClose((root * root.Transpose()).Solve(right).ToArray(), solution, 1e-11);
        Assert.False(new SmallMatrix(2, [1, 2, 2, 1]).Solve([1, 1]));
    }

    [Theory]
    [InlineData(0.9995, 1, 1273.239283)]
    [InlineData(0.95, 29, 2.045229642)]
    [InlineData(0.95, 60, 2.000297822)]
    [InlineData(0.99, 120, 2.617421145)]
    [InlineData(0.95, double.PositiveInfinity, 1.959963985)]
    public void StudentQuantile_MatchesTables(double confidence, double dof, double quantile) =>
        Assert.Equal(quantile, Tails.StudentQuantile(confidence, dof), 1e-6 * quantile);

    [Theory]
    [InlineData(1, 29, 18)]
    [InlineData(12.5, 400, 3)]
    [InlineData(1500, 1e5, 1.1)]
    public void ChiSquare_WithMeasuredVariance_IsTheFTail(double dof, double varianceDof, double ratio) =>
        Assert.Equal(1, Tails.ChiSquare(ratio * dof, dof, varianceDof) / (1 - FisherSnedecor.CDF(dof, varianceDof, ratio)), 0.01);

    private static void Check<T>(int rows, int depth, int columns, int seed)
        where T : unmanaged, IRegister<T>
    {
        Matrix<double> a = Matrix<double>.Build.Random(rows, depth, seed);
        Matrix<double> b = Matrix<double>.Build.Random(depth, columns, seed + 1);
        var product = new AlignedMatrix(rows, columns);
        MatrixKernels.Multiply<T>(Aligned(a).View, Aligned(b).View, product.View, add: false);
        MatrixKernels.Multiply<T>(Aligned(a).View, Aligned(b).View, product.View, add: true);
        AssertClose((2 * a * b).ToRowMajorArray(), Plain(product), 1e-13);

        var dots = new double[rows * columns];
        MatrixKernels.Dots<T>(Aligned(b.Transpose()).View, Aligned(a).View, dots, columns);
        AssertClose((a * b).ToRowMajorArray(), dots, 1e-13);

        var outer = new AlignedMatrix(depth, depth);
        MatrixKernels.AddOuter<T>(outer.View, 3, Aligned(a).Slice(0, 1));
        AssertClose((3 * a.Row(0).OuterProduct(a.Row(0))).ToRowMajorArray(), Plain(outer), 1e-13);
    }

    private static AlignedMatrix Aligned(Matrix<double> matrix)
    {
        var aligned = new AlignedMatrix(matrix.RowCount, matrix.ColumnCount);
        for (int row = 0; row < matrix.RowCount; row++)
        {
            matrix.Row(row).ToArray().CopyTo(aligned.Row(row));
        }

        return aligned;
    }

    private static double[] Plain(AlignedMatrix matrix) =>
        [.. Enumerable.Range(0, matrix.Rows).SelectMany(row => matrix.Row(row).ToArray())];
}
