using OnlineSme.Numerics;

namespace OnlineSme.Dynamics;

/// <summary>A dense matrix with its derivatives, stacked below it.</summary>
internal sealed class JetMatrix(int jets, int rows, int columns)
{
    private readonly AlignedMatrix _stack = new(jets * rows, columns);

    public int Jets => jets;

    public int Rows => rows;

    public int Stride => _stack.Stride;

    public Span<double> Data => _stack.Data;

    public ref double this[int jet, int row, int column] => ref _stack[(jet * rows) + row, column];

    /// <summary>c = a b or c += a b, by the product rule. Only as many columns of a are used as b has rows.</summary>
    public static void Multiply(JetMatrix a, JetMatrix b, JetMatrix c, bool add = false)
    {
        MatrixKernels.Multiply(a._stack.View, b.Jet(0), c._stack.View, add);
        for (int j = 1; j < a.Jets; j++)
        {
            MatrixKernels.Multiply(a.Jet(0), b.Jet(j), c.Jet(j), add: true);
        }
    }

    public MatrixView Jet(int jet) => _stack.Slice(jet * rows, rows);

    public Span<double> Row(int jet, int row) => _stack.Row((jet * rows) + row);
}
