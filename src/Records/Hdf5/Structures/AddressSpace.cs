using System.Buffers.Binary;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The bytes of an HDF5 file, at the addresses that its structures use. These count from the superblock.</summary>
/// <remarks>
/// The structures of this folder follow the HDF5 File Format Specification, and keep its names. They trust nothing: every
/// length is checked against the file before memory is reserved for it, and every walk is cut where it meets itself.
/// </remarks>
internal sealed class AddressSpace
{
    public const int ChecksumSize = 4;

    private const int MaxStructureBytes = 1 << 26;
    private const string Superblock = "its superblock";

    private readonly long origin;
    private readonly long fileLength;

    public AddressSpace(Stream stream)
    {
        Stream = stream;
        fileLength = stream.Length;
        origin = FindSuperblock(stream) ?? throw Damaged(Superblock);
        var start = Read(0, 16, Superblock);
        var version = start.At(8).Byte();
        if (version > 3)
        {
            throw Unsupported($"superblock version {version}");
        }

        var sizes = start.At(version < 2 ? 13 : 9);
        AddressSize = sizes.Byte();
        LengthSize = sizes.Byte();
        start.Require(AddressSize is 2 or 4 or 8 && LengthSize is 2 or 4 or 8);

        // The old superblocks end in a symbol table entry, whose copy of the root's addresses may be stale and is not used.
        Root = version < 2
            ? Read(24 + (4 * version) + (4 * AddressSize) + LengthSize, AddressSize, Superblock).Address()
            : ReadChecked(0, 12 + (4 * AddressSize), Superblock).Skip(12 + (3 * AddressSize)).Address();
    }

    public Stream Stream { get; }

    /// <summary>The bytes from the superblock to the end of the file.</summary>
    public long Size => fileLength - origin;

    public int AddressSize { get; }

    public int LengthSize { get; }

    /// <summary>The address of the root group's object header.</summary>
    public long Root { get; }

    /// <summary>Looks for the signature, which may follow a user block of 512, 1,024, ... bytes.</summary>
    public static long? FindSuperblock(Stream stream)
    {
        Span<byte> found = stackalloc byte[8];
        for (var position = 0L; position + found.Length <= stream.Length; position = Math.Max(512, 2 * position))
        {
            stream.Position = position;
            stream.ReadExactly(found);
            if (found is [0x89, 0x48, 0x44, 0x46, 0x0D, 0x0A, 0x1A, 0x0A])
            {
                return position;
            }
        }

        return null;
    }

    public static InvalidDataException Damaged(string what) => new($"the HDF5 file is damaged or unfinished, in {what}.");

    public static InvalidDataException Unsupported(string feature) => new($"it uses HDF5's {feature}, which is not supported.");

    /// <summary>Where in the stream some bytes lie, if they all do.</summary>
    public long Locate(long address, long length, string what)
    {
        if (address < 0 || length < 0)
        {
            throw Damaged(what);
        }

        return length <= Size - address
            ? origin + address
            : throw new InvalidDataException($"the HDF5 file is cut short or damaged: {what} would lie beyond its end.");
    }

    public void Read(long address, Span<byte> bytes, string what)
    {
        Stream.Position = Locate(address, bytes.Length, what);
        Stream.ReadExactly(bytes);
    }

    public Cursor Read(long address, long length, string what)
    {
        Locate(address, length, what);
        var bytes = new byte[length <= MaxStructureBytes ? length : throw Damaged(what)];
        Read(address, bytes, what);
        return new Cursor(this, bytes, what);
    }

    /// <summary>Reads <paramref name="length"/> bytes, and verifies the checksum that follows them.</summary>
    public Cursor ReadChecked(long address, long length, string what)
    {
        var whole = Read(address, length + ChecksumSize, what);
        var body = whole.Take(length);
        whole.Require(Lookup3.Hash(body.Span) == BinaryPrimitives.ReadUInt32LittleEndian(whole.Span[^ChecksumSize..]));
        return body;
    }
}
