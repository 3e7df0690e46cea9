using System.IO.Compression;
using System.IO.Hashing;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>An NPY array inside a zip archive.</summary>
internal sealed class ZipMemberArray(ZipArchiveEntry entry, NpyHeader header)
    : StreamArray(Stream.Null, header.Length, header.Shape, header.Type.Element!, header.FortranOrder), IDisposable
{
    private const int BufferLength = 1 << 14;

    // The search for times looks at the end of every array, which is not worth a pass of its own.
    private const int TailLength = 1 << 20;

    // A part of the array may skip nearly all of it, and a look at a column may do so once more.
    private readonly CompressedBytes content =
        new(() => new BufferedStream(entry.Open(), BufferLength), entry.Length, mostSkipped: 2 * entry.Length);

    private byte[]? tail;

    public void Dispose() => content.Dispose();

    protected override void ReadAt(long position, Span<byte> bytes)
    {
        // The checksum covers the whole member, and damage must show before any shot is used.
        tail ??= Verify();
        if (position - (entry.Length - tail.Length) is >= 0 and var inTail)
        {
            tail.AsSpan((int)inTail, bytes.Length).CopyTo(bytes);
        }
        else
        {
            content.ReadAt(position, bytes);
        }
    }

    /// <summary>Checks the whole member, and returns its last bytes.</summary>
    private byte[] Verify()
    {
        using var member = entry.Open();
        var checksum = new Crc32();
        var buffer = new byte[Math.Min(TailLength, entry.Length)];

        // The odd bytes come first, so that the last piece fills the buffer.
        for (var left = entry.Length; left > 0;)
        {
            var piece = buffer.AsSpan(0, (int)((left - 1) % buffer.Length) + 1);
            member.ReadExactly(piece);
            checksum.Append(piece);
            left -= piece.Length;
        }

        return checksum.GetCurrentHashAsUInt32() == entry.Crc32
            ? buffer
            : throw new InvalidDataException($"the array \"{header.Name}\" is damaged: its checksum is wrong.");
    }
}
