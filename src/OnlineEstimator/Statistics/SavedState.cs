using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace OnlineSme.Statistics;

/// <summary>The envelope of saved state: a four-letter kind, a version, the content and a CRC-32C, all little-endian.</summary>
internal static class SavedState
{
    public const int Version = 1;

    public static byte[] Write(ReadOnlySpan<byte> kind, int sizeHint, Action<BinaryWriter> content)
    {
        using var stream = new MemoryStream(sizeHint);
        using var writer = new BinaryWriter(stream);
        writer.Write(kind);
        writer.Write(Version);
        content(writer);
        writer.Write(Checksum(stream.GetBuffer().AsSpan(0, (int)stream.Length)));
        return stream.Length == stream.Capacity ? stream.GetBuffer() : stream.ToArray();
    }

    /// <exception cref="InvalidDataException">It is damaged, newer or something else.</exception>
    public static T Read<T>(ReadOnlySpan<byte> kind, string what, ReadOnlySpan<byte> saved, Func<BinaryReader, T> content)
    {
        if (saved.Length < 12 || !saved.StartsWith(kind))
        {
            throw new InvalidDataException($"This is not a saved {what}.");
        }

        if (Checksum(saved[..^4]) != StoredChecksum(saved))
        {
            throw new InvalidDataException($"The saved {what} is damaged: its checksum is wrong.");
        }

        if (BinaryPrimitives.ReadInt32LittleEndian(saved[4..]) is int version and not Version)
        {
            throw new InvalidDataException($"The saved {what} has format version {version}; this release reads up to {Version}.");
        }

        using var reader = new BinaryReader(new MemoryStream(saved[8..^4].ToArray()));
        try
        {
            T result = content(reader);
            Require(reader.BaseStream.Position == reader.BaseStream.Length);
            return result;
        }
        catch (EndOfStreamException)
        {
            throw new InvalidDataException($"The saved {what} does not belong to this model.");
        }
    }

    /// <summary>The checksum that ends saved state, which also serves to identify it.</summary>
    public static uint StoredChecksum(ReadOnlySpan<byte> saved) => BinaryPrimitives.ReadUInt32LittleEndian(saved[^4..]);

    /// <summary>Stops a <see cref="Read"/> whose content does not fit the model.</summary>
    public static void Require(bool fits)
    {
        if (!fits)
        {
            throw new EndOfStreamException();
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
