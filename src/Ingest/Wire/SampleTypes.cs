using System.Runtime.InteropServices;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>Facts about the types of samples on the wire.</summary>
internal static class SampleTypes
{
    /// <summary>The bytes of one sample; 0 for an unknown type.</summary>
    public static int Size(this SampleType type) => type switch
    {
        SampleType.Float64 => 8,
        SampleType.Float32 or SampleType.Int32 => 4,
        SampleType.Int16 or SampleType.Uint16 => 2,
        _ => 0,
    };

    /// <summary>NumPy's name for it.</summary>
    public static string Dtype(this SampleType type) => type switch
    {
        SampleType.Float32 => "<f4",
        SampleType.Int16 => "<i2",
        SampleType.Uint16 => "<u2",
        SampleType.Int32 => "<i4",
        _ => "<f8",
    };

    /// <summary>Whether a kept integer sample sits at an end of its range.</summary>
    /// <param name="type">The type that the samples had on the wire.</param>
    /// <param name="block">[column, time], for <paramref name="times"/> samples from <paramref name="offset"/> on.</param>
    /// <param name="offset">The index of the block's first time sample.</param>
    /// <param name="times">The samples of each column in the block.</param>
    /// <param name="record">Says which samples are kept.</param>
    public static bool IsClipped(this SampleType type, ReadOnlySpan<double> block, int offset, int times, RecordFormat record)
    {
        (double Low, double High) ends = type switch
        {
            SampleType.Int16 => (short.MinValue, short.MaxValue),
            SampleType.Uint16 => (ushort.MinValue, ushort.MaxValue),
            SampleType.Int32 => (int.MinValue, int.MaxValue),
            _ => (0, 0),
        };
        var from = Math.Max(record.DropFirst - offset, 0);
        var to = Math.Min(record.Samples - record.DropLast - offset, times);
        if (ends.High == 0 || from >= to)
        {
            return false;
        }

        // Searching is vectorised for integers only, so compare bit patterns.
        var bits = MemoryMarshal.Cast<double, long>(block);
        var (low, high) = (BitConverter.DoubleToInt64Bits(ends.Low), BitConverter.DoubleToInt64Bits(ends.High));
        for (var start = 0; start < bits.Length; start += times)
        {
            if (bits[(start + from)..(start + to)].ContainsAny(low, high))
            {
                return true;
            }
        }

        return false;
    }
}
