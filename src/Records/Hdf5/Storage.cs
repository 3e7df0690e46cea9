using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5.Chunks;
using OnlineSme.Records.Hdf5.Structures;

namespace OnlineSme.Records.Hdf5;

/// <summary>Opens a dataset's elements.</summary>
/// <param name="element">The type to give them; it has their size.</param>
/// <param name="unwritten">The element that stands for those of a chunk that was never written; null makes that an error.</param>
internal delegate ArraySource OpenStorage(ElementType element, byte[]? unwritten);

/// <summary>Finds where a dataset's elements are: in its header, side by side, or in chunks.</summary>
internal static class Storage
{
    private const int Compact = 0;
    private const int Contiguous = 1;
    private const int Chunked = 2;
    private const int Virtual = 3;

    // No filter shrinks data more than this.
    private const long BestCompression = 1100;

    /// <exception cref="InvalidDataException">The elements cannot be read.</exception>
    public static OpenStorage Find(AddressSpace file, ObjectHeader header, Dataspace space, int elementSize)
    {
        var message = header.Get(MessageType.Layout);
        var version = message.Byte();
        if (version is < 1 or > 5)
        {
            throw AddressSpace.Unsupported($"layout version {version}");
        }

        // Versions 1 and 2 give a shape for every class of layout.
        var lengths = version < 3 ? message.Byte() : 0;
        var kind = message.Byte();
        message.Skip(version < 3 ? 5 : 0);
        if (kind == Virtual || header.Has(MessageType.ExternalFiles))
        {
            throw new InvalidDataException("it is a virtual or external dataset; name the file that holds its data.");
        }

        if (space.IsNull)
        {
            throw new InvalidDataException("it has no values.");
        }

        var bytes = ArraySource.ByteCount(space.Shape, elementSize) ?? long.MaxValue;
        switch (kind)
        {
            case Compact:
                var data = message.Bytes(version < 3 ? message.Skip(4 * lengths).UInt32() : message.UInt16()).ToArray();
                message.Require(data.Length == bytes);
                return (element, _) => new StreamArray(new MemoryStream(data), 0, space.Shape, element);
            case Contiguous:
                var offset = bytes == 0 ? 0 : FindContiguous(file, message, version, bytes);
                return (element, _) => new StreamArray(file.Stream, offset, space.Shape, element);
            case Chunked when bytes > (BestCompression * file.Size) + (1 << 20):
                throw new InvalidDataException("most of its values were never written.");
            case Chunked:
                var filters = new ChunkFilters(header.Find(MessageType.Filters));
                var layout = version < 4
                    ? ChunkLayout.ReadOld(message, version < 3 ? lengths : message.Byte(), space, elementSize)
                    : ChunkLayout.ReadNew(message, space, elementSize, !filters.IsEmpty);
                return (element, unwritten) => new ChunkedArray(file, space, element, layout, filters, unwritten);
            default:
                throw AddressSpace.Unsupported($"layout class {kind}");
        }
    }

    private static long FindContiguous(AddressSpace file, Cursor message, int version, long bytes)
    {
        var address = message.Address();
        if (address == Cursor.Undefined)
        {
            throw new InvalidDataException("its values were never written.");
        }

        message.Require(version < 3 || message.Length() == bytes);
        return file.Locate(address, bytes, "its values");
    }
}
