namespace OnlineSme.Numerics;

/// <summary>A dense matrix with its derivatives, stacked below it.</summary>
internal sealed class JetMatrix(int jets, int rows, int columns)
{
    private readonly AlignedMatrix _stack = new(jets * rows, columns);

    public int Jets => jets;

    public int Rows => rows;

    public Span<double> Data => _stack.Data;

    public JetView View => Slice(0, rows, 0, columns);

    public ref double this[int jet, int row, int column] => ref _stack[(jet * rows) + row, column];

    public Span<double> Row(int jet, int row) => _stack.Row((jet * rows) + row);

    public JetView Slice(int firstRow, int count, int firstColumn, int width) =>
        new(Data[((firstRow * _stack.Stride) + firstColumn)..], jets, rows * _stack.Stride, count, width, _stack.Stride);

    /// <summary>Part of one row, folded into a matrix whose rows follow each other.</summary>
    public JetView Fold(int row, int firstColumn, int count, int width) =>
        new(Data[((row * _stack.Stride) + firstColumn)..], jets, rows * _stack.Stride, count, width, width);
}
