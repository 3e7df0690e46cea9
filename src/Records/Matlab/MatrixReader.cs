using System.Text;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>Finds the arrays in a file's variables, going forwards only and skipping their numbers.</summary>
/// <remarks>
/// A matrix is a run of tagged pieces, each padded to 8 bytes: flags with its class, shape, name, and then its numbers, or a
/// matrix for each cell, or the names of a struct's fields and a matrix for each field of each element.
/// </remarks>
internal sealed class MatrixReader(bool bigEndian)
{
    private const int MaxDepth = 32;
    private const int MaxAxes = 32;
    private const int MaxNameBytes = 256;
    private const int MaxFieldNamesBytes = 1 << 20;

    // In the whole file. Each costs a little memory, and a few compressed bytes can claim very many.
    private const int MaxNestedMatrices = 2_000_000;

    private const uint LogicalFlag = 0x200;
    private const uint ComplexFlag = 0x800;

    // By the code of the class, from double on.
    private static readonly string[] NumericClasses = ["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"];

    private readonly Dictionary<uint, ElementType?> storedTypes = [];
    private readonly byte[] lastTag = new byte[Tag.Bytes];
    private Variable variable = null!;
    private long position;
    private int nestedMatrices;

    private enum MatrixClass : byte
    {
        Cell = 1,
        Struct = 2,
        Object = 3,
        Char = 4,
        Sparse = 5,
        Double = 6,
        UInt64 = 15,
        Function = 16,
        Opaque = 17,
    }

    /// <summary>The name of the variable being read, as soon as it is known.</summary>
    public string? Name { get; private set; }

    /// <exception cref="VariableException">The variable is damaged, or beyond a limit.</exception>
    public List<Member> Read(Variable source)
    {
        Name = null;
        variable = source;
        position = 0;
        return ReadMatrix(variable.Length, depth: 0);
    }

    private static VariableException Damaged(string cause) => new($"it is damaged: {cause}");

    private static string Text(byte[] bytes) => Wording.Printable(Encoding.UTF8.GetString(bytes).Split('\0')[0]);

    private static long Padded(long position) => (position + Tag.Bytes - 1) / Tag.Bytes * Tag.Bytes;

    private static List<Member> Refused(long[] shape, string type, string reason) =>
        [new("", shape, type) { Unsupported = reason }];

    private List<Member> ReadMatrix(long limit, int depth)
    {
        if (depth > MaxDepth || (depth > 0 && ++nestedMatrices > MaxNestedMatrices))
        {
            throw new VariableException(depth > MaxDepth
                ? $"its structs and cells nest deeper than {MaxDepth} levels"
                : $"the file has more than {MaxNestedMatrices} cells and fields; save the shots as one matrix");
        }

        var tag = ReadTag(limit);
        if (tag is not { Type: Tag.Matrix, IsSmall: false })
        {
            throw Damaged("a matrix is missing");
        }

        // A field or cell that was never set has nothing but its tag.
        var end = position + tag.Size;
        var members = tag.Size == 0 ? [Numeric([0, 0], MatrixClass.Double, complex: false)] : ReadContent(end, depth);
        position = Padded(end);
        return members;
    }

    private List<Member> ReadContent(long end, int depth)
    {
        var flags = ReadWords(end, 2) is [var first, _] ? first : throw Damaged("its flags are missing");
        var kind = (MatrixClass)(flags & byte.MaxValue);
        long[] shape = kind == MatrixClass.Opaque ? [] : Array.ConvertAll(ReadWords(end, MaxAxes), length => (long)length);
        var name = Text(ReadBytes(end, MaxNameBytes));
        Name ??= name;
        if (shape.Any(length => length > int.MaxValue) || ArraySource.ByteCount(shape, 1) is not { } count)
        {
            throw Damaged("its shape is impossible");
        }

        return kind switch
        {
            MatrixClass.Cell => ReadElements(end, depth, shape, count, [""]),
            MatrixClass.Struct => ReadElements(end, depth, shape, count, ReadFieldPaths(end)),
            MatrixClass.Char => Refused([.. shape.SkipLast(1)], "char", "it is text"),
            MatrixClass.Sparse => Refused(shape, "sparse", "it is sparse; save full(...) of it"),
            MatrixClass.Function => Refused([], "function", "it is a function handle"),
            MatrixClass.Object or MatrixClass.Opaque =>
                Refused([], "object", "it is an object, such as a table or a string; save its numbers as a matrix"),
            < MatrixClass.Double or > MatrixClass.UInt64 => Refused([], Member.Unknown, $"its class {(int)kind} is unknown"),
            _ when (flags & LogicalFlag) != 0 => Refused(shape, "logical", "it is logical; save double(...) of it"),
            _ => [ReadNumbers(end, count, Numeric(shape, kind, (flags & ComplexFlag) != 0))],
        };
    }

