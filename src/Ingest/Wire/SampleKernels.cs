using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>Exact conversions between the wire's sample types and doubles. Widening is a hot path.</summary>
internal static class SampleKernels
{
    /// <summary>Fills <paramref name="target"/> from the start of <paramref name="data"/>.</summary>
    public static void Widen(SampleType type, ReadOnlySpan<byte> data, Span<double> target)
    {
        switch (type)
        {
            case SampleType.Float32: Widen<float>(data, target); break;
            case SampleType.Int16: Widen<short>(data, target); break;
            case SampleType.Uint16: Widen<ushort>(data, target); break;
            case SampleType.Int32: Widen<int>(data, target); break;
            default: MemoryMarshal.Cast<byte, double>(data)[..target.Length].CopyTo(target); break;
        }
    }

    /// <summary>The bytes of values that were widened from this type. The scratch space may be used.</summary>
    public static ReadOnlySpan<byte> Narrow(SampleType type, ReadOnlySpan<double> values, Span<byte> scratch) => type switch
    {
        SampleType.Float32 => Narrow<float>(values, scratch),
        SampleType.Int16 => Narrow<short>(values, scratch),
        SampleType.Uint16 => Narrow<ushort>(values, scratch),
        SampleType.Int32 => Narrow<int>(values, scratch),
        _ => MemoryMarshal.AsBytes(values),
    };

    private static void Widen<T>(ReadOnlySpan<byte> data, Span<double> target)
        where T : struct, INumber<T>
    {
        var values = MemoryMarshal.Cast<byte, T>(data)[..target.Length];
        var vectors = MemoryMarshal.Cast<T, Vector<T>>(values);
        var wide = MemoryMarshal.Cast<double, Vector<double>>(target);
        for (var i = 0; i < vectors.Length; i++)
        {
            // A float holds 16 bits exactly, and every instruction set converts 32-bit integers to floats.
            if (typeof(T) == typeof(short))
            {
                Vector.Widen(vectors[i].As<T, short>(), out var low, out var high);
                WidenSmallIntegers(low, high, wide.Slice(4 * i, 4));
            }
            else if (typeof(T) == typeof(ushort))
            {
                Vector.Widen(vectors[i].As<T, ushort>(), out var low, out var high);
                WidenSmallIntegers(Vector.AsVectorInt32(low), Vector.AsVectorInt32(high), wide.Slice(4 * i, 4));
            }
            else if (typeof(T) == typeof(int))
            {
                Vector.Widen(vectors[i].As<T, int>(), out var low, out var high);
                (wide[2 * i], wide[(2 * i) + 1]) = (Vector.ConvertToDouble(low), Vector.ConvertToDouble(high));
            }
            else
            {
                Vector.Widen(vectors[i].As<T, float>(), out wide[2 * i], out wide[(2 * i) + 1]);
            }
        }

        for (var i = vectors.Length * Vector<T>.Count; i < values.Length; i++)
        {
            target[i] = double.CreateTruncating(values[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WidenSmallIntegers(Vector<int> low, Vector<int> high, Span<Vector<double>> target)
    {
        Vector.Widen(Vector.ConvertToSingle(low), out target[0], out target[1]);
        Vector.Widen(Vector.ConvertToSingle(high), out target[2], out target[3]);
    }

    private static ReadOnlySpan<byte> Narrow<T>(ReadOnlySpan<double> values, Span<byte> scratch)
        where T : struct, INumber<T>
    {
        var target = MemoryMarshal.Cast<byte, T>(scratch)[..values.Length];
        for (var i = 0; i < target.Length; i++)
        {
            target[i] = T.CreateTruncating(values[i]);
        }

        return MemoryMarshal.AsBytes(target);
    }
}
