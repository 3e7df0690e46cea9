using System.Numerics;
using System.Runtime.CompilerServices;

namespace OnlineSme.Simulation;

/// <summary>Shots in the machine's ordinary SIMD registers: 16 with AVX2, 8 on Arm.</summary>
internal readonly struct PortableShotLanes : IShotLanes<PortableShotLanes>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private readonly Vector<double> _0, _1, _2, _3;

    [MethodImpl(Inline)]
    private PortableShotLanes(Vector<double> v0, Vector<double> v1, Vector<double> v2, Vector<double> v3)
    {
        _0 = v0;
        _1 = v1;
        _2 = v2;
        _3 = v3;
    }

    public static int Count => 4 * Vector<double>.Count;

    [MethodImpl(Inline)]
    public static PortableShotLanes Of(double value)
    {
        var v = Vector.Create(value);
        return new(v, v, v, v);
    }

    [MethodImpl(Inline)]
    public static PortableShotLanes operator +(PortableShotLanes a, PortableShotLanes b) =>
        new(a._0 + b._0, a._1 + b._1, a._2 + b._2, a._3 + b._3);

    [MethodImpl(Inline)]
    public static PortableShotLanes operator -(PortableShotLanes a, PortableShotLanes b) =>
        new(a._0 - b._0, a._1 - b._1, a._2 - b._2, a._3 - b._3);

    [MethodImpl(Inline)]
    public static PortableShotLanes operator *(PortableShotLanes a, PortableShotLanes b) =>
        new(a._0 * b._0, a._1 * b._1, a._2 * b._2, a._3 * b._3);

    [MethodImpl(Inline)]
    public static PortableShotLanes operator *(PortableShotLanes a, double b)
    {
        var v = Vector.Create(b);
        return new(a._0 * v, a._1 * v, a._2 * v, a._3 * v);
    }

    [MethodImpl(Inline)]
    public static PortableShotLanes Reciprocal(PortableShotLanes a)
    {
        var one = Vector<double>.One;
        return new(one / a._0, one / a._1, one / a._2, one / a._3);
    }

    [MethodImpl(Inline)]
    public static PortableShotLanes Sqrt(PortableShotLanes a) =>
        new(Vector.SquareRoot(a._0), Vector.SquareRoot(a._1), Vector.SquareRoot(a._2), Vector.SquareRoot(a._3));

    [MethodImpl(Inline)]
    public static PortableShotLanes Max(PortableShotLanes a, PortableShotLanes b) => new(
        Vector.MaxNative(a._0, b._0), Vector.MaxNative(a._1, b._1),
        Vector.MaxNative(a._2, b._2), Vector.MaxNative(a._3, b._3));

    [MethodImpl(Inline)]
    public static PortableShotLanes Min(PortableShotLanes a, PortableShotLanes b) => new(
        Vector.MinNative(a._0, b._0), Vector.MinNative(a._1, b._1),
        Vector.MinNative(a._2, b._2), Vector.MinNative(a._3, b._3));

    [MethodImpl(Inline)]
    public static PortableShotLanes MultiplyAdd(PortableShotLanes a, PortableShotLanes b, PortableShotLanes c) => new(
        Vector.MultiplyAddEstimate(a._0, b._0, c._0), Vector.MultiplyAddEstimate(a._1, b._1, c._1),
        Vector.MultiplyAddEstimate(a._2, b._2, c._2), Vector.MultiplyAddEstimate(a._3, b._3, c._3));

    [MethodImpl(Inline)]
    public static PortableShotLanes MultiplyAdd(PortableShotLanes a, double b, PortableShotLanes c)
    {
        var v = Vector.Create(b);
        return new(
            Vector.MultiplyAddEstimate(a._0, v, c._0), Vector.MultiplyAddEstimate(a._1, v, c._1),
            Vector.MultiplyAddEstimate(a._2, v, c._2), Vector.MultiplyAddEstimate(a._3, v, c._3));
    }
}