    private Member Numeric(long[] shape, MatrixClass kind, bool complex)
    {
        var real = ElementType.Parse((bigEndian ? ">" : "<") + NumericClasses[kind - MatrixClass.Double])!;
        var listed = complex ? MatlabArray.Floating(real, complex) with { BigEndian = bigEndian } : real;
        return new("", shape, listed.ToString()) { Class = real, IsComplex = complex };
    }

    private Member ReadNumbers(long end, long count, Member member) =>
        member with { Blocks = member.IsComplex ? [SkipBlock(end, count), SkipBlock(end, count)] : [SkipBlock(end, count)] };

    private Block SkipBlock(long end, long count)
    {
        var tag = ReadTag(end);

        // One object for each type, as a cell array may have a million blocks.
        var stored = storedTypes.GetValueOrDefault(tag.Type) ?? (storedTypes[tag.Type] = tag.Numbers(bigEndian));
        if (stored is null || tag.Size != count * stored.Size)
        {
            throw Damaged("its numbers do not match its shape");
        }

        var block = new Block(position, stored);
        position = Padded(position + tag.Size);
        return block;
    }

    private List<Member> ReadElements(long end, int depth, long[] shape, long count, string[] paths)
    {
        var stack = new ElementStack(shape, count);
        for (var element = 0L; element < count && paths.Length > 0; element++)
        {
            foreach (var path in paths)
            {
                foreach (var member in ReadMatrix(end, depth + 1))
                {
                    stack.Add(element, member with { Path = path + member.Path });
                }
            }
        }

        return stack.Members();
    }

    private string[] ReadFieldPaths(long end)
    {
        var width = ReadWords(end, 1) is [<= MaxNameBytes and var only] ? (int)only : -1;
        var names = ReadBytes(end, MaxFieldNamesBytes);
        return names.Length == 0 ? []
            : width > 0 && names.Length % width == 0 ? [.. names.Chunk(width).Select(name => "/" + Text(name))]
            : throw Damaged("the names of its fields are garbled");
    }

    private uint[] ReadWords(long end, int most)
    {
        var bytes = ReadBytes(end, 4 * most);
        return bytes.Length % 4 == 0
            ? [.. bytes.Chunk(4).Select(word => Tag.Word(word, bigEndian))]
            : throw Damaged("its description is garbled");
    }

    private byte[] ReadBytes(long end, int most)
    {
        var tag = ReadTag(end);
        var bytes = tag.Size <= most ? new byte[tag.Size] : throw Damaged("its description is too long");
        if (tag.IsSmall)
        {
            lastTag.AsSpan(4, bytes.Length).CopyTo(bytes);
        }
        else
        {
            variable.ReadAt(position, bytes);
        }

        position = Padded(position + bytes.Length);
        return bytes;
    }

    // Leaves the position at the data, which must lie before the end.
    private Tag ReadTag(long end)
    {
        if (position + Tag.Bytes > end)
        {
            throw Damaged("it ends too early");
        }

        variable.ReadAt(position, lastTag);
        var tag = Tag.Parse(lastTag, bigEndian);
        position += tag.IsSmall ? Tag.Bytes / 2 : Tag.Bytes;
        var room = tag.IsSmall ? Tag.Bytes / 2 : end - position;
        return tag.Size <= room ? tag : throw Damaged("a part is larger than the whole");
    }
}
