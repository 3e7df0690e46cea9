using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Hdf5.Structures;

internal enum TypeClass
{
    FixedPoint,
    FloatingPoint,
    Time,
    String,
    BitField,
    Opaque,
    Compound,
    Reference,
    Enumerated,
    VariableLength,
    Array,
    Complex,
}

internal sealed record Member(string Name, int Offset, Datatype Type);

/// <summary>The type of a dataset's or an attribute's elements.</summary>
internal sealed record Datatype(TypeClass Class, int Size)
{
    private const int MaxNesting = 16;

    // The usual names for the parts of a complex number; h5py's come first.
    private static readonly string[] ComplexNames = ["r i", "real imag", "re im", "i q", "real imaginary"];

    /// <summary>Set for a number in a format that we read.</summary>
    public ElementType? Number { get; private init; }

    /// <summary>The type of the items of an array, or of a value of variable length.</summary>
    public Datatype? Item { get; private init; }

    /// <summary>The axes of an array.</summary>
    public long[] Shape { get; private init; } = [];

    public Member[] Members { get; private init; } = [];

    /// <summary>The 24 bits whose meaning depends on the class.</summary>
    private int Flags { get; init; }

    private bool IsBigEndian => (Flags & 0x01) != 0;

    public bool IsVariableText => Class == TypeClass.VariableLength && (Flags & 0x0F) == 1;

    public bool IsObjectAddress => Class == TypeClass.Reference && (Flags & 0x0F) == 0;

    public static Datatype Read(Cursor message, int nesting = 0)
    {
        var first = message.Byte();
        var version = first >> 4;
        var flags = (int)message.Number(3);
        var size = message.UInt32();
        message.Require(version > 0 && size is > 0 and <= int.MaxValue && nesting < MaxNesting);
        var type = new Datatype((TypeClass)(first & 0x0F), (int)size) { Flags = flags };
        if (version > 5 || !Enum.IsDefined(type.Class))
        {
            throw AddressSpace.Unsupported($"type class {(int)type.Class}, version {version}");
        }

        switch (type.Class)
        {
            case TypeClass.FixedPoint: return type with { Number = type.ReadInteger(message) };
            case TypeClass.FloatingPoint: return type with { Number = type.ReadFloat(message) };
            case TypeClass.Complex: return type with { Number = type.ReadComplex(message, nesting) };
            case TypeClass.Compound: return type.ReadCompound(message, version, nesting);
            case TypeClass.Array: return type.ReadArray(message, version, nesting);
            case TypeClass.VariableLength: return type with { Item = Read(message, nesting + 1) };
            case TypeClass.Enumerated: SkipEnumeration(message, flags & 0xFFFF, version, nesting); break;
            case TypeClass.Time: message.Skip(2); break;
            case TypeClass.BitField: message.Skip(4); break;
            case TypeClass.Opaque: message.Skip(flags & 0xFF); break;
        }

        return type;
    }

    private static Datatype ArrayOf(Datatype item, long[] shape, Cursor message)
    {
        var size = ArraySource.ByteCount(shape, item.Size);
        message.Require(size is > 0 and <= int.MaxValue);
        return new Datatype(TypeClass.Array, (int)size!) { Item = item, Shape = shape };
    }

    private static long[] ReadShape(Cursor message, int rank) => [.. Enumerable.Range(0, rank).Select(_ => message.UInt32())];

    private static string ReadName(Cursor message, int version)
    {
        var start = message.Position;
        var name = message.Name();
        message.Skip(version < 3 ? (start - message.Position) & 7 : 0);
        return name;
    }

    private static void SkipEnumeration(Cursor message, int count, int version, int nesting)
    {
        var item = Read(message, nesting + 1);
        for (var i = 0; i < count; i++)
        {
            ReadName(message, version);
        }

        message.Skip((long)count * item.Size);
    }

    private static ElementType? Pair(ElementType? part, int size) =>
        part is { Kind: 'f' } && size == 2 * part.Size ? new ElementType('c', size, part.BigEndian) : null;

    private ElementType? ReadInteger(Cursor message)
    {
        var offset = message.UInt16();
        var bits = message.UInt16();
        var number = new ElementType((Flags & 0x08) != 0 ? 'i' : 'u', Size, IsBigEndian);
        return number.IsSupported && offset == 0 && bits == 8 * Size ? number : null;
    }

    private ElementType? ReadFloat(Cursor message)
    {
        const int VaxOrder = 0x40, ImpliedLeadingOne = 0x20;
        var offset = message.UInt16();
        var bits = message.UInt16();
        var exponentAt = message.Byte();
        var exponentBits = message.Byte();
        var mantissaAt = message.Byte();
        var mantissaBits = message.Byte();
        var bias = message.UInt32();
        var signAt = (Flags >> 8) & 0xFF;
        var isKnown = (Size, bits, exponentBits)
            is (2, 16, 5) or (4, 32, 8) or (8, 64, 11) or (12 or 16, 80, 15) or (16, 128, 15);
        var isInOrder = offset == 0 && mantissaAt == 0 && exponentAt == mantissaBits && signAt == exponentAt + exponentBits
            && signAt == bits - 1 && (Flags & VaxOrder) == 0;
        var isIeee = bias == (1L << (exponentBits - 1)) - 1 && (bits == 80 || (Flags & 0x30) == ImpliedLeadingOne);
        return isKnown && isInOrder && isIeee ? new ElementType('f', Size, IsBigEndian) : null;
    }

    private ElementType? ReadComplex(Cursor message, int nesting)
    {
        const int LikePartsInRectangularForm = 0x01;
        return Flags == LikePartsInRectangularForm
            ? Pair(Read(message, nesting + 1).Number, Size)
            : throw AddressSpace.Unsupported("complex type in polar form, or with unlike parts");
    }

    private Datatype ReadArray(Cursor message, int version, int nesting)
    {
        var rank = message.Byte();
        message.Require(rank <= Dataspace.MaxRank);
        var shape = ReadShape(message.Skip(version < 3 ? 3 : 0), rank);
        var permutation = version < 3 ? 4 * rank : 0;
        var array = ArrayOf(Read(message.Skip(permutation), nesting + 1), shape, message);
        message.Require(array.Size == Size);
        return array;
    }

    private Datatype ReadCompound(Cursor message, int version, int nesting)
    {
        Member[] members = [.. Enumerable.Range(0, Flags & 0xFFFF).Select(_ => ReadMember(message, version, nesting))];
        var isComplex = members is [{ Offset: 0 } real, var imaginary]
            && ComplexNames.Contains($"{real.Name} {imaginary.Name}".ToLowerInvariant())
            && imaginary.Offset == real.Type.Size && imaginary.Type.Number == real.Type.Number;
        return this with { Members = members, Number = isComplex ? Pair(members[0].Type.Number, Size) : null };
    }

    private Member ReadMember(Cursor message, int version, int nesting)
    {
        var name = ReadName(message, version);
        var offset = message.Number(version < 3 ? 4 : Cursor.WidthFor(Size));

        // Before there was an array type, each member had room for four axes.
        long[] shape = [];
        if (version == 1)
        {
            var rank = message.Byte();
            shape = ReadShape(message.Skip(11).Take(16), rank);
        }

        var item = Read(message, nesting + 1);
        var type = shape.Length == 0 ? item : ArrayOf(item, shape, message);
        message.Require(offset + type.Size <= Size);
        return new Member(name, (int)offset, type);
    }
}
