namespace OnlineSme.Records.Arrays;

/// <summary>Reads anywhere in compressed data, which unpacks forwards only.</summary>
/// <remarks>
/// Reads that come in order are unpacked as they come. Once too much has been unpacked only to be skipped, all is unpacked to a
/// temporary file. So any order of reading takes linear time, and little memory.
/// </remarks>
/// <param name="open">Starts unpacking from the first byte.</param>
/// <param name="length">The unpacked size.</param>
/// <param name="mostSkipped">How many bytes may be skipped; by default an eighth of them, and a megabyte.</param>
internal sealed class CompressedBytes(Func<Stream> open, long length, long? mostSkipped = null) : IDisposable
{
    private const int BlockBytes = 1 << 14;

    private Stream? forward;
    private long forwardPosition;
    private long skipsLeft = mostSkipped ?? ((length / 8) + (1 << 20));
    private FileStream? unpacked;

    public void ReadAt(long position, Span<byte> bytes)
    {
        if (unpacked is null && MoveTo(position) is { } stream)
        {
            stream.ReadExactly(bytes);
            forwardPosition = position + bytes.Length;
            if (forwardPosition == length)
            {
                CloseForward();
            }

            return;
        }

        unpacked ??= Unpack();
        unpacked.Position = position;
        unpacked.ReadExactly(bytes);
    }

    public void Dispose()
    {
        CloseForward();
        unpacked?.Dispose();
    }

    private Stream? MoveTo(long position)
    {
        if (position < forwardPosition)
        {
            CloseForward();
        }

        var gap = position - forwardPosition;
        if (gap > skipsLeft)
        {
            return null;
        }

        skipsLeft -= gap;
        forward ??= open();

        // If a read fails, the stream is at an unknown place, and the next starts anew.
        forwardPosition = long.MaxValue;
        Copy(forward, Stream.Null, gap);
        return forward;
    }

    private FileStream Unpack()
    {
        if (length > new DriveInfo(Path.GetTempPath()).AvailableFreeSpace / 2)
        {
            throw new InvalidDataException(
                $"this layout must be unpacked, and {Path.GetTempPath()} has too little room for {length} bytes.");
        }

        CloseForward();
        var copy = InputFile.Temporary();
        try
        {
            using var source = open();
            Copy(source, copy, length);
            return copy;
        }
        catch
        {
            copy.Dispose();
            throw;
        }
    }

    private static void Copy(Stream from, Stream to, long count)
    {
        Span<byte> block = stackalloc byte[(int)Math.Min(count, BlockBytes)];
        for (; count > 0; count -= block.Length)
        {
            block = block[..(int)Math.Min(count, block.Length)];
            from.ReadExactly(block);
            to.Write(block);
        }
    }

    private void CloseForward()
    {
        forward?.Dispose();
        forward = null;
        forwardPosition = 0;
    }
}
