using System.IO.Compression;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>What <c>numpy.savez</c> and <c>savez_compressed</c> write: a zip archive of NPY files.</summary>
internal sealed class NpzFile : RecordFile
{
    private readonly ZipArchive archive;
    private readonly Dictionary<string, (ZipArchiveEntry Entry, NpyHeader Header, NpyField Field)> members = [];
    private readonly List<ArrayInfo> arrays = [];
    private readonly List<ZipMemberArray> opened = [];

    public NpzFile(Stream stream)
    {
        IReadOnlyList<ZipArchiveEntry> entries;
        try
        {
            archive = new ZipArchive(stream, ZipArchiveMode.Read);
            entries = archive.Entries;
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"the zip archive is damaged or cut short. {e.Message}", e);
        }

        // As in NumPy, the last member of a name counts.
        arrays.AddRange(entries
            .Where(entry => entry.FullName.EndsWith(".npy", StringComparison.OrdinalIgnoreCase))
            .GroupBy(entry => Wording.Printable(entry.FullName.AsSpan(..^4)))
            .SelectMany(group => Describe(group.Key, group.Last(), stream.Length)));
        if (arrays.Count == 0 && entries.Any(entry => entry.FullName is "xl/workbook.xml" or "content.xml"))
        {
            throw new InvalidDataException("this is a spreadsheet workbook; save the sheet as CSV.");
        }
    }

    public override IReadOnlyList<ArrayInfo> Arrays => arrays;

    public override ArraySource OpenArray(ArrayInfo array)
    {
        var (entry, header, field) = members[array.Name];
        opened.Add(new ZipMemberArray(entry, header));
        return NpyHeader.Open(opened[^1], field);
    }

    public override void Dispose()
    {
        opened.ForEach(array => array.Dispose());
        archive.Dispose();
    }

    private List<ArrayInfo> Describe(string name, ZipArchiveEntry entry, long fileLength)
    {
        try
        {
            if (entry.IsEncrypted)
            {
                throw new InvalidDataException("it is encrypted");
            }

            // Deflate cannot shrink data more than 1,032 times.
            if (entry.CompressedLength < 0 || entry.CompressedLength > fileLength || entry.Length / 1100 > entry.CompressedLength)
            {
                throw new InvalidDataException($"the archive claims an impossible size of {entry.Length} bytes for it");
            }

            using var member = entry.Open();
            var header = NpyHeader.Read(member, name);
            header.CheckLength(entry.Length);
            var found = new List<ArrayInfo>();
            foreach (var (array, field) in header.Arrays)
            {
                found.Add(members.TryAdd(array.Name, (entry, header, field))
                    ? array
                    : array with { Unsupported = "another array has the same name" });
            }

            return found;
        }
        catch (Exception e) when (e is InvalidDataException or IOException or ArgumentOutOfRangeException)
        {
            return [new ArrayInfo(name, [], "unknown") { Unsupported = e.Message.TrimEnd('.') }];
        }
    }
}
