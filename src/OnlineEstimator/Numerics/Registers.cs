using System.Runtime.Intrinsics;

namespace OnlineSme.Numerics;

/// <summary>The lanes of a single SIMD register.</summary>
internal interface IRegister<T> : ILanes<T>
    where T : unmanaged, IRegister<T>
{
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
    public double Sum() => Vector512.Sum(_value);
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
    public double Sum() => Vector.Sum(_value);
}
