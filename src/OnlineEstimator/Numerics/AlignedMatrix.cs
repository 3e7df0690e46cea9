namespace OnlineSme.Numerics;

/// <summary>
/// A dense matrix whose rows start on cache lines and are padded with zeros to whole lines, so that kernels need no tail loops.
/// </summary>
internal sealed class AlignedMatrix
{
    /// <summary>The doubles in a cache line, which is also the widest SIMD register.</summary>
    public const int Line = 8;

    private readonly double[] _storage;
    private readonly int _origin;

    public AlignedMatrix(int rows, int columns)
    {
        Rows = rows;
        Columns = columns;
        Stride = Pad(columns);
        _storage = GC.AllocateArray<double>(checked((rows * Stride) + Line), pinned: true);
        _origin = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(_storage, 0) & 63) / sizeof(double);
    }

    public int Rows { get; }

    public int Columns { get; }

    public int Stride { get; }

    /// <summary>Every row with its padding.</summary>
    public Span<double> Data => _storage.AsSpan(_origin, Rows * Stride);

    public MatrixView View => new(Data, Rows, Columns, Stride);

    public ref double this[int row, int column] => ref _storage[_origin + (row * Stride) + column];

    public static int Pad(int length) => (length + Line - 1) & -Line;

    public static AlignedMatrix Square(int size, Func<int, int, double> element)
    {
        var matrix = new AlignedMatrix(size, size);
        for (int i = 0; i < size; i++)
        {
            Enumerable.Range(0, size).Select(j => element(i, j)).ToArray().CopyTo(matrix.Row(i));
        }

        return matrix;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => _storage.AsSpan(_origin + (row * Stride), Columns);

    public Span<double> Padded(int row) => _storage.AsSpan(_origin + (row * Stride), Stride);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public MatrixView Slice(int firstRow, int rows) => new(Data[(firstRow * Stride)..], rows, Columns, Stride);
}

/// <summary>A window on rows of doubles.</summary>
internal readonly ref struct MatrixView(Span<double> data, int rows, int columns, int stride)
{
    public Span<double> Data { get; } = data;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public int Stride { get; } = stride;

    /// <summary>The first element, after checking that <paramref name="width"/> columns of every row lie in the data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref double Checked(int width) =>
        ref MemoryMarshal.GetReference(Data[..(Rows == 0 ? 0 : ((Rows - 1) * Stride) + width)]);
}
