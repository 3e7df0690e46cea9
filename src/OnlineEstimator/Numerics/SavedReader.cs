namespace OnlineSme.Numerics;

/// <summary>The content of a <see cref="SavedFormat"/>, with the version that it was written in.</summary>
internal sealed class SavedReader(byte[] content, int version) : BinaryReader(new MemoryStream(content))
{
    public int Version => version;

    /// <summary>The bytes not yet read.</summary>
    public long Left => BaseStream.Length - BaseStream.Position;

    /// <summary>Stops the reading if the content does not fit the model.</summary>
    public static void Require(bool fits) => _ = fits ? 0 : throw new EndOfStreamException();

    public void ReadDoubles(Span<double> values) => BaseStream.ReadExactly(MemoryMarshal.AsBytes(values));

    public double[] ReadDoubles(int count)
    {
        var values = new double[count];
        ReadDoubles(values);
        return values;
    }

    /// <summary>A count or index up to a limit. By default, it counts things that each take a byte of the rest.</summary>
    public int ReadCount(int? most = null) =>
        ReadInt32() is >= 0 and int count && count <= (most ?? Left) ? count : throw new EndOfStreamException();
}

internal static class SavedWriter
{
    public static void WriteDoubles(this BinaryWriter writer, ReadOnlySpan<double> values) =>
        writer.Write(MemoryMarshal.AsBytes(values));
}
