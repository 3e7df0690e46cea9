using System.IO.Compression;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>The bytes of one variable, from its tag on. A compressed one is a zlib stream that holds that tag too.</summary>
internal sealed class Variable : IDisposable
{
    // Deflate cannot shrink data more than 1,032 times.
    private const int MostCompression = 1100;

    private readonly Stream file;
    private readonly long start;
    private readonly Tag stored;
    private CompressedBytes? compressed;
    private bool verified;

    /// <param name="file">The whole file, which the caller has found long enough.</param>
    /// <param name="start">Where the tag is.</param>
    /// <param name="stored">The tag.</param>
    /// <param name="bigEndian">The file's byte order.</param>
    public Variable(Stream file, long start, Tag stored, bool bigEndian)
    {
        this.file = file;
        this.start = start;
        this.stored = stored;
        Length = Tag.Bytes + (long)stored.Size;
        if (stored.Type == Tag.Compressed)
        {
            Span<byte> bytes = stackalloc byte[Tag.Bytes];
            using var content = Inflate();
            content.ReadExactly(bytes);
            Length = Tag.Bytes + (long)Tag.Parse(bytes, bigEndian).Size;
            if (Length / MostCompression > stored.Size)
            {
                throw new VariableException($"it claims an impossible size of {Length} bytes");
            }

            // Listing only goes forwards, so it may skip everything.
            compressed = new(Inflate, Length, mostSkipped: Length);
        }
    }

    /// <summary>The unpacked size.</summary>
    public long Length { get; }

    public void ReadAt(long position, Span<byte> bytes)
    {
        if (compressed is not null)
        {
            compressed.ReadAt(position, bytes);
            return;
        }

        file.Position = start + position;
        file.ReadExactly(bytes);
    }

    /// <summary>The checksum covers the whole variable, and damage must show before any number is used.</summary>
    public void Verify(string name)
    {
        if (compressed is null || verified)
        {
            return;
        }

        if (!UnpacksWhole())
        {
            throw new InvalidDataException($"the array \"{name}\" is damaged: its checksum is wrong or missing.");
        }

        compressed.Dispose();
        compressed = new(Inflate, Length);
        verified = true;
    }

    /// <summary>Frees what reading has taken. After listing, numbers can still be read.</summary>
    public void Dispose() => compressed?.Dispose();

    private ZLibStream Inflate() => new(new FileSlice(file, start + Tag.Bytes, stored.Size), CompressionMode.Decompress);

    private bool UnpacksWhole()
    {
        using var content = Inflate();
        Span<byte> block = stackalloc byte[1 << 14];
        var total = 0L;
        try
        {
            for (int count; total <= Length && (count = content.Read(block)) > 0;)
            {
                total += count;
            }
        }
        catch (Exception e) when (e is InvalidDataException or IOException)
        {
            return false;
        }

        return total == Length;
    }
}
