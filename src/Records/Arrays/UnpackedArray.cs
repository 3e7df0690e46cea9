using System.Runtime.InteropServices;

namespace OnlineSme.Records.Arrays;

/// <summary>What stored numbers stand for, by netCDF's conventions: <c>stored * Scale + Offset</c>, unless missing.</summary>
internal sealed record Packing(double Scale, double Offset)
{
    /// <summary>Stored numbers that stand for no sample.</summary>
    public double[] Missing { get; init; } = [];

    public double Unpack(double stored) => Missing.AsSpan().Contains(stored) ? double.NaN : Rescale(stored);

    public double Rescale(double stored) => (stored * Scale) + Offset;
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

    // Counts at an end of their type's range are still clipped.
    private static ElementType Unpacked(ElementType element, Packing packing)
    {
        var unpacked = new ElementType('f', sizeof(double), !BitConverter.IsLittleEndian);
        if (element.Range is not var (low, high))
        {
            return unpacked;
        }

        double[] ends = [packing.Rescale(low), packing.Rescale(high)];
        return unpacked with { Range = (ends.Min(), ends.Max()) };
    }
}
