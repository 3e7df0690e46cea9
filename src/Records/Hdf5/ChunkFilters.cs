using System.Buffers.Binary;
using System.IO.Compression;

namespace OnlineSme.Records.Hdf5;

/// <summary>Undoes the filters of a chunk, never unpacking more than it should hold.</summary>
internal static class ChunkFilters
{
    private const ushort Deflate = 1;
    private const ushort Shuffle = 2;
    private const ushort Fletcher32 = 3;
    private const ushort Lzf = 32000;

    // Room for a checksum that was added before compression.
    private const int Slack = 16;

    public static bool IsKnown(ushort id) => id is Deflate or Shuffle or Fletcher32 or Lzf;

    /// <summary>Bit i of <paramref name="skipped"/> says that the writer left out filter i for this chunk.</summary>
    public static ArraySegment<byte> Undo(ArraySegment<byte> data, ushort[] filters, uint skipped, int elementSize, int length)
    {
        for (var i = filters.Length - 1; i >= 0; i--)
        {
            data = (skipped >> i & 1) == 1 ? data : filters[i] switch
            {
                Deflate => Inflate(data, length + Slack),
                Shuffle => Unshuffle(data, elementSize),
                Fletcher32 => Verify(data),
                _ => ExpandLzf(data, length + Slack),
            };
        }

        return data.Count == length ? data : throw new InvalidDataException("A chunk has the wrong size.");
    }

    private static ArraySegment<byte> Inflate(ArraySegment<byte> data, int limit)
    {
        using var stream = new ZLibStream(new MemoryStream(data.Array!, data.Offset, data.Count), CompressionMode.Decompress);
        var output = new byte[limit];
        return new(output, 0, stream.ReadAtLeast(output, limit, throwOnEndOfStream: false));
    }

    // The first bytes of all elements come first, then the second bytes, and so on; any remainder stays in place.
    private static byte[] Unshuffle(ReadOnlySpan<byte> data, int elementSize)
    {
        var output = data.ToArray();
        var count = data.Length / elementSize;
        for (var b = 0; b < elementSize; b++)
        {
            var plane = data.Slice(b * count, count);
            for (var i = 0; i < plane.Length; i++)
            {
                output[(i * elementSize) + b] = plane[i];
            }
        }

        return output;
    }

    // Fletcher's two sums over big-endian 16-bit words, modulo 65,535.
    private static ArraySegment<byte> Verify(ArraySegment<byte> data)
    {
        var body = data.AsSpan(..^4);
        var (low, high) = (0UL, 0UL);
        for (var i = 0; i < body.Length; i += 2)
        {
            low += (uint)(body[i] << 8) + (i + 1 < body.Length ? body[i + 1] : 0u);
            high += low;
            if ((i & 0xFFFF) == 0)
            {
                (low, high) = (low % 0xFFFF, high % 0xFFFF);
            }
        }

        var stored = BinaryPrimitives.ReadUInt32LittleEndian(data.AsSpan(^4));
        return (stored & 0xFFFF) % 0xFFFF == low % 0xFFFF && (stored >> 16) % 0xFFFF == high % 0xFFFF
            ? data[..^4]
            : throw new InvalidDataException("A chunk's checksum is wrong.");
    }

    // h5py's compression="lzf": runs of literal bytes, and copies of earlier output.
    private static ArraySegment<byte> ExpandLzf(ReadOnlySpan<byte> input, int limit)
    {
        var output = new byte[limit];
        var (read, written) = (0, 0);
        while (read < input.Length)
        {
            int control = input[read++];
            var length = control >> 5;
            if (length == 0)
            {
                input.Slice(read, control + 1).CopyTo(output.AsSpan(written));
                (read, written) = (read + control + 1, written + control + 1);
                continue;
            }

            length += 2 + (length == 7 ? input[read++] : 0);
            var distance = ((control & 0x1F) << 8) + input[read++] + 1;

            // A copy may overlap its own output, so it goes byte by byte.
            for (; length > 0; length--, written++)
            {
                output[written] = output[written - distance];
            }
        }

        return new(output, 0, written);
    }
}
