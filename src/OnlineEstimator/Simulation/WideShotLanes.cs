using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace OnlineSme.Simulation;

/// <summary>32 shots in 512-bit registers.</summary>
internal readonly struct WideShotLanes : IShotLanes<WideShotLanes>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private readonly Vector512<double> _0, _1, _2, _3;

    [MethodImpl(Inline)]
    private WideShotLanes(Vector512<double> v0, Vector512<double> v1, Vector512<double> v2, Vector512<double> v3)
    {
        _0 = v0;
        _1 = v1;
        _2 = v2;
        _3 = v3;
    }

    public static int Count => 4 * Vector512<double>.Count;

    [MethodImpl(Inline)]
    public static WideShotLanes Of(double value)
    {
        var v = Vector512.Create(value);
        return new(v, v, v, v);
    }

    [MethodImpl(Inline)]
    public static WideShotLanes operator +(WideShotLanes a, WideShotLanes b) =>
        new(a._0 + b._0, a._1 + b._1, a._2 + b._2, a._3 + b._3);

    [MethodImpl(Inline)]
    public static WideShotLanes operator -(WideShotLanes a, WideShotLanes b) =>
        new(a._0 - b._0, a._1 - b._1, a._2 - b._2, a._3 - b._3);

    [MethodImpl(Inline)]
    public static WideShotLanes operator *(WideShotLanes a, WideShotLanes b) =>
        new(a._0 * b._0, a._1 * b._1, a._2 * b._2, a._3 * b._3);

    [MethodImpl(Inline)]
    public static WideShotLanes operator *(WideShotLanes a, double b)
    {
        var v = Vector512.Create(b);
        return new(a._0 * v, a._1 * v, a._2 * v, a._3 * v);
    }

    [MethodImpl(Inline)]
    public static WideShotLanes Reciprocal(WideShotLanes a)
    {
        var one = Vector512<double>.One;
        return new(one / a._0, one / a._1, one / a._2, one / a._3);
    }

    [MethodImpl(Inline)]
    public static WideShotLanes Sqrt(WideShotLanes a) =>
        new(Vector512.Sqrt(a._0), Vector512.Sqrt(a._1), Vector512.Sqrt(a._2), Vector512.Sqrt(a._3));

    [MethodImpl(Inline)]
    public static WideShotLanes Max(WideShotLanes a, WideShotLanes b) => new(
        Vector512.MaxNative(a._0, b._0), Vector512.MaxNative(a._1, b._1),
        Vector512.MaxNative(a._2, b._2), Vector512.MaxNative(a._3, b._3));

    [MethodImpl(Inline)]
    public static WideShotLanes Min(WideShotLanes a, WideShotLanes b) => new(
        Vector512.MinNative(a._0, b._0), Vector512.MinNative(a._1, b._1),
        Vector512.MinNative(a._2, b._2), Vector512.MinNative(a._3, b._3));

    [MethodImpl(Inline)]
    public static WideShotLanes MultiplyAdd(WideShotLanes a, WideShotLanes b, WideShotLanes c) => new(
        Vector512.MultiplyAddEstimate(a._0, b._0, c._0), Vector512.MultiplyAddEstimate(a._1, b._1, c._1),
        Vector512.MultiplyAddEstimate(a._2, b._2, c._2), Vector512.MultiplyAddEstimate(a._3, b._3, c._3));

    [MethodImpl(Inline)]
    public static WideShotLanes MultiplyAdd(WideShotLanes a, double b, WideShotLanes c)
    {
        var v = Vector512.Create(b);
        return new(
            Vector512.MultiplyAddEstimate(a._0, v, c._0), Vector512.MultiplyAddEstimate(a._1, v, c._1),
            Vector512.MultiplyAddEstimate(a._2, v, c._2), Vector512.MultiplyAddEstimate(a._3, v, c._3));
    }
}
