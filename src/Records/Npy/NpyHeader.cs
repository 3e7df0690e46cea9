using System.Buffers.Binary;
using System.Text;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>The start of an NPY file, versions 1 to 3.</summary>
/// <param name="Name">The array's name in an archive, or empty.</param>
/// <param name="Type">The type of its elements.</param>
/// <param name="Shape">The length of each axis.</param>
/// <param name="FortranOrder">Whether the first axis varies fastest.</param>
/// <param name="Length">Where the data begins.</param>
internal sealed record NpyHeader(string Name, NpyType Type, long[] Shape, bool FortranOrder, int Length)
{
    public const int MaxRank = 64;

    private const int MaxLength = 1 << 20;

    public static ReadOnlySpan<byte> Magic => [0x93, 0x4E, 0x55, 0x4D, 0x50, 0x59];

    public long DataLength => ArraySource.ByteCount(Shape, Type.Element?.Size ?? 0) ?? throw Damaged("shape");

    /// <summary>The array itself; or, of a structured array, each field as an array of its own.</summary>
    public IEnumerable<(ArrayInfo Array, NpyField Field)> Arrays => Type.Fields.Select(each => (Describe(each), each));

    public static NpyHeader Read(Stream stream, string name)
    {
        Span<byte> start = stackalloc byte[12];
        start.Clear();
        stream.ReadExactly(start[..8]);
        if (!start.StartsWith(Magic))
        {
            throw new InvalidDataException("this is not an NPY array.");
        }

        var prefix = start[6] switch
        {
            1 => 10,
            2 or 3 => 12,
            _ => throw new InvalidDataException($"NPY version {start[6]} is not supported; versions 1 to 3 are."),
        };
        stream.ReadExactly(start[8..prefix]);
        var length = BinaryPrimitives.ReadUInt32LittleEndian(start[8..]);
        if (length > MaxLength)
        {
            throw new InvalidDataException($"the NPY header is damaged: it claims to be {length} bytes long.");
        }

        var text = new byte[length];
        stream.ReadExactly(text);
        return Parse((start[6] < 3 ? Encoding.Latin1 : Encoding.UTF8).GetString(text), name, prefix + text.Length);
    }

    /// <summary>Checks that a file of this length holds all that the header promises.</summary>
    public void CheckLength(long fileLength)
    {
        if (DataLength > fileLength - Length)
        {
            throw new InvalidDataException(
                $"the file is cut short: its header promises {DataLength} bytes ({Wording.Shape(Shape)} of {Type.Element}), "
                + $"and {fileLength - Length} follow.");
        }
    }

    /// <summary>Opens one of <see cref="Arrays"/>, given all the elements.</summary>
    public static ArraySource Open(ArraySource elements, NpyField field) => field.Name.Length == 0
        ? elements
        : new FieldArray(elements, field.Offset, field.Shape, ElementType.Parse(field.Code)!);

    private static NpyHeader Parse(string text, string name, int length)
    {
        var entries = PythonLiteral.Entries(text);
        return new NpyHeader(
            name,
            Entry("descr", NpyType.Parse),
            Entry("shape", NpyType.ParseShape),
            Entry("fortran_order", value => value as bool? ?? throw new FormatException()),
            length);

        T Entry<T>(string key, Func<object?, T> parse)
        {
            try
            {
                return parse(entries.GetValueOrDefault(key));
            }
            catch (FormatException)
            {
                throw Damaged(key);
            }
        }
    }

    private static InvalidDataException Damaged(string key) => new($"the NPY header is damaged: it has no valid '{key}'.");

    private ArrayInfo Describe(NpyField field)
    {
        var name = Name.Length > 0 && field.Name.Length > 0 ? $"{Name}/{field.Name}" : Name + field.Name;
        long[] shape = [.. Shape, .. field.Shape];
        return new ArrayInfo(name, shape, Wording.Printable(field.Code, 20))
        {
            FortranOrder = FortranOrder,
            Unsupported = field.Unsupported ?? (ArraySource.ByteCount(shape, 1) is null ? throw Damaged("shape") : null),
        };
    }
}
