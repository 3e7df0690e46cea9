namespace OnlineSme.Numerics;

/// <summary>
/// Four registers, with one lane for each shot of a block: 32 with AVX-512, 16 with AVX2 and 8 on Arm. The four independent
/// streams share a kernel's loop overhead and the latency of its dependent operations.
/// </summary>
[method: MethodImpl(Lanes.Inline)]
internal readonly struct Quad<T>(T r0, T r1, T r2, T r3) : ILanes<Quad<T>>
    where T : unmanaged, IRegister<T>
{
    private readonly T _0 = r0, _1 = r1, _2 = r2, _3 = r3;

    public static int Count => 4 * T.Count;

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> Of(double value) => new(T.Of(value), T.Of(value), T.Of(value), T.Of(value));

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> operator +(Quad<T> a, Quad<T> b) => new(a._0 + b._0, a._1 + b._1, a._2 + b._2, a._3 + b._3);

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> operator -(Quad<T> a, Quad<T> b) => new(a._0 - b._0, a._1 - b._1, a._2 - b._2, a._3 - b._3);

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> operator *(Quad<T> a, Quad<T> b) => new(a._0 * b._0, a._1 * b._1, a._2 * b._2, a._3 * b._3);

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> operator /(Quad<T> a, Quad<T> b) => new(a._0 / b._0, a._1 / b._1, a._2 / b._2, a._3 / b._3);

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> Sqrt(Quad<T> a) => new(T.Sqrt(a._0), T.Sqrt(a._1), T.Sqrt(a._2), T.Sqrt(a._3));

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> Max(Quad<T> a, Quad<T> b) =>
        new(T.Max(a._0, b._0), T.Max(a._1, b._1), T.Max(a._2, b._2), T.Max(a._3, b._3));

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> Min(Quad<T> a, Quad<T> b) =>
        new(T.Min(a._0, b._0), T.Min(a._1, b._1), T.Min(a._2, b._2), T.Min(a._3, b._3));

    [MethodImpl(Lanes.Inline)]
    public static Quad<T> MultiplyAdd(Quad<T> a, Quad<T> b, Quad<T> c) => new(
        T.MultiplyAdd(a._0, b._0, c._0), T.MultiplyAdd(a._1, b._1, c._1),
        T.MultiplyAdd(a._2, b._2, c._2), T.MultiplyAdd(a._3, b._3, c._3));
}
