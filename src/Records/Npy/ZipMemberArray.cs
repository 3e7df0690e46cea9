using System.IO.Compression;
using System.IO.Hashing;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>An NPY array inside a zip archive, where reading goes forwards only.</summary>
/// <remarks>Shots that lie in order are unpacked as they are read; any other layout is unpacked to a temporary file.</remarks>
internal sealed class ZipMemberArray(ZipArchiveEntry entry, NpyHeader header)
    : StreamArray(Stream.Null, header.Length, header.Info.Shape, header.Element!, header.Info.FortranOrder), IDisposable
{
    private Stream? forward;
    private long forwardPosition;
    private FileStream? unpacked;
    private bool verified;

    public void Dispose()
    {
        forward?.Dispose();
        unpacked?.Dispose();
    }

    protected override void ReadAt(long position, Span<byte> bytes)
    {
        // The checksum covers the whole member, and damage must show before any shot is used.
        if (!verified)
        {
            Unpack(Stream.Null);
            verified = true;
        }

        if (unpacked is null && position == header.Length)
        {
            forward?.Dispose();
            forward = entry.Open();
            forward.ReadExactly(new byte[header.Length]);
            forwardPosition = position;
        }

        if (unpacked is null && forward is not null && position == forwardPosition)
        {
            forward.ReadExactly(bytes);
            forwardPosition += bytes.Length;
            return;
        }

        if (unpacked is null)
        {
            if (entry.Length > new DriveInfo(Path.GetTempPath()).AvailableFreeSpace / 2)
            {
                throw new InvalidDataException(
                    $"this layout must be unpacked, and {Path.GetTempPath()} has too little room for {entry.Length} bytes.");
            }

            unpacked = InputFile.Temporary();
            Unpack(unpacked);
        }

        unpacked.Position = position;
        unpacked.ReadExactly(bytes);
    }

    private void Unpack(Stream destination)
    {
        using var member = entry.Open();
        var checksum = new Crc32();
        var buffer = new byte[1 << 16];
        for (int count; (count = member.Read(buffer)) > 0;)
        {
            checksum.Append(buffer.AsSpan(0, count));
            destination.Write(buffer, 0, count);
        }

        if (checksum.GetCurrentHashAsUInt32() != entry.Crc32)
        {
            throw new InvalidDataException($"the array \"{header.Info.Name}\" is damaged: its checksum is wrong.");
        }
    }
}
