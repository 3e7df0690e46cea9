using System.Runtime.Intrinsics;
using static OnlineSme.Numerics.Lanes;

namespace OnlineSme.Numerics;

/// <summary>
/// The dense products on the per-shot path. Rows must be padded to whole cache lines, as in <see cref="AlignedMatrix"/>.
/// </summary>
/// <remarks>
/// Each works on four rows at once to hide the latency of a multiply-add. Past the last row it repeats that row, which
/// stores the same result twice and needs no tail code.
/// </remarks>
internal static class MatrixKernels
{
    /// <summary>c = a b, or c += a b. It writes the padding of c too.</summary>
    public static void Multiply(in MatrixView a, in MatrixView b, in MatrixView c, bool add = false)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Multiply<WideRegister>(a, b, c, add);
        }
        else
        {
            Multiply<NativeRegister>(a, b, c, add);
        }
    }

    /// <summary>products[j * stride + i] = (row i of a) . (row j of b). The padding must be zero.</summary>
    public static void Dots(in MatrixView a, in MatrixView b, Span<double> products, int stride)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Dots<WideRegister>(a, b, products, stride);
        }
        else
        {
            Dots<NativeRegister>(a, b, products, stride);
        }
    }

    /// <summary>c += weight x x^T, for the one row x.</summary>
    public static void AddOuter(in MatrixView c, double weight, in MatrixView x)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            AddOuter<WideRegister>(c, weight, x);
        }
        else
        {
            AddOuter<NativeRegister>(c, weight, x);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static void Multiply<T>(in MatrixView a, in MatrixView b, in MatrixView c, bool add)
        where T : unmanaged, IRegister<T>
    {
        int width = (c.Columns + T.Count - 1) & -T.Count, depth = b.Rows, last = c.Rows - 1;
        ArgumentOutOfRangeException.ThrowIfNotEqual(a.Rows, c.Rows);
        ref double aFirst = ref a.Checked(depth), bFirst = ref b.Checked(width), cFirst = ref c.Checked(width);
        nint step = b.Stride;
        for (int i = 0; i <= last; i += 4)
        {
            int i1 = Math.Min(i + 1, last), i2 = Math.Min(i + 2, last), i3 = Math.Min(i + 3, last);
            ref double a0 = ref Unsafe.Add(ref aFirst, i * a.Stride), a1 = ref Unsafe.Add(ref aFirst, i1 * a.Stride);
            ref double a2 = ref Unsafe.Add(ref aFirst, i2 * a.Stride), a3 = ref Unsafe.Add(ref aFirst, i3 * a.Stride);
            nint c0 = i * c.Stride, c1 = i1 * c.Stride, c2 = i2 * c.Stride, c3 = i3 * c.Stride;
            for (nint j = 0; j < width; j += 2 * T.Count)
            {
                nint h = Math.Min(j + T.Count, width - T.Count);
                T s0 = default, s1 = default, s2 = default, s3 = default, t0 = default, t1 = default, t2 = default, t3 = default;
                if (add)
                {
                    (s0, s1) = (At<T>(ref cFirst, c0 + j), At<T>(ref cFirst, c1 + j));
                    (s2, s3) = (At<T>(ref cFirst, c2 + j), At<T>(ref cFirst, c3 + j));
                    (t0, t1) = (At<T>(ref cFirst, c0 + h), At<T>(ref cFirst, c1 + h));
                    (t2, t3) = (At<T>(ref cFirst, c2 + h), At<T>(ref cFirst, c3 + h));
                }

                for (nint k = 0, row = 0; k < depth; k++, row += step)
                {
                    T left = At<T>(ref bFirst, row + j), right = At<T>(ref bFirst, row + h);
                    T x0 = T.Of(Unsafe.Add(ref a0, k)), x1 = T.Of(Unsafe.Add(ref a1, k));
                    T x2 = T.Of(Unsafe.Add(ref a2, k)), x3 = T.Of(Unsafe.Add(ref a3, k));
                    (s0, t0) = (T.MultiplyAdd(x0, left, s0), T.MultiplyAdd(x0, right, t0));
                    (s1, t1) = (T.MultiplyAdd(x1, left, s1), T.MultiplyAdd(x1, right, t1));
                    (s2, t2) = (T.MultiplyAdd(x2, left, s2), T.MultiplyAdd(x2, right, t2));
                    (s3, t3) = (T.MultiplyAdd(x3, left, s3), T.MultiplyAdd(x3, right, t3));
                }

                At<T>(ref cFirst, c0 + j) = s0;
                At<T>(ref cFirst, c1 + j) = s1;
                At<T>(ref cFirst, c2 + j) = s2;
                At<T>(ref cFirst, c3 + j) = s3;
                At<T>(ref cFirst, c0 + h) = t0;
                At<T>(ref cFirst, c1 + h) = t1;
                At<T>(ref cFirst, c2 + h) = t2;
                At<T>(ref cFirst, c3 + h) = t3;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static void Dots<T>(in MatrixView a, in MatrixView b, Span<double> products, int stride)
        where T : unmanaged, IRegister<T>
    {
        int width = (a.Columns + T.Count - 1) & -T.Count, last = a.Rows - 1;
        ref double aFirst = ref a.Checked(width), bFirst = ref b.Checked(width);
        for (int i = 0; i <= last; i += 4)
        {
            int i1 = Math.Min(i + 1, last), i2 = Math.Min(i + 2, last), i3 = Math.Min(i + 3, last);
            ref double a0 = ref Unsafe.Add(ref aFirst, i * a.Stride), a1 = ref Unsafe.Add(ref aFirst, i1 * a.Stride);
            ref double a2 = ref Unsafe.Add(ref aFirst, i2 * a.Stride), a3 = ref Unsafe.Add(ref aFirst, i3 * a.Stride);
            for (int j = 0; j + 1 < b.Rows; j += 2)
            {
                ref double b0 = ref Unsafe.Add(ref bFirst, j * b.Stride), b1 = ref Unsafe.Add(ref b0, b.Stride);
                T s0 = default, s1 = default, s2 = default, s3 = default, t0 = default, t1 = default, t2 = default, t3 = default;
                for (nint k = 0; k < width; k += T.Count)
                {
                    T left = At<T>(ref b0, k), right = At<T>(ref b1, k);
                    T x0 = At<T>(ref a0, k), x1 = At<T>(ref a1, k), x2 = At<T>(ref a2, k), x3 = At<T>(ref a3, k);
                    (s0, t0) = (T.MultiplyAdd(x0, left, s0), T.MultiplyAdd(x0, right, t0));
                    (s1, t1) = (T.MultiplyAdd(x1, left, s1), T.MultiplyAdd(x1, right, t1));
                    (s2, t2) = (T.MultiplyAdd(x2, left, s2), T.MultiplyAdd(x2, right, t2));
                    (s3, t3) = (T.MultiplyAdd(x3, left, s3), T.MultiplyAdd(x3, right, t3));
                }

                Span<double> row = products[(j * stride)..];
                (row[i], row[i1], row[i2], row[i3]) = (s0.Sum(), s1.Sum(), s2.Sum(), s3.Sum());
                row = row[stride..];
                (row[i], row[i1], row[i2], row[i3]) = (t0.Sum(), t1.Sum(), t2.Sum(), t3.Sum());
            }

            if (b.Rows % 2 == 1)
            {
                ref double odd = ref Unsafe.Add(ref bFirst, (b.Rows - 1) * b.Stride);
                T s0 = default, s1 = default, s2 = default, s3 = default;
                for (nint k = 0; k < width; k += T.Count)
                {
                    T x = At<T>(ref odd, k);
                    (s0, s1) = (T.MultiplyAdd(At<T>(ref a0, k), x, s0), T.MultiplyAdd(At<T>(ref a1, k), x, s1));
                    (s2, s3) = (T.MultiplyAdd(At<T>(ref a2, k), x, s2), T.MultiplyAdd(At<T>(ref a3, k), x, s3));
                }

                Span<double> row = products[((b.Rows - 1) * stride)..];
                (row[i], row[i1], row[i2], row[i3]) = (s0.Sum(), s1.Sum(), s2.Sum(), s3.Sum());
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static void AddOuter<T>(in MatrixView c, double weight, in MatrixView x)
        where T : unmanaged, IRegister<T>
    {
        int width = (c.Columns + T.Count - 1) & -T.Count;
        ref double target = ref c.Checked(width), source = ref x.Checked(width);
        for (int i = 0; i < c.Rows; i++)
        {
            T factor = T.Of(weight * x.Data[i]);
            nint row = i * c.Stride;
            for (nint j = 0; j < width; j += T.Count)
            {
                At<T>(ref target, row + j) = T.MultiplyAdd(factor, At<T>(ref source, j), At<T>(ref target, row + j));
            }
        }
    }
}
