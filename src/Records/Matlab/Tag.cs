using System.Buffers.Binary;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>The 8 bytes before each piece of a MAT-file: the type of what follows, and its size in bytes.</summary>
/// <param name="Type">The format's code for the type.</param>
/// <param name="Size">Without padding.</param>
/// <param name="IsSmall">Whether type and size share 4 bytes, and the data lie in the other 4.</param>
internal readonly record struct Tag(uint Type, uint Size, bool IsSmall)
{
    public const int Bytes = 8;
    public const uint Matrix = 14;
    public const uint Compressed = 15;

    public static Tag Parse(ReadOnlySpan<byte> bytes, bool bigEndian)
    {
        var first = Word(bytes, bigEndian);
        return first > ushort.MaxValue
            ? new(first & ushort.MaxValue, first >> 16, IsSmall: true)
            : new(first, Word(bytes[4..], bigEndian), IsSmall: false);
    }

    public static uint Word(ReadOnlySpan<byte> bytes, bool bigEndian) =>
        bigEndian ? BinaryPrimitives.ReadUInt32BigEndian(bytes) : BinaryPrimitives.ReadUInt32LittleEndian(bytes);

    /// <summary>How the numbers that follow are stored; null if they are no numbers.</summary>
    public ElementType? Numbers(bool bigEndian) => Type switch
    {
        1 => new('i', 1, bigEndian),
        2 => new('u', 1, bigEndian),
        3 => new('i', 2, bigEndian),
        4 => new('u', 2, bigEndian),
        5 => new('i', 4, bigEndian),
        6 => new('u', 4, bigEndian),
        7 => new('f', 4, bigEndian),
        9 => new('f', 8, bigEndian),
        12 => new('i', 8, bigEndian),
        13 => new('u', 8, bigEndian),
        _ => null,
    };
}
