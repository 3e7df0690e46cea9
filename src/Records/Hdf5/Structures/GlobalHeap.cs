namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>Holds the values of variable length, such as strings and lists of dimension scales.</summary>
internal sealed class GlobalHeap(AddressSpace file)
{
    private const string What = "an attribute";

    private readonly BlockCache collections = new();

    /// <summary>Reads a value's count and place, and returns its items.</summary>
    public Cursor Get(Cursor pointer, int itemSize)
    {
        var count = pointer.UInt32();
        var address = pointer.Address();
        var wanted = pointer.UInt32();
        if (count == 0 || address == 0)
        {
            return pointer.Take(0);
        }

        // The collection's header is as long as each object's, and both end in a length.
        var headerSize = Cursor.PaddedTo8(8 + file.LengthSize);
        var collection = collections.Get(
            address, () => file.Read(address, file.Read(address, headerSize, What).Expect("GCOL\x01"u8).Skip(3).Length(), What));
        for (collection.Skip(headerSize); ;)
        {
            var header = collection.Take(headerSize);
            var index = header.UInt16();
            var length = header.Skip(6).Length();
            var value = collection.Take(length);
            if (index == wanted)
            {
                return value.Take(count * itemSize);
            }

            collection.Skip(-length & 7);
        }
    }
}
