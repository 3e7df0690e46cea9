using System.Numerics;
using System.Runtime.InteropServices;

namespace OnlineSme.Simulation;

/// <summary>
/// One number for each shot of a block. It spans four SIMD registers, so that a kernel's loop overhead and the latency
/// of its dependent operations are shared by four independent streams.
/// </summary>
internal interface IShotLanes<T> : IAdditionOperators<T, T, T>, ISubtractionOperators<T, T, T>, IMultiplyOperators<T, T, T>
    where T : unmanaged, IShotLanes<T>
{
    /// <summary>The shots in a block; a divisor of 32.</summary>
    static abstract int Count { get; }

    static abstract T Of(double value);

    static abstract T operator *(T a, double b);

    static abstract T Reciprocal(T a);

    static abstract T Sqrt(T a);

    /// <summary>The larger of each pair; unspecified where one is NaN.</summary>
    static abstract T Max(T a, T b);

    /// <summary>The smaller of each pair; unspecified where one is NaN.</summary>
    static abstract T Min(T a, T b);

    /// <summary>a * b + c.</summary>
    static abstract T MultiplyAdd(T a, T b, T c);

    /// <summary>a * b + c.</summary>
    static abstract T MultiplyAdd(T a, double b, T c);
}

/// <summary>An array of lanes on a cache line's boundary; loads that straddle lines run at half speed.</summary>
internal readonly struct LaneArray<T>
    where T : unmanaged, IShotLanes<T>
{
    private const int CacheLine = 64;
    private readonly double[] _store;
    private readonly int _first;

    public LaneArray(int length)
    {
        Length = length;
        _store = GC.AllocateArray<double>((length * T.Count) + (CacheLine / sizeof(double)), pinned: true);
        _first = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(_store, 0) & (CacheLine - 1)) / sizeof(double);
    }

    public int Length { get; }

    /// <summary>The same memory as [element, lane].</summary>
    public Span<double> Scalars => _store.AsSpan(_first, Length * T.Count);

    public Span<T> Span => MemoryMarshal.Cast<double, T>(Scalars);
}
