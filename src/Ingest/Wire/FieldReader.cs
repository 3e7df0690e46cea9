using System.Buffers;
using static Google.Protobuf.WireFormat;

namespace OnlineSme.Ingest.Wire;

/// <summary>
/// Steps over the fields of an encoded message without copying them. It takes for valid just what Google.Protobuf does, whose
/// own readers do not tell where a field lies.
/// </summary>
/// <param name="message">The encoded fields.</param>
/// <param name="depth">How many messages enclose them.</param>
internal ref struct FieldReader(ReadOnlySequence<byte> message, int depth)
{
    /// <summary>Google.Protobuf's limit on nested messages and groups.</summary>
    private const int Deepest = 100;

    private SequenceReader<byte> reader = new(message);

    /// <summary>The bytes before the next field.</summary>
    public readonly long Offset => reader.Consumed;

    /// <summary>Reads the next field, if there is one. Only a length-delimited one has <paramref name="content"/>.</summary>
    /// <exception cref="InvalidDataException">The field is malformed.</exception>
    public bool TryRead(out uint tag, out ReadOnlySequence<byte> content)
    {
        tag = reader.End ? 0 : ReadTag();
        content = tag == 0 ? default : ReadValue(tag, depth);
        return tag != 0;
    }

    private static InvalidDataException Truncated() => new("it ends in the middle of a field");

    private uint ReadTag()
    {
        var tag = ReadVarint();
        return GetTagFieldNumber(tag) != 0 ? tag : throw new InvalidDataException("a field has the number 0");
    }

    private ReadOnlySequence<byte> ReadValue(uint tag, int level)
    {
        switch (GetTagWireType(tag))
        {
            case WireType.Varint:
                ReadVarint();
                return default;
            case WireType.Fixed32:
                Take(sizeof(int));
                return default;
            case WireType.Fixed64:
                Take(sizeof(long));
                return default;
            case WireType.LengthDelimited:
                return Take(ReadVarint());
            case WireType.StartGroup:
                SkipGroup(GetTagFieldNumber(tag), level + 1);
                return default;
            case WireType.EndGroup:
                throw new InvalidDataException("a group ends that has not begun");
            default:
                throw new InvalidDataException("a field has an unknown wire type");
        }
    }

    private void SkipGroup(int number, int level)
    {
        if (level > Deepest)
        {
            throw new InvalidDataException("its groups are nested too deeply");
        }

        var end = MakeTag(number, WireType.EndGroup);
        for (var tag = ReadTag(); tag != end; tag = ReadTag())
        {
            ReadValue(tag, level);
        }
    }

    private ReadOnlySequence<byte> Take(uint length) =>
        length <= reader.Remaining && reader.TryReadExact((int)length, out var bytes) ? bytes : throw Truncated();

    /// <summary>The low 32 bits, which are all that count in a tag or a length.</summary>
    private uint ReadVarint()
    {
        ulong value = 0;
        for (var shift = 0; shift < 64; shift += 7)
        {
            var next = reader.TryRead(out var read) ? read : throw Truncated();
            value |= (ulong)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return (uint)value;
            }
        }

        throw new InvalidDataException("a number has more than 10 bytes");
    }
}
