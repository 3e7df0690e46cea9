using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Numerics;

namespace OnlineSme.Tests.Numerics;

public class JetKernelTests
{
    private const int Jets = 3;

    private delegate void Kernel(in JetView a, in JetView b, in JetView c, double scale, in JetView d, double weight);

    [Theory]
    [InlineData(1, 3, 4, 0)]
    [InlineData(1, 9, 11, 1)]
    [InlineData(5, 5, 8, 2)]
    [InlineData(7, 12, 33, -0.5)]
    public void Multiply_EveryKernel_FollowsTheProductRule(int rows, int depth, int columns, double weight)
    {
        Matrix<double>[] a = Draw(rows, depth, 10), b = Draw(depth, columns, 20), d = Draw(rows, columns, 30);
        Kernel[] kernels =
            [JetKernels.MultiplyLarge, JetKernels.MultiplySmall<WideRegister>, JetKernels.MultiplySmall<NativeRegister>];
        foreach (Kernel kernel in kernels)
        {
            var c = new JetMatrix(Jets, rows, columns);
            kernel(Stack(a).View, Stack(b).View, c.View, 0.3, Stack(d).View, weight);

            for (int j = 0; j < Jets; j++)
            {
                Matrix<double> expected = (0.3 * (j == 0 ? a[0] * b[0] : (a[j] * b[0]) + (a[0] * b[j]))) + (weight * d[j]);
                Assert.All(expected.EnumerateIndexed(), e => Assert.Equal(e.Item3, c[j, e.Item1, e.Item2], 1e-12));
            }
        }
    }

    private static Matrix<double>[] Draw(int rows, int columns, int seed) =>
        [.. Enumerable.Range(seed, Jets).Select(each => Matrix<double>.Build.Random(rows, columns, each))];

    private static JetMatrix Stack(Matrix<double>[] jets)
    {
        var stack = new JetMatrix(Jets, jets[0].RowCount, jets[0].ColumnCount);
        foreach (var (j, matrix) in jets.Index())
        {
            matrix.EnumerateIndexed().ToList().ForEach(e => stack[j, e.Item1, e.Item2] = e.Item3);
        }

        return stack;
    }
}
