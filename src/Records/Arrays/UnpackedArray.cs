using System.Runtime.InteropServices;

namespace OnlineSme.Records.Arrays;

/// <summary>What stored numbers stand for, by netCDF's conventions: <c>stored * Scale + Offset</c>, unless missing.</summary>
internal sealed record Packing(double Scale, double Offset)
{
    /// <summary>Stored numbers that stand for no sample.</summary>
    public double[] Missing { get; init; } = [];

    public double Unpack(double stored) => Missing.AsSpan().Contains(stored) ? double.NaN : (stored * Scale) + Offset;

    /// <summary>The stored integer behind a number.</summary>
    public double Count(double unpacked) => Math.Round((unpacked - Offset) / Scale);
}

/// <summary>A packed array of real numbers, as float64. Missing samples are NaN, so that their shots are rejected.</summary>
internal sealed class UnpackedArray(ArraySource stored, Packing packing)
    : ArraySource(stored.Shape, Unpacked(stored.Element, packing), stored.FortranOrder)
{
    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        var values = MemoryMarshal.Cast<byte, double>(bytes.Span);
        stored.Read(start, count, values);
        foreach (ref var value in values)
        {
            value = packing.Unpack(value);
        }
    }

    // The counts behind the numbers may still be clipped.
    private static ElementType Unpacked(ElementType element, Packing packing) =>
        new('f', sizeof(double), !BitConverter.IsLittleEndian) { Range = element.Range, Packing = packing };
}
