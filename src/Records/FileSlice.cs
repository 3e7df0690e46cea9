namespace OnlineSme.Records;

/// <summary>A stretch of a file, read forwards. It keeps its own place, so that several can share the file.</summary>
/// <remarks>To read past its end is an error, as ZLibStream would take that for a good end, with no checksum seen.</remarks>
internal sealed class FileSlice(Stream file, long start, long length) : Stream
{
    private long done;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => length;

    public override long Position
    {
        get => done;
        set => throw new NotSupportedException();
    }

    public override int Read(Span<byte> buffer)
    {
        file.Position = start + done;
        var count = file.Read(buffer[..(int)Math.Min(buffer.Length, length - done)]);
        done += count;
        return count > 0 || buffer.IsEmpty ? count : throw new EndOfStreamException();
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
