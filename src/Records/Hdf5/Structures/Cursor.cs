using System.Buffers.Binary;
using System.Numerics;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>Reads the little-endian fields of one structure in turn. Whatever does not add up is reported as damage.</summary>
/// <param name="file">The file, which sets the width of addresses and lengths.</param>
/// <param name="bytes">The structure.</param>
/// <param name="what">What it is part of, for messages: <c>a group</c>.</param>
internal sealed class Cursor(AddressSpace file, ReadOnlyMemory<byte> bytes, string what)
{
    /// <summary>An address that points nowhere, or a length without limit.</summary>
    public const long Undefined = -1;

    // No real address or length comes near this, and sums of a few cannot overflow.
    private const ulong MaxNumber = 1UL << 60;

    public int Position { get; private set; }

    public int Remaining => bytes.Length - Position;

    /// <summary>All the bytes, read or not.</summary>
    public ReadOnlySpan<byte> Span => bytes.Span;

    /// <summary>The bytes that the format uses for a count that may reach <paramref name="limit"/>.</summary>
    public static int WidthFor(long limit) => (BitOperations.Log2((ulong)limit) / 8) + 1;

    public static int PaddedTo8(int length) => (length + 7) & ~7;

    /// <summary>A new cursor on the same bytes.</summary>
    public Cursor At(long position) => new Cursor(file, bytes, what).Skip(position);

    public Cursor Skip(long count)
    {
        Require(count >= 0 && count <= Remaining);
        Position += (int)count;
        return this;
    }

    public ReadOnlyMemory<byte> Bytes(long count) => bytes[Position..Skip(count).Position];

    /// <summary>A cursor on the next bytes alone.</summary>
    public Cursor Take(long count) => new(file, Bytes(count), what);

    public int Byte() => Bytes(1).Span[0];

    public int UInt16() => (int)Number(2);

    public long UInt32() => Number(4);

    public long Length() => Number(file.LengthSize);

    public long Address() => NumberOrUndefined(file.AddressSize);

    public long Number(int width)
    {
        var number = Bits(width);
        Require(number < MaxNumber);
        return (long)number;
    }

    public long NumberOrUndefined(int width)
    {
        var number = Bits(width);
        var isUndefined = number == ulong.MaxValue >> (64 - (8 * width));
        Require(isUndefined || number < MaxNumber);
        return isUndefined ? Undefined : (long)number;
    }

    /// <summary>Reads a name and the zero that ends it.</summary>
    public string Name()
    {
        var name = Bytes(Span[Position..].IndexOf((byte)0));
        Skip(1);
        return Names.Decode(name.Span);
    }

    /// <summary>Passes a signature, with any fixed bytes after it.</summary>
    public Cursor Expect(ReadOnlySpan<byte> signature)
    {
        Require(Bytes(signature.Length).Span.SequenceEqual(signature));
        return this;
    }

    public void Require(bool condition)
    {
        if (!condition)
        {
            throw Damaged();
        }
    }

    public InvalidDataException Damaged() => AddressSpace.Damaged(what);

    private ulong Bits(int width)
    {
        Require(width <= sizeof(ulong));
        Span<byte> padded = stackalloc byte[sizeof(ulong)];
        padded.Clear();
        Bytes(width).Span.CopyTo(padded);
        return BinaryPrimitives.ReadUInt64LittleEndian(padded);
    }
}
