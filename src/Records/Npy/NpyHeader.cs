using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>The start of an NPY file, versions 1 to 3.</summary>
/// <param name="Info">The array that it describes.</param>
/// <param name="Element">Null if the array is not numeric.</param>
/// <param name="Length">Where the data begins.</param>
internal sealed partial record NpyHeader(ArrayInfo Info, ElementType? Element, int Length)
{
    private const int MaxLength = 1 << 20;
    private const int MaxRank = 64;

    public static ReadOnlySpan<byte> Magic => [0x93, 0x4E, 0x55, 0x4D, 0x50, 0x59];

    public long DataLength => ArraySource.ByteCount(Info.Shape, Element?.Size ?? 0) ?? throw Damaged("shape");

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
        return Parse(Encoding.Latin1.GetString(text), name, prefix + text.Length);
    }

    /// <summary>Checks that a file of this length holds all that the header promises.</summary>
    public void CheckLength(long fileLength)
    {
        if (DataLength > fileLength - Length)
        {
            throw new InvalidDataException(
                $"the file is cut short: its header promises {DataLength} bytes ({Info.ShapeText} of {Element}), "
                + $"and {fileLength - Length} follow.");
        }
    }

    private static NpyHeader Parse(string text, string name, int length)
    {
        var code = Field(TypeField(), text, "descr");
        var shape = Field(ShapeField(), text, "shape")
            .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            .Select(n => long.TryParse(n.TrimEnd('L'), NumberStyles.None, CultureInfo.InvariantCulture, out var value)
                ? value
                : throw Damaged("shape"))
            .ToArray();
        if (shape.Length > MaxRank)
        {
            throw Damaged("shape");
        }

        var element = ElementType.Parse(code);
        var info = new ArrayInfo(name, shape, code == "[" ? "structured" : Wording.Printable(code, 20))
        {
            FortranOrder = Field(OrderField(), text, "fortran_order") == "True",
            Unsupported = element is null ? WhyNotNumeric(code) : null,
        };
        return new NpyHeader(info, element, length);
    }

    private static string WhyNotNumeric(string code) => code.TrimStart('<', '>', '|', '=') switch
    {
        ['[' or 'V', ..] => "it is a structured array; save the field with the samples by itself",
        ['O', ..] => "it holds pickled Python objects, as when shots differ in length; save a numeric array",
        ['U' or 'S' or 'a', ..] => "it holds text, not numbers",
        ['b' or '?', ..] => "it holds booleans, not numbers",
        ['M' or 'm', ..] => "it holds dates or durations, not numbers",
        _ => $"its type {Wording.Quote(code)} is unknown",
    };

    private static string Field(Regex pattern, string text, string key) =>
        pattern.Match(text) is { Success: true } match ? match.Groups["value"].Value : throw Damaged(key);

    private static InvalidDataException Damaged(string key) => new($"the NPY header is damaged: it has no valid '{key}'.");

    [GeneratedRegex("""['"]descr['"]\s*:\s*(?:['"](?<value>[^'"]{1,64})['"]|(?<value>\[))""")]
    private static partial Regex TypeField();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?<value>[^()]*)\)""")]
    private static partial Regex ShapeField();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(?<value>True|False)""")]
    private static partial Regex OrderField();
}
