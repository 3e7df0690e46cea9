using System.Buffers.Binary;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace OnlineSme.Records.Hdf5;

/// <summary>The file as PureHDF sees it. PureHDF trusts its input, so this is where a damaged file's cycles are cut.</summary>
internal sealed class GuardedStream(Stream file) : Stream
{
    private long readsLeft;

    public override bool CanRead => true;

    public override bool CanSeek => true;

    public override bool CanWrite => false;

    public override long Length { get; } = file.Length;

    // Our own, because contiguous arrays are read from the same file.
    public override long Position { get; set; }

    /// <summary>Runs a call into PureHDF with a fresh allowance of reads, and blames the file for whatever it throws.</summary>
    public T Guard<T>(Func<T> call)
    {
        // A sound structure is read about once, a few bytes at a time.
        readsLeft = 200_000 + Math.Min(4 * Length, 100_000_000);
        try
        {
            return call();
        }
        catch (Exception e) when (e is not MissingMemberException)
        {
            var cause = e is TargetInvocationException { InnerException: { } inner } ? inner : e;
            var detail = cause switch
            {
                EndOfStreamException => "It ends too early.",
                InsufficientExecutionStackException => "Its structure runs in a circle.",
                _ => Wording.Printable(cause.Message),
            };
            throw new InvalidDataException($"the HDF5 file is damaged, unfinished or uses an unsupported feature. {detail}", e);
        }
    }

    public override int Read(Span<byte> buffer)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        if (--readsLeft < 0)
        {
            throw new InvalidDataException("Its structure runs in a circle.");
        }

        if (Position < 0 || buffer.Length > Length - Position)
        {
            throw new EndOfStreamException();
        }

        file.Position = Position;
        file.ReadExactly(buffer);
        Position += buffer.Length;
        if (buffer.SequenceEqual("HEAP"u8))
        {
            CheckHeapSize();
        }

        return buffer.Length;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => Length };

    public override void Flush()
    {
    }

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    // PureHDF allocates a group's heap of names before it reads it. The size follows a version and three spare bytes.
    private void CheckHeapSize()
    {
        Span<byte> fields = stackalloc byte[8];
        file.ReadExactly(fields);
        if (BinaryPrimitives.ReadUInt32LittleEndian(fields[4..]) > Length)
        {
            throw new EndOfStreamException();
        }
    }
}
