using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace OnlineSme.Store.Archive;

/// <summary>
/// A growing NPY file of shape (shot, column, time). Its header has a fixed length and is rewritten only after the rows
/// that it counts are on disk, so the file is valid at every moment.
/// </summary>
internal sealed partial class ArchiveFile(string path, string dtype, int columns, int samples)
{
    public const int HeaderLength = 128;

    public string Path => path;

    /// <summary>Rows appended.</summary>
    public long Rows { get; set; }

    /// <summary>Rows that have been committed, whether or not the header could be made to count them.</summary>
    public long CommittedRows { get; set; }

    /// <summary>Rows that the header counts.</summary>
    public long ShownRows { get; private set; }

    public long ShownShots => ShownRows * ArchiveLayout.AveragesOf(path);

    /// <summary>A dtype such as <c>&lt;i2</c> ends with its size.</summary>
    private long RowBytes => (long)columns * samples * (dtype[^1] - '0');

    /// <summary>A file that was written earlier, or null if its header is not one of ours.</summary>
    public static ArchiveFile? Read(string path)
    {
        var header = new byte[HeaderLength];
        using var handle = File.OpenHandle(path, share: FileShare.ReadWrite);
        RandomAccess.Read(handle, header, 0);
        var match = HeaderFields().Match(Encoding.Latin1.GetString(header));
        return match.Success
            ? new ArchiveFile(path, match.Groups[1].Value, (int)Number(3), (int)Number(4)) { ShownRows = Number(2) }
            : null;

        long Number(int group) => long.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture);
    }

    /// <summary>Makes the file, with no rows. It appears under its name only once it has a header.</summary>
    public void Create()
    {
        var draft = path + ".new";
        File.WriteAllBytes(draft, Header(0));
        File.Move(draft, path, overwrite: false);
    }

    /// <summary>Has the header count so many rows, or as many of them as the file holds.</summary>
    public void Show(long rows)
    {
        using var handle = File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        var whole = Math.Min(rows, (RandomAccess.GetLength(handle) - HeaderLength) / RowBytes);
        RandomAccess.Write(handle, Header(whole), 0);
        ShownRows = whole;
    }

    [GeneratedRegex(@"'(<[fiu][248])', 'fortran_order': False, 'shape': \(([0-9]{1,18}), ([1-9][0-9]{0,8}), ([1-9][0-9]{0,8})\)")]
    private static partial Regex HeaderFields();

    private byte[] Header(long rows)
    {
        ReadOnlySpan<byte> start = [0x93, .. "NUMPY"u8, 1, 0, HeaderLength - 10, 0];
        var fields = FormattableString.Invariant(
            $"{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({rows}, {columns}, {samples}), }}");
        return [.. start, .. Encoding.ASCII.GetBytes(fields.PadRight(HeaderLength - start.Length - 1) + "\n")];
    }
}
