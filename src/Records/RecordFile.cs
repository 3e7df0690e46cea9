using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5;
using OnlineSme.Records.Matlab;
using OnlineSme.Records.Npy;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Text;

namespace OnlineSme.Records;

/// <summary>An open file of arrays. Its format is told by its content, never by its name.</summary>
internal abstract class RecordFile : IDisposable
{
    public abstract IReadOnlyList<ArrayInfo> Arrays { get; }

    /// <summary>Lists a file's arrays; or the parts of them, or of a table, that the options choose.</summary>
    /// <exception cref="RecordFileException">The file cannot be read.</exception>
    public static IReadOnlyList<ArrayInfo> Inspect(string path, string? dataset = null, string? columns = null)
    {
        try
        {
            using var file = Open(path, dataset, columns);
            return DatasetNames.Resolve(file.Arrays, dataset).Parts
                .ConvertAll(part => file is TableFile table ? table.Describe(part) : part.Describe());
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            throw InputFile.Explain(path, e);
        }
    }

    /// <summary>Opens a file. A table needs the options at once, since only its chosen columns must be free of faults.</summary>
    public static RecordFile Open(string path, string? dataset, string? columns)
    {
        var file = Open(InputFile.OpenSeekable(path), dataset, columns);
        if (columns is null || file is TableFile)
        {
            return file;
        }

        file.Dispose();
        throw new InvalidDataException(
            "--columns is for text tables. Choose arrays, fields or a part with --dataset, as in I,Q or \"records[:,1]\".");
    }

    /// <summary>Takes over a seekable stream.</summary>
    public static RecordFile Open(Stream stream, string? dataset = null, string? columns = null)
    {
        try
        {
            Span<byte> start = stackalloc byte[32];
            start = start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
            stream.Position = 0;
            if (start.IsEmpty)
            {
                throw new InvalidDataException("the file is empty.");
            }

            if (start.StartsWith(NpyHeader.Magic))
            {
                return new NpyFile(stream);
            }

            if (start.StartsWith("PK\x03\x04"u8) || start.StartsWith("PK\x05\x06"u8))
            {
                return new NpzFile(stream);
            }

            if (Hdf5File.IsHdf5(stream))
            {
                return new Hdf5File(stream);
            }

            if (MatlabFile.IsMatlab(stream))
            {
                return new MatlabFile(stream);
            }

            return ForeignFormat(start) is { } format
                ? throw new InvalidDataException($"this is {format}. Records are read from NPY, NPZ, HDF5, MATLAB and text.")
                : new TableFile(stream, dataset, columns);
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }

    /// <summary>Opens one of <see cref="Arrays"/> that is not unsupported. It lives as long as the file.</summary>
    public abstract ArraySource OpenArray(ArrayInfo array);

    public abstract void Dispose();

    private static string? ForeignFormat(ReadOnlySpan<byte> start) => start switch
    {
        [0x1F, 0x8B, ..] => "a gzip archive; unpack it first",
        [0xD0, 0xCF, 0x11, 0xE0, ..] => "an Excel workbook; save the sheet as CSV",
        [0x80, >= 2 and <= 5, 0x95 or 0x63 or 0x5D or 0x7D, ..] => "a Python pickle; save the array with numpy.save",
        [0x43, 0x44, 0x46, 1 or 2 or 5, ..] => "a classic NetCDF file; save it as NetCDF-4",
        _ when start.StartsWith("TDSm"u8) => "a TDMS file; export it as HDF5",
        _ when start.StartsWith("PAR1"u8) => "a Parquet file; export it as CSV",
        _ => null,
    };
}
