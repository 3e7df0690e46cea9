using System.Globalization;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace OnlineSme.Records.Arrays;

/// <summary>How a number is stored.</summary>
/// <param name="Kind">NumPy's letter: i, u, f or c; or V for a record of fields.</param>
/// <param name="Size">Bytes per element; both parts of a complex one.</param>
/// <param name="BigEndian">Whether the most significant byte comes first.</param>
internal sealed record ElementType(char Kind, int Size, bool BigEndian = false)
{
    public bool IsComplex => Kind == 'c';

    /// <summary>Doubles per decoded element.</summary>
    public int Parts => IsComplex ? 2 : 1;

    public bool IsSupported => (Kind, Size) is ('i' or 'u', 1 or 2 or 4 or 8) or ('f', 2 or 4 or 8 or 12 or 16)
        or ('c', 4 or 8 or 16 or 24 or 32);

    public StoredType Stored => (Kind, Size / Parts) switch
    {
        ('i', <= 2) or ('u', 1) => StoredType.Int16,
        ('u', 2) => StoredType.UInt16,
        ('i', 4) => StoredType.Int32,
        ('f' or 'c', <= 4) => StoredType.Float32,
        _ => StoredType.Float64,
    };

    /// <summary>The ends of the integer type in which the numbers were stored.</summary>
    public (double Low, double High)? Range { get; init; } = Kind switch
    {
        'i' => (-Math.ScaleB(1, (8 * Size) - 1), Math.ScaleB(1, (8 * Size) - 1) - 1),
        'u' => (0, Math.ScaleB(1, 8 * Size) - 1),
        _ => null,
    };

    /// <summary>What turned the stored integers into these numbers, if anything did.</summary>
    public Packing? Packing { get; init; }

    /// <summary>A record of fields, which only a <see cref="FieldArray"/> can read.</summary>
    public static ElementType Record(int size) => new('V', size);

    /// <summary>Reads a code such as <c>&lt;f8</c>; null if it is no numeric type.</summary>
    public static ElementType? Parse(string code)
    {
        var bare = code is ['<' or '>' or '|' or '=', .. var rest] ? rest : code;
        return bare.Length > 1 && int.TryParse(bare.AsSpan(1), NumberStyles.None, CultureInfo.InvariantCulture, out var size)
            && new ElementType(bare[0], size, code[0] == '>') is { IsSupported: true } type ? type : null;
    }

    public override string ToString() => $"{(Size == 1 ? '|' : BigEndian ? '>' : '<')}{Kind}{Size}";

    /// <summary>Converts to doubles, the parts of a complex number side by side. May change <paramref name="bytes"/>.</summary>
    public void Decode(Span<byte> bytes, Span<double> values)
    {
        var size = Size / Parts;
        if (BigEndian == BitConverter.IsLittleEndian)
        {
            for (var i = 0; i < bytes.Length; i += size)
            {
                bytes.Slice(i, size).Reverse();
            }
        }

        switch (Kind, size)
        {
            case ('i', 1): Widen<sbyte>(bytes, values); break;
            case ('i', 2): Widen<short>(bytes, values); break;
            case ('i', 4): Widen<int>(bytes, values); break;
            case ('i', 8): Widen<long>(bytes, values); break;
            case ('u', 1): Widen<byte>(bytes, values); break;
            case ('u', 2): Widen<ushort>(bytes, values); break;
            case ('u', 4): Widen<uint>(bytes, values); break;
            case ('u', 8): Widen<ulong>(bytes, values); break;
            case (_, 2): Widen<Half>(bytes, values); break;
            case (_, 4): Widen<float>(bytes, values); break;
            case (_, 8): Widen<double>(bytes, values); break;
            default: LongDouble.Decode(bytes, size, values); break;
        }
    }

    private static void Widen<T>(ReadOnlySpan<byte> bytes, Span<double> values)
        where T : struct, INumberBase<T> => TensorPrimitives.ConvertTruncating(MemoryMarshal.Cast<byte, T>(bytes), values);
}
