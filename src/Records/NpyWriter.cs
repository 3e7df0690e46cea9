using System.Buffers.Binary;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Text;
using OnlineSme.Records.Npy;

namespace OnlineSme.Records;

/// <summary>Writes an NPY file a row at a time. The file is valid from the start, and holds every row that was flushed.</summary>
/// <remarks>Failures while writing, such as a full disk, are IOExceptions.</remarks>
internal sealed class NpyWriter : IDisposable
{
    // Fixed, so that the row count can be rewritten in place.
    private const int HeaderLength = 128;

    private readonly FileStream stream;
    private readonly int[] rowShape;
    private readonly string code;
    private readonly int sampleSize;
    private byte[] buffer = [];
    private bool disposed;

    private NpyWriter(FileStream stream, StoredType type, int[] rowShape)
    {
        this.stream = stream;
        this.rowShape = rowShape;
        Type = type;
        (code, sampleSize) = type switch
        {
            StoredType.Float64 => ("<f8", 8),
            StoredType.Float32 => ("<f4", 4),
            StoredType.Int16 => ("<i2", 2),
            StoredType.UInt16 => ("<u2", 2),
            _ => ("<i4", 4),
        };
        RowBytes = rowShape.Aggregate(sampleSize, (product, length) => checked(product * length));
    }

    public StoredType Type { get; }

    public int RowBytes { get; }

    public long Rows { get; private set; }

    /// <summary>The size of the file, with the rows not yet flushed.</summary>
    public long Length => HeaderLength + (Rows * RowBytes);

    /// <summary>Starts a file of shape (rows, ..rowShape).</summary>
    /// <exception cref="RecordFileException">The file exists and may not be overwritten, or cannot be made.</exception>
    public static NpyWriter Create(string path, StoredType type, ReadOnlySpan<int> rowShape, bool overwrite = false)
    {
        if (rowShape.Length > 4 || rowShape.ContainsAnyExceptInRange(1, int.MaxValue))
        {
            throw new ArgumentException("A row has up to four axes, none of them empty.", nameof(rowShape));
        }

        FileStream? stream = null;
        try
        {
            var mode = overwrite ? FileMode.Create : FileMode.CreateNew;
            stream = new FileStream(path, mode, FileAccess.Write, FileShare.Read, 1 << 16);
            if (!stream.CanSeek)
            {
                throw new IOException("an NPY file cannot be written to a pipe, because its header is completed last.");
            }

            var writer = new NpyWriter(stream, type, rowShape.ToArray());
            stream.Write(writer.Header());
            stream.Flush();
            return writer;
        }
        catch (Exception e) when (InputFile.IsFault(e) || e is ArgumentException)
        {
            var cause = e switch
            {
                _ when Directory.Exists(path) => "this is a folder.",
                IOException when stream is null && !overwrite && File.Exists(path) => "the file exists, and is left as it is.",
                DirectoryNotFoundException => "its folder does not exist.",
                UnauthorizedAccessException => "permission to write it was denied.",
                _ => e.Message,
            };
            stream?.SafeFileHandle.Dispose();
            throw new RecordFileException($"{path}: {cause}", e);
        }
    }

    /// <summary>Appends whole rows. Integer types round to the nearest value and saturate, like an ADC.</summary>
    public void Write(ReadOnlySpan<double> rows)
    {
        var length = checked(rows.Length * sampleSize);
        if (buffer.Length < length)
        {
            buffer = new byte[length];
        }

        var bytes = buffer.AsSpan(0, length);
        switch (Type)
        {
            case StoredType.Float64: MemoryMarshal.AsBytes(rows).CopyTo(bytes); break;
            case StoredType.Float32: TensorPrimitives.ConvertTruncating(rows, MemoryMarshal.Cast<byte, float>(bytes)); break;
            case StoredType.Int16: Round<short>(rows, bytes); break;
            case StoredType.UInt16: Round<ushort>(rows, bytes); break;
            default: Round<int>(rows, bytes); break;
        }

        WriteBytes(bytes);
    }

    /// <summary>Appends whole rows that are already packed as little-endian <see cref="Type"/>.</summary>
    public void WriteBytes(ReadOnlySpan<byte> rows)
    {
        if (rows.Length % RowBytes != 0)
        {
            throw new ArgumentException($"Expected whole rows of {RowBytes} bytes, found {rows.Length} bytes.", nameof(rows));
        }

        // After a failed write, this goes back over the partial row.
        if (stream.Position != Length)
        {
            stream.Position = Length;
        }

        stream.Write(rows);
        Rows += rows.Length / RowBytes;
    }

    /// <summary>Makes the rows visible to readers. The data goes first, so the header never promises too much.</summary>
    public void Flush(bool toDisk = false)
    {
        stream.Flush(toDisk);
        RandomAccess.Write(stream.SafeFileHandle, Header(), 0);
        stream.Flush(toDisk);
    }

    public void Dispose()
    {
        if (disposed)
        {
            return;
        }

        disposed = true;
        using (stream)
        {
            Flush();
        }
    }

    private static void Round<T>(ReadOnlySpan<double> values, Span<byte> bytes)
        where T : struct, INumberBase<T>
    {
        var samples = MemoryMarshal.Cast<byte, T>(bytes);
        for (var i = 0; i < values.Length; i++)
        {
            samples[i] = T.CreateSaturating(Math.Round(values[i]));
        }
    }

    private byte[] Header()
    {
        var text = $"{{'descr': '{code}', 'fortran_order': False, 'shape': ({Rows}, {string.Join(", ", rowShape)}), }}";
        byte[] header = [.. NpyHeader.Magic, 1, 0, 0, 0, .. Encoding.ASCII.GetBytes(text.PadRight(HeaderLength - 11) + "\n")];
        BinaryPrimitives.WriteUInt16LittleEndian(header.AsSpan(8), HeaderLength - 10);
        return header;
    }
}
