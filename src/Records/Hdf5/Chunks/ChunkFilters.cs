using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5.Chunks;

/// <summary>A dataset's filters. Undoing them reserves memory as the data comes, up to what a chunk should hold.</summary>
/// <remarks>Buffers belong to the shared pool. Each step takes over its input, and its caller owns its output.</remarks>
internal sealed class ChunkFilters
{
    private const int Deflate = 1;
    private const int Shuffle = 2;
    private const int Fletcher32 = 3;
    private const int Lzf = 32000;
    private const int MaxFilters = 32;

    // Room for a checksum that was added before compression.
    private const int Slack = 16;

    private readonly List<(int Id, long Parameter)> filters = [];

    /// <param name="message">The filter pipeline message, if there is one.</param>
    public ChunkFilters(Cursor? message)
    {
        if (message is null)
        {
            return;
        }

        var version = message.Byte();
        var count = message.Byte();
        message.Require(version is 1 or 2 && count <= MaxFilters);
        message.Skip(version == 1 ? 6 : 0);
        filters.AddRange(Enumerable.Range(0, count).Select(_ => ReadFilter(message, version)));
    }

    public bool IsEmpty => filters.Count == 0;

    public static ArraySegment<byte> Rent(int length) => new(ArrayPool<byte>.Shared.Rent(length), 0, length);

    public static void Return(ArraySegment<byte> data) => ArrayPool<byte>.Shared.Return(data.Array!);

    /// <summary>Bit i of <paramref name="skipped"/> says that the writer left out filter i for this chunk.</summary>
    public ArraySegment<byte> Undo(ArraySegment<byte> data, uint skipped, int length)
    {
        for (var i = filters.Count - 1; i >= 0; i--)
        {
            var input = data;
            data = (skipped >> i & 1) == 1 ? input : filters[i].Id switch
            {
                Deflate => Inflate(input, length + Slack),
                Shuffle => Unshuffle(input, (int)filters[i].Parameter),
                Fletcher32 => Verify(input),
                _ => ExpandLzf(input, length + Slack),
            };
            if (data.Array != input.Array)
            {
                Return(input);
            }
        }

        return data.Count == length ? data : throw Damaged("has the wrong size");
    }

    private static InvalidDataException Damaged(string how) => AddressSpace.Damaged($"a chunk that {how}");

    private static (int Id, long Parameter) ReadFilter(Cursor message, int version)
    {
        const int FirstPluginId = 256;
        var id = message.UInt16();
        var nameLength = version == 1 || id >= FirstPluginId ? message.UInt16() : 0;
        var count = message.Skip(2).UInt16();
        var name = Names.Decode(message.Bytes(nameLength).Span.TrimEnd((byte)0));
        var parameters = message.Take(4 * (version == 1 ? count + (count & 1) : count));
        if (id is not (Deflate or Shuffle or Fletcher32 or Lzf))
        {
            var known = id switch { 4 => "szip", 5 => "nbit", 6 => "scaleoffset", _ => Wording.Printable(name, 30) };
            throw new InvalidDataException(
                $"it uses the HDF5 filter {known} (number {id}); rewrite it with gzip or no compression.");
        }

        var elementSize = id == Shuffle ? parameters.UInt32() : 1;
        message.Require(elementSize is > 0 and <= int.MaxValue);
        return (id, elementSize);
    }

    private static ArraySegment<byte> Grow(ArraySegment<byte> full, int limit)
    {
        var larger = Rent((int)Math.Min(limit, 2L * full.Count));
        full.CopyTo(larger);
        Return(full);
        return larger;
    }

    private static ArraySegment<byte> FirstOutput(int inputLength, int limit) =>
        Rent((int)Math.Min(limit, (4L * inputLength) + 4096));

    private static ArraySegment<byte> Inflate(ArraySegment<byte> data, int limit)
    {
        var input = new FileSlice(new MemoryStream(data.Array!), 0, data.Count);
        using var stream = new ZLibStream(input, CompressionMode.Decompress);
        var output = FirstOutput(data.Count, limit);
        try
        {
            for (var written = 0; ; output = Grow(output, limit))
            {
                written += stream.ReadAtLeast(output.AsSpan(written), output.Count - written, throwOnEndOfStream: false);
                if (written < output.Count || written == limit)
                {
                    return output[..written];
                }
            }
        }
        catch (Exception e) when (e is InvalidDataException or IOException)
        {
            throw Damaged("cannot be unpacked");
        }
    }

    // The first bytes of all elements come first, then the second bytes, and so on; any remainder stays in place.
    private static ArraySegment<byte> Unshuffle(ReadOnlySpan<byte> data, int elementSize)
    {
        var result = Rent(data.Length);
        var output = result.AsSpan();
        var count = data.Length / elementSize;
        for (var b = 0; b < elementSize && count > 0; b++)
        {
            var plane = data.Slice(b * count, count);
            for (var i = 0; i < plane.Length; i++)
            {
                output[(i * elementSize) + b] = plane[i];
            }
        }

        data[(count * elementSize)..].CopyTo(output[(count * elementSize)..]);
        return result;
    }

    // Fletcher's two sums over big-endian 16-bit words, modulo 65,535.
    private static ArraySegment<byte> Verify(ArraySegment<byte> data)
    {
        var body = data.Count >= 4 ? data.AsSpan(..^4) : throw Damaged("has the wrong size");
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
            : throw Damaged("fails its checksum");
    }

    // h5py's compression="lzf": runs of literal bytes, and copies of earlier output.
    private static ArraySegment<byte> ExpandLzf(ReadOnlySpan<byte> input, int limit)
    {
        var output = FirstOutput(input.Length, limit);
        var written = 0;
        while (!input.IsEmpty)
        {
            int control = input[0];
            var isLiteral = control >> 5 == 0;
            var isLong = control >> 5 == 7;
            var size = isLiteral ? control + 2 : isLong ? 3 : 2;
            var code = size <= input.Length ? input[..size] : throw Damaged("cannot be unpacked");
            var length = isLiteral ? control + 1 : (control >> 5) + 2 + (isLong ? code[1] : 0);
            if (length > output.Count - written)
            {
                output = length <= limit - written ? Grow(output, limit) : throw Damaged("has the wrong size");
            }

            if (isLiteral)
            {
                code[1..].CopyTo(output.AsSpan(written));
            }
            else
            {
                Repeat(output.AsSpan(0, written + length), written, distance: ((control & 0x1F) << 8) + code[^1] + 1);
            }

            written += length;
            input = input[size..];
        }

        return output[..written];
    }

    // A copy may overlap its own output, so it goes byte by byte.
    private static void Repeat(Span<byte> output, int start, int distance)
    {
        if (distance > start)
        {
            throw Damaged("cannot be unpacked");
        }

        for (var i = start; i < output.Length; i++)
        {
            output[i] = output[i - distance];
        }
    }
}
