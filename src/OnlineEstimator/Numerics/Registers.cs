using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace OnlineSme.Numerics;

/// <summary>The lanes of a single SIMD register.</summary>
internal interface IRegister<T> : ILanes<T>
    where T : unmanaged, IRegister<T>
{
    /// <summary>The doubles, shorts or ushorts that begin at an offset, unchecked. It reads no others.</summary>
    static abstract T Widen<TSample>(ref TSample first, nint offset)
        where TSample : unmanaged;

    double Sum();
}

/// <summary>AVX-512, which <see cref="Vector{T}"/> does not use unless the process is told to.</summary>
internal readonly struct WideRegister(Vector512<double> value) : IRegister<WideRegister>
{
    private readonly Vector512<double> _value = value;

    public static int Count => Vector512<double>.Count;

    public static WideRegister Of(double value) => new(Vector512.Create(value));

    public static WideRegister operator +(WideRegister a, WideRegister b) => new(a._value + b._value);

    public static WideRegister operator -(WideRegister a, WideRegister b) => new(a._value - b._value);

    public static WideRegister operator *(WideRegister a, WideRegister b) => new(a._value * b._value);

    public static WideRegister operator /(WideRegister a, WideRegister b) => new(a._value / b._value);

    public static WideRegister Sqrt(WideRegister a) => new(Vector512.Sqrt(a._value));

    public static WideRegister Max(WideRegister a, WideRegister b) => new(Vector512.MaxNative(a._value, b._value));

    public static WideRegister Min(WideRegister a, WideRegister b) => new(Vector512.MinNative(a._value, b._value));

    [MethodImpl(Lanes.Inline)]
    public static WideRegister MultiplyAdd(WideRegister a, WideRegister b, WideRegister c) =>
        new(Vector512.MultiplyAddEstimate(a._value, b._value, c._value));

    [MethodImpl(Lanes.Inline)]
    public static WideRegister Widen<TSample>(ref TSample first, nint offset)
        where TSample : unmanaged
    {
        if (typeof(TSample) == typeof(double))
        {
            return new(Vector512.LoadUnsafe(ref first, (nuint)offset).AsDouble());
        }

        Vector128<TSample> counts = Vector128.LoadUnsafe(ref first, (nuint)offset);
        if (Avx512F.IsSupported)
        {
            return new(Vector512.ConvertToDouble(typeof(TSample) == typeof(short)
                ? Avx512F.ConvertToVector512Int64(counts.AsInt16())
                : Avx512F.ConvertToVector512Int64(counts.AsUInt16())));
        }

        Vector512<TSample> all = counts.ToVector256().ToVector512();
        return new(Vector512.ConvertToDouble(Vector512.WidenLower(typeof(TSample) == typeof(short)
            ? Vector512.WidenLower(all.AsInt16())
            : Vector512.WidenLower(all.AsUInt16()).AsInt32())));
    }

    // Halving takes less than half the instructions of Vector512.Sum.
    [MethodImpl(Lanes.Inline)]
    public double Sum()
    {
        Vector256<double> half = _value.GetLower() + _value.GetUpper();
        return Vector128.Sum(half.GetLower() + half.GetUpper());
    }
}

/// <summary>The machine's ordinary width: AVX2, SSE or Arm's AdvSimd.</summary>
internal readonly struct NativeRegister(Vector<double> value) : IRegister<NativeRegister>
{
    private readonly Vector<double> _value = value;

    public static int Count => Vector<double>.Count;

    public static NativeRegister Of(double value) => new(Vector.Create(value));

    public static NativeRegister operator +(NativeRegister a, NativeRegister b) => new(a._value + b._value);

    public static NativeRegister operator -(NativeRegister a, NativeRegister b) => new(a._value - b._value);

    public static NativeRegister operator *(NativeRegister a, NativeRegister b) => new(a._value * b._value);

    public static NativeRegister operator /(NativeRegister a, NativeRegister b) => new(a._value / b._value);

    public static NativeRegister Sqrt(NativeRegister a) => new(Vector.SquareRoot(a._value));

    public static NativeRegister Max(NativeRegister a, NativeRegister b) => new(Vector.MaxNative(a._value, b._value));

    public static NativeRegister Min(NativeRegister a, NativeRegister b) => new(Vector.MinNative(a._value, b._value));

    [MethodImpl(Lanes.Inline)]
    public static NativeRegister MultiplyAdd(NativeRegister a, NativeRegister b, NativeRegister c) =>
        new(Vector.MultiplyAddEstimate(a._value, b._value, c._value));

    [MethodImpl(Lanes.Inline)]
    public static NativeRegister Widen<TSample>(ref TSample first, nint offset)
        where TSample : unmanaged
    {
        if (typeof(TSample) == typeof(double))
        {
            return new(Vector.LoadUnsafe(ref first, (nuint)offset).As<TSample, double>());
        }

        ref byte bytes = ref Unsafe.As<TSample, byte>(ref Unsafe.Add(ref first, offset));
        if (Avx2.IsSupported && Count == 4)
        {
            Vector128<long> four = Vector128.CreateScalarUnsafe(Unsafe.ReadUnaligned<long>(ref bytes));
            return new(Avx.ConvertToVector256Double(typeof(TSample) == typeof(short)
                ? Sse41.ConvertToVector128Int32(four.AsInt16())
                : Sse41.ConvertToVector128Int32(four.AsUInt16())).AsVector());
        }

        Vector<TSample> counts = Count switch
        {
            2 => Vector.CreateScalarUnsafe(Unsafe.ReadUnaligned<int>(ref bytes)).As<int, TSample>(),
            4 => Vector.CreateScalarUnsafe(Unsafe.ReadUnaligned<long>(ref bytes)).As<long, TSample>(),
            _ => Vector128.LoadUnsafe(ref bytes).AsVector().As<byte, TSample>(),
        };

        // A float holds 16 bits exactly, and every instruction set converts 32-bit integers to floats.
        return new(Vector.WidenLower(Vector.ConvertToSingle(typeof(TSample) == typeof(short)
            ? Vector.WidenLower(counts.As<TSample, short>())
            : Vector.WidenLower(counts.As<TSample, ushort>()).As<uint, int>())));
    }

    [MethodImpl(Lanes.Inline)]
    public double Sum() => Vector.Sum(_value);
}
