using System.Buffers.Binary;

namespace OnlineSme.Records.Arrays;

/// <summary>NumPy's long double: x87's 80 bits and padding, or IEEE binary128. Its type code does not say which.</summary>
internal static class LongDouble
{
    private const int Bias = 16383;
    private const int Special = 0x7FFF;

    public static void Decode(ReadOnlySpan<byte> bytes, int size, Span<double> values)
    {
        var extended = size == 12 || IsExtended(bytes);
        for (var i = 0; i < bytes.Length / size; i++)
        {
            var item = bytes.Slice(i * size, size);
            var top = BinaryPrimitives.ReadUInt16LittleEndian(item[(extended ? 8 : 14)..]);
            var significand = extended
                ? BinaryPrimitives.ReadUInt64LittleEndian(item)
                : (BinaryPrimitives.ReadUInt64LittleEndian(item[6..]) >> 1) | (1UL << 63);
            var magnitude = (top & Special) == Special
                ? significand << 1 == 0 ? double.PositiveInfinity : double.NaN
                : Math.ScaleB(significand, (top & Special) - Bias - 63);
            values[i] = top > Special ? -magnitude : magnitude;
        }
    }

    // x87 stores the leading 1 of every number but zero, which the low bits of a binary128 number match only by chance.
    private static bool IsExtended(ReadOnlySpan<byte> bytes)
    {
        var fitsQuadruple = true;
        for (var i = 0; i < bytes.Length; i += 16)
        {
            var exponent = BinaryPrimitives.ReadUInt16LittleEndian(bytes[(i + 8)..]) & Special;
            if (exponent != 0 != bytes[i + 7] >= 0x80)
            {
                return false;
            }

            var quadruple = BinaryPrimitives.ReadUInt16LittleEndian(bytes[(i + 14)..]) & Special;
            fitsQuadruple &= quadruple is > Bias - 256 and < Bias + 256 or Special
                || !bytes.Slice(i, 15).ContainsAnyExcept((byte)0);
        }

        return !fitsQuadruple;
    }
}
