namespace OnlineSme.Numerics;

/// <summary>Doubles side by side in SIMD registers. Kernels are written once against it; the JIT specialises them.</summary>
internal interface ILanes<T> : IAdditionOperators<T, T, T>, ISubtractionOperators<T, T, T>, IMultiplyOperators<T, T, T>,
    IDivisionOperators<T, T, T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    static abstract T Of(double value);

    static abstract T Sqrt(T a);

    /// <summary>The larger of each pair; unspecified where one is NaN. So is <see cref="Min"/>.</summary>
    static abstract T Max(T a, T b);

    static abstract T Min(T a, T b);

    /// <summary>a * b + c.</summary>
    static abstract T MultiplyAdd(T a, T b, T c);

    [MethodImpl(Lanes.Inline)]
    static virtual T MultiplyAdd(T a, double b, T c) => T.MultiplyAdd(a, T.Of(b), c);

    [MethodImpl(Lanes.Inline)]
    static virtual T operator *(T a, double b) => a * T.Of(b);
}

/// <summary>Moves lanes to and from rows of doubles.</summary>
internal static class Lanes
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>The lanes that begin at an offset, unchecked.</summary>
    [MethodImpl(Inline)]
    public static ref T At<T>(ref double row, nint offset) => ref Unsafe.As<double, T>(ref Unsafe.Add(ref row, offset));

    /// <summary>y += scale x, for rows so short that a call to a library would take longer than the arithmetic.</summary>
    [MethodImpl(Inline)]
    public static void AddScaled(ReadOnlySpan<double> x, double scale, Span<double> y)
    {
        int i = 0;
        ref double source = ref MemoryMarshal.GetReference(x), target = ref MemoryMarshal.GetReference(y[..x.Length]);
        for (NativeRegister factor = NativeRegister.Of(scale); i <= x.Length - NativeRegister.Count; i += NativeRegister.Count)
        {
            ref NativeRegister sum = ref At<NativeRegister>(ref target, i);
            sum = NativeRegister.MultiplyAdd(At<NativeRegister>(ref source, i), factor, sum);
        }

        for (; i < x.Length; i++)
        {
            y[i] += scale * x[i];
        }
    }
}

/// <summary>An array of lanes on a cache line's boundary; loads that straddle lines run at half speed.</summary>
internal readonly struct LaneArray<T>(int length)
    where T : unmanaged, ILanes<T>
{
    private readonly AlignedMatrix _row = new(1, length * T.Count);

    public int Length => length;

    /// <summary>The same memory as [element, lane].</summary>
    public Span<double> Scalars => _row.Row(0);

    public Span<T> Span => MemoryMarshal.Cast<double, T>(Scalars);
}
