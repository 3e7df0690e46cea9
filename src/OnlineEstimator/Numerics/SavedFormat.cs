using System.Buffers.Binary;
using System.Text;

namespace OnlineSme.Numerics;

/// <summary>The envelope of saved state: four letters, a version, the content and a CRC-32C, all little-endian.</summary>
/// <remarks>
/// Every version from 1 on stays readable. To change a layout, raise its format's version, write the new layout, and let
/// each reader that changed branch on <see cref="SavedReader.Version"/>.
/// </remarks>
/// <param name="Letters">What the bytes begin with.</param>
/// <param name="Name">What errors call them.</param>
/// <param name="Version">The version that is written, and the newest that is read.</param>
internal sealed record SavedFormat(string Letters, string Name, int Version)
{
    /// <summary>The checksum that ends saved state, which also serves to identify it.</summary>
    public static uint StoredChecksum(ReadOnlySpan<byte> saved) => BinaryPrimitives.ReadUInt32LittleEndian(saved[^4..]);

    public byte[] Write(Action<BinaryWriter> content, int sizeHint = 0)
    {
        using var stream = new MemoryStream(sizeHint);
        using var writer = new BinaryWriter(stream);
        writer.Write(Letters.AsSpan());
        writer.Write(Version);
        content(writer);
        writer.Write(Checksum(stream.GetBuffer().AsSpan(0, (int)stream.Length)));
        return stream.Length == stream.Capacity ? stream.GetBuffer() : stream.ToArray();
    }

    /// <exception cref="InvalidDataException">It is damaged, newer or something else.</exception>
    public T Read<T>(ReadOnlySpan<byte> saved, Func<SavedReader, T> content)
    {
        if (saved.Length < 12 || !Ascii.Equals(saved[..4], Letters))
        {
            throw new InvalidDataException($"This is not a saved {Name}.");
        }

        if (Checksum(saved[..^4]) != StoredChecksum(saved))
        {
            throw new InvalidDataException($"The saved {Name} is damaged: its checksum is wrong.");
        }

        int version = BinaryPrimitives.ReadInt32LittleEndian(saved[4..]);
        if (version < 1 || version > Version)
        {
            throw new InvalidDataException($"The saved {Name} has format version {version}; this release reads up to {Version}.");
        }

        using var reader = new SavedReader(saved[8..^4].ToArray(), version);
        try
        {
            T result = content(reader);
            SavedReader.Require(reader.Left == 0);
            return result;
        }
        catch (EndOfStreamException)
        {
            throw new InvalidDataException($"The saved {Name} does not belong to this model.");
        }
    }

    private static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        uint crc = uint.MaxValue;
        foreach (ulong word in MemoryMarshal.Cast<byte, ulong>(bytes))
        {
            crc = BitOperations.Crc32C(crc, word);
        }

        foreach (byte last in bytes[(bytes.Length & -8)..])
        {
            crc = BitOperations.Crc32C(crc, last);
        }

        return ~crc;
    }
}
