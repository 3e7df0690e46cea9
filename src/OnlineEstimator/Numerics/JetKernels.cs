using System.Runtime.Intrinsics;
using static OnlineSme.Numerics.Lanes;

namespace OnlineSme.Numerics;

/// <summary>A matrix followed by its derivatives, each <paramref name="apart"/> doubles after the one before.</summary>
internal readonly ref struct JetView(Span<double> data, int jets, int apart, int rows, int columns, int stride)
{
    public Span<double> Data { get; } = data;

    public int Jets { get; } = jets;

    public int Apart { get; } = apart;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public int Stride { get; } = stride;

    public MatrixView this[int jet] => new(Data[(jet * Apart)..], Rows, Columns, Stride);

    /// <summary>The first element, after checking that <paramref name="width"/> columns of every row lie in the data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref double Checked(int jets, int rows, int width) =>
        ref MemoryMarshal.GetReference(Data[..(((jets - 1) * Apart) + ((rows - 1) * Stride) + width)]);
}

/// <summary>Products of matrices with their derivatives. Rows must be padded as in <see cref="AlignedMatrix"/>.</summary>
internal static class JetKernels
{
    // Up to here a product is so short that the calls to the blocked kernel would take longer than its arithmetic.
    private const int SmallDepth = 6;

    /// <summary>
    /// c = scale a b + weight d, by the product rule. Only as many columns of a are used as b has rows. Unless the weight is 0,
    /// c and d must be whole matrices of one shape; neither a nor b may overlap c.
    /// </summary>
    public static void Multiply(in JetView a, in JetView b, in JetView c, double scale, in JetView d, double weight)
    {
        if (b.Rows > SmallDepth)
        {
            MultiplyLarge(a, b, c, scale, d, weight);
        }
        else if (Vector512.IsHardwareAccelerated)
        {
            MultiplySmall<WideRegister>(a, b, c, scale, d, weight);
        }
        else
        {
            MultiplySmall<NativeRegister>(a, b, c, scale, d, weight);
        }
    }

    /// <summary>c = a b.</summary>
    public static void Multiply(in JetView a, in JetView b, in JetView c) => Multiply(a, b, c, 1, c, 0);

    internal static void MultiplyLarge(in JetView a, in JetView b, in JetView c, double scale, in JetView d, double weight)
    {
        if (weight != 0)
        {
            TensorPrimitives.Multiply(d.Data, weight / scale, c.Data);
        }

        // Single rows are taken together, since the blocked kernel works on four at once.
        for (int j = 0; j < (a.Rows == 1 ? 1 : a.Jets); j++)
        {
            MatrixView left = a.Rows == 1 ? new(a.Data, a.Jets, a.Columns, a.Apart) : a[j];
            MatrixKernels.Multiply(left, b[0], a.Rows == 1 ? new(c.Data, c.Jets, c.Columns, c.Apart) : c[j], add: weight != 0);
        }

        for (int j = 1; j < a.Jets; j++)
        {
            MatrixKernels.Multiply(a[0], b[j], c[j], add: true);
        }

        if (scale != 1)
        {
            TensorPrimitives.Multiply(c.Data, scale, c.Data);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static void MultiplySmall<T>(in JetView a, in JetView b, in JetView c, double scale, in JetView d, double weight)
        where T : unmanaged, IRegister<T>
    {
        int jets = c.Jets, rows = c.Rows, depth = b.Rows, width = (c.Columns + T.Count - 1) & -T.Count;
        ref double aFirst = ref a.Checked(jets, rows, depth), bFirst = ref b.Checked(jets, depth, width);
        ref double cFirst = ref c.Checked(jets, rows, width), dFirst = ref d.Checked(jets, rows, width);
        nint step = b.Stride, aApart = a.Apart, bApart = b.Apart, cApart = c.Apart;
        T scales = T.Of(scale), weights = T.Of(weight);
        for (int i = 0; i < rows; i++)
        {
            ref double row = ref Unsafe.Add(ref aFirst, i * a.Stride);
            for (nint column = 0; column < width; column += T.Count)
            {
                for (nint j = 0, at = (i * c.Stride) + column; j < jets; j++, at += cApart)
                {
                    // The value takes only the first of the rule's two products.
                    T first = default, second = default;
                    for (nint k = 0, from = column; k < depth; k++, from += step)
                    {
                        T value = T.Of(Unsafe.Add(ref row, k)), slope = T.Of(Unsafe.Add(ref row, (j * aApart) + k));
                        first = T.MultiplyAdd(slope, At<T>(ref bFirst, from), first);
                        second = T.MultiplyAdd(value, At<T>(ref bFirst, (j * bApart) + from), second);
                    }

                    T sum = weight == 0 ? default : T.MultiplyAdd(weights, At<T>(ref dFirst, at), default);
                    sum = T.MultiplyAdd(scales, first, sum);
                    At<T>(ref cFirst, at) = j == 0 ? sum : T.MultiplyAdd(scales, second, sum);
                }
            }
        }
    }
}
