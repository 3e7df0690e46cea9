namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>A member of a group.</summary>
internal abstract record Link(string Name);

internal sealed record HardLink(string Name, long Address) : Link(Name);

internal sealed record SoftLink(string Name, string Path) : Link(Name);

/// <summary>A link that is not followed, such as one that leads out of the file.</summary>
internal sealed record RefusedLink(string Name, string Refusal) : Link(Name);

/// <summary>Lists a group: from its symbol table, its header's messages, or a heap when it has many members.</summary>
internal static class Links
{
    private const string What = "a group";

    public static IEnumerable<Link> Of(AddressSpace file, ObjectHeader group)
    {
        if (group.Find(MessageType.SymbolTable) is { } table)
        {
            return FromSymbolTable(file, table.Address(), table.Address());
        }

        if (group.Find(MessageType.LinkInfo) is { } info)
        {
            var hasCreationOrder = (info.Expect([0]).Byte() & 0x01) != 0;
            if (info.Skip(hasCreationOrder ? 8 : 0).Address() is var address and not Cursor.Undefined)
            {
                // A record is the hash of the name, then the link's place in the heap.
                var heap = new FractalHeap(file, address, What);
                return new BTree2(file, info.Address(), What).All().Select(record => FromMessage(heap.Get(record.Skip(4))));
            }
        }

        return group.All(MessageType.Link).Select(FromMessage);
    }

    private static IEnumerable<Link> FromSymbolTable(AddressSpace file, long tree, long heapAddress)
    {
        const int CachesSoftLink = 2;
        var heap = file.Read(heapAddress, 8 + (2 * file.LengthSize) + file.AddressSize, What).Expect("HEAP\0"u8).Skip(3);
        var heapSize = heap.Length();
        var names = file.Read(heap.Skip(file.LengthSize).Address(), heapSize, What);
        var entrySize = file.LengthSize + file.AddressSize + 24;
        foreach (var node in new BTree1(file, tree, type: 0, file.LengthSize, What).All())
        {
            var count = file.Read(node, 8, What).Expect("SNOD\x01"u8).Skip(1).UInt16();
            var entries = file.Read(node + 8, count * entrySize, What);
            while (entries.Remaining > 0)
            {
                // An entry may also cache where a member group's own table is. That goes stale, so only its header is believed.
                var entry = entries.Take(entrySize);
                var name = names.At(entry.Length()).Name();
                var address = entry.Address();
                entry.Require(name.Length > 0);
                yield return entry.UInt32() == CachesSoftLink
                    ? new SoftLink(name, names.At(entry.Skip(4).UInt32()).Name())
                    : new HardLink(name, address);
            }
        }
    }

    private static Link FromMessage(Cursor message)
    {
        const int Hard = 0, Soft = 1, External = 64;
        var flags = message.Expect([1]).Byte();
        var type = (flags & 0x08) != 0 ? message.Byte() : Hard;
        var creationOrder = (flags & 0x04) != 0 ? 8 : 0;
        var characterSet = (flags & 0x10) != 0 ? 1 : 0;
        var nameLength = message.Skip(creationOrder + characterSet).Number(1 << (flags & 0x03));
        message.Require(nameLength > 0);
        var name = Names.Decode(message.Bytes(nameLength).Span);
        switch (type)
        {
            case Hard:
                return new HardLink(name, message.Address());
            case Soft:
                return new SoftLink(name, Names.Decode(message.Bytes(message.UInt16()).Span));
            case External:
                var other = Wording.Printable(message.Skip(3).Name());
                var path = Wording.Printable(message.Name());
                return new RefusedLink(name, $"it is a link to another file; read \"{path}\" from \"{other}\" instead");
            default:
                return new RefusedLink(name, $"it is a link of an application's own kind (number {type})");
        }
    }
}
