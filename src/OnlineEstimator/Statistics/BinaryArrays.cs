using System.Runtime.InteropServices;

namespace OnlineSme.Statistics;

/// <summary>Arrays and counts inside a <see cref="SavedState"/>.</summary>
internal static class BinaryArrays
{
    public static void WriteDoubles(this BinaryWriter writer, ReadOnlySpan<double> values) =>
        writer.Write(MemoryMarshal.AsBytes(values));

    public static void ReadDoubles(this BinaryReader reader, Span<double> values) =>
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values));

    public static double[] ReadDoubles(this BinaryReader reader, int count)
    {
        var values = new double[count];
        reader.ReadDoubles(values);
        return values;
    }

    /// <summary>A count of things that each take at least a byte of what follows.</summary>
    public static int ReadCount(this BinaryReader reader)
    {
        int count = reader.ReadInt32();
        SavedState.Require(count >= 0 && count <= reader.BaseStream.Length - reader.BaseStream.Position);
        return count;
    }

    /// <summary>A count or index of the likelihood's state, which has a known limit.</summary>
    public static int ReadCount(this BinaryReader reader, int most) => reader.ReadInt32() is >= 0 and int count && count <= most
        ? count
        : throw new InvalidDataException("The saved likelihood is damaged: a count is out of range.");
}
