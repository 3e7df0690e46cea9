using System.Text;

namespace OnlineSme.Store.Archive;

/// <summary>
/// A growing NPY file of shape (shot, column, time). Its header has a fixed length and is rewritten only after the rows
/// that it counts are on disk, so the file is valid at every moment.
/// </summary>
internal sealed class ArchiveFile(string path, string dtype, int columns, int samples)
{
    public const int HeaderLength = 128;

    public string Path => path;

    /// <summary>Rows appended.</summary>
    public long Rows { get; set; }

    /// <summary>Rows that the header counts.</summary>
    public long ConfirmedRows { get; private set; }

    /// <summary>Makes the file, with no rows. It appears under its name only once it has a header.</summary>
    public void Create()
    {
        var draft = path + ".new";
        File.WriteAllBytes(draft, Header(0));
        File.Move(draft, path, overwrite: false);
    }

    public void Confirm(long rows, int rowBytes)
    {
        // If it fails once, later rows go to another file, so it is not tried again.
        ConfirmedRows = rows;
        using var handle = File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.FlushToDisk(handle);
        var whole = (RandomAccess.GetLength(handle) - HeaderLength) / rowBytes;
        RandomAccess.Write(handle, Header(Math.Min(rows, whole)), 0);
    }

    private byte[] Header(long rows)
    {
        ReadOnlySpan<byte> start = [0x93, .. "NUMPY"u8, 1, 0, HeaderLength - 10, 0];
        var fields = FormattableString.Invariant(
            $"{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({rows}, {columns}, {samples}), }}");
        return [.. start, .. Encoding.ASCII.GetBytes(fields.PadRight(HeaderLength - start.Length - 1) + "\n")];
    }
}
