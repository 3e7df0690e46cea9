using static OnlineSme.Numerics.Lanes;

namespace OnlineSme.Numerics;

/// <summary>Weighted sums of samples that are doubles or 16-bit integers. A hot path.</summary>
/// <remarks>
/// Integers become doubles in the registers, and then take the same steps. So the sums are the same to the last bit, whichever
/// type holds the samples.
/// </remarks>
internal static class BlockSums
{
    /// <summary>sums[j * stride + i] = (block i of the samples) . (row j of the two rows of weights).</summary>
    /// <remarks>A block is as long as a row, but is read with the row's padding, which must lie within the samples.</remarks>
    /// <returns>
    /// The sum over i of (block i) . (row i of <paramref name="across"/>), which saves a pass over the samples. That matrix has
    /// no rows, or the blocks' and then rows of zeros up to a multiple of four.
    /// </returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Pairs<T, TSample>(
        ReadOnlySpan<TSample> samples, int blocks, in MatrixView weights, in MatrixView across, Span<double> sums, int stride)
        where T : unmanaged, IRegister<T>
        where TSample : unmanaged
    {
        int length = weights.Columns, width = (length + T.Count - 1) & -T.Count, last = blocks - 1;
        ArgumentOutOfRangeException.ThrowIfNotEqual(weights.Rows, 2);
        ref TSample first = ref MemoryMarshal.GetReference(samples[..(blocks == 0 ? 0 : (last * length) + width)]);
        ref double upper = ref weights.Checked(width), lower = ref Unsafe.Add(ref upper, weights.Stride);
        bool crossed = across.Rows > 0;
        ArgumentOutOfRangeException.ThrowIfLessThan(across.Rows, crossed ? (blocks + 3) & -4 : 0);
        ref double rows = ref across.Checked(width);
        nint next = across.Stride;
        T even = default, odd = default;

        // Four blocks at once hide the latency of a multiply-add. Past the last block, that one is repeated.
        for (int i = 0; i <= last; i += 4)
        {
            int i1 = Math.Min(i + 1, last), i2 = Math.Min(i + 2, last), i3 = Math.Min(i + 3, last);
            ref TSample a0 = ref Unsafe.Add(ref first, i * length), a1 = ref Unsafe.Add(ref first, i1 * length);
            ref TSample a2 = ref Unsafe.Add(ref first, i2 * length), a3 = ref Unsafe.Add(ref first, i3 * length);
            T s0 = default, s1 = default, s2 = default, s3 = default, t0 = default, t1 = default, t2 = default, t3 = default;
            for (nint k = 0; k < width; k += T.Count)
            {
                T left = At<T>(ref upper, k), right = At<T>(ref lower, k);
                T x0 = T.Widen(ref a0, k), x1 = T.Widen(ref a1, k);
                (s0, t0) = (T.MultiplyAdd(x0, left, s0), T.MultiplyAdd(x0, right, t0));
                (s1, t1) = (T.MultiplyAdd(x1, left, s1), T.MultiplyAdd(x1, right, t1));
                nint at = (i * next) + k;
                if (crossed)
                {
                    even = T.MultiplyAdd(x0, At<T>(ref rows, at), even);
                    odd = T.MultiplyAdd(x1, At<T>(ref rows, at + next), odd);
                }

                T x2 = T.Widen(ref a2, k), x3 = T.Widen(ref a3, k);
                (s2, t2) = (T.MultiplyAdd(x2, left, s2), T.MultiplyAdd(x2, right, t2));
                (s3, t3) = (T.MultiplyAdd(x3, left, s3), T.MultiplyAdd(x3, right, t3));
                if (crossed)
                {
                    even = T.MultiplyAdd(x2, At<T>(ref rows, at + (2 * next)), even);
                    odd = T.MultiplyAdd(x3, At<T>(ref rows, at + (3 * next)), odd);
                }
            }

            (sums[i], sums[i1], sums[i2], sums[i3]) = (s0.Sum(), s1.Sum(), s2.Sum(), s3.Sum());
            Span<double> second = sums[stride..];
            (second[i], second[i1], second[i2], second[i3]) = (t0.Sum(), t1.Sum(), t2.Sum(), t3.Sum());
        }

        return (even + odd).Sum();
    }

    /// <summary>The weights times as many of the first samples. Neither needs padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot<T, TSample>(ReadOnlySpan<TSample> samples, ReadOnlySpan<double> weights)
        where T : unmanaged, IRegister<T>
        where TSample : unmanaged, INumber<TSample>
    {
        ref TSample x = ref MemoryMarshal.GetReference(samples[..weights.Length]);
        ref double w = ref MemoryMarshal.GetReference(weights);
        T s0 = default, s1 = default, s2 = default, s3 = default;
        nint k = 0;
        for (; k <= weights.Length - (4 * T.Count); k += 4 * T.Count)
        {
            s0 = T.MultiplyAdd(T.Widen(ref x, k), At<T>(ref w, k), s0);
            s1 = T.MultiplyAdd(T.Widen(ref x, k + T.Count), At<T>(ref w, k + T.Count), s1);
            s2 = T.MultiplyAdd(T.Widen(ref x, k + (2 * T.Count)), At<T>(ref w, k + (2 * T.Count)), s2);
            s3 = T.MultiplyAdd(T.Widen(ref x, k + (3 * T.Count)), At<T>(ref w, k + (3 * T.Count)), s3);
        }

        for (; k <= weights.Length - T.Count; k += T.Count)
        {
            s0 = T.MultiplyAdd(T.Widen(ref x, k), At<T>(ref w, k), s0);
        }

        double sum = (s0 + s1 + (s2 + s3)).Sum();
        for (; k < weights.Length; k++)
        {
            sum += double.CreateTruncating(Unsafe.Add(ref x, k)) * Unsafe.Add(ref w, k);
        }

        return sum;
    }
}
