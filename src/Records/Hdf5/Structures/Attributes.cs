using System.Text;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>An object's attributes. Only those that are asked for are decoded, so no other can get in the way.</summary>
internal sealed class Attributes
{
    private const string What = "an attribute";

    private readonly AddressSpace file;
    private readonly GlobalHeap globalHeap;
    private readonly List<Cursor> inHeader;
    private readonly FractalHeap? heap;

    // The records of the attributes in the heap, by the hash of their name.
    private readonly ILookup<long, Cursor>? records;

    public Attributes(AddressSpace file, GlobalHeap globalHeap, ObjectHeader header)
    {
        this.file = file;
        this.globalHeap = globalHeap;
        inHeader = [.. header.All(MessageType.Attribute)];
        if (header.Find(MessageType.AttributeInfo) is { } info)
        {
            var hasCreationOrder = (info.Expect([0]).Byte() & 0x01) != 0;
            if (info.Skip(hasCreationOrder ? 2 : 0).Address() is var address and not Cursor.Undefined)
            {
                heap = new FractalHeap(file, address, What);
                records = new BTree2(file, info.Address(), What).All().ToLookup(record => record.At(13).UInt32());
            }
        }
    }

    public bool Has(string name) => Message(name) is not null;

    /// <summary>Its numbers, the parts of complex ones side by side; null if it is absent or holds something else.</summary>
    public double[]? Numbers(string name)
    {
        if (Find(name) is not ({ Number: { } number }, var count, var data))
        {
            return null;
        }

        var values = new double[count * number.Parts];
        number.Decode(data.Span.ToArray(), values);
        return values;
    }

    /// <summary>Its text, if it is one string.</summary>
    public string? Text(string name) => Texts(name) is [var text] ? text : null;

    /// <summary>Its strings; none if it is absent or holds something else.</summary>
    public string[] Texts(string name) => Find(name) switch
    {
        ({ Class: TypeClass.String } type, var count, var data) => Each(count, () => Decode(data.Take(type.Size))),
        ({ IsVariableText: true }, var count, var data) => Each(count, () => Decode(globalHeap.Get(data, 1))),
        _ => [],
    };

    /// <summary>From each of its lists of references to objects, the first address, or null if the list is empty.</summary>
    public long?[] FirstReferences(string name) =>
        Find(name) is ({ Class: TypeClass.VariableLength, Item: { IsObjectAddress: true } item }, var count, var data)
            ? Each(count, () => globalHeap.Get(data, item.Size) is { Remaining: > 0 } list ? list.Address() : (long?)null)
            : [];

    private static T[] Each<T>(int count, Func<T> read) => [.. Enumerable.Range(0, count).Select(_ => read())];

    private static string Decode(Cursor text)
    {
        var bytes = text.Span.IndexOf((byte)0) is var end and >= 0 ? text.Span[..end] : text.Span;
        return (System.Text.Unicode.Utf8.IsValid(bytes) ? Encoding.UTF8 : Encoding.Latin1).GetString(bytes).TrimEnd(' ');
    }

    private Cursor? Message(string name)
    {
        var wanted = Encoding.UTF8.GetBytes(name + '\0');
        var candidates = records is null ? inHeader : records[Lookup3.Hash(wanted.AsSpan(..^1))].Select(FromHeap);
        return candidates.FirstOrDefault(message =>
        {
            var version = message.At(0).Byte();
            message.Require(version is >= 1 and <= 3);
            return message.Span[message.At(version == 3 ? 9 : 8).Position..].StartsWith(wanted);
        })?.At(0);
    }

    private Cursor FromHeap(Cursor record) =>
        (record.At(8).Byte() & ObjectHeader.SharedFlag) == 0 ? heap!.Get(record.At(0).Take(8)) : throw ObjectHeader.SharedTable();

    private (Datatype Type, int Count, Cursor Data)? Find(string name)
    {
        if (Message(name) is not { } message)
        {
            return null;
        }

        var version = message.Byte();
        var shared = message.Byte() & (version == 1 ? 0 : 0x03);
        var sizes = Each(3, () => version == 1 ? Cursor.PaddedTo8(message.UInt16()) : message.UInt16());
        var typeMessage = message.Skip(version == 3 ? 1 : 0).Skip(sizes[0]).Take(sizes[1]);
        var spaceMessage = message.Take(sizes[2]);
        var isNamedType = (shared & 0x01) != 0;
        var type = Datatype.Read(isNamedType ? ObjectHeader.Follow(file, typeMessage, MessageType.Datatype) : typeMessage);
        var space = (shared & 0x02) == 0 ? Dataspace.Read(file, spaceMessage) : throw ObjectHeader.SharedTable();
        var data = message.Take(space.IsNull ? 0 : ArraySource.ByteCount(space.Shape, type.Size) ?? long.MaxValue);
        return (type, data.Remaining / type.Size, data);
    }
}
