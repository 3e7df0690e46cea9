using System.Globalization;
using System.Text.RegularExpressions;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>A plain type within an NPY element.</summary>
/// <param name="Name">Such as <c>adc/I</c>; empty if the element has no fields.</param>
/// <param name="Code">Such as <c>&lt;f4</c>.</param>
/// <param name="Offset">The bytes before it in an element.</param>
/// <param name="Shape">Its own axes, if the field is an array.</param>
internal sealed record NpyField(string Name, string Code, int Offset, long[] Shape)
{
    /// <summary>Why it cannot be read, or null.</summary>
    public string? Unsupported { get; init; } = ElementType.Parse(Code) is null ? WhyNotNumeric(Code) : null;

    private static string WhyNotNumeric(string code) => code.TrimStart('<', '>', '|', '=') switch
    {
        ['V', ..] => "it holds raw bytes, not numbers",
        ['O', ..] => "it holds pickled Python objects, as when shots differ in length; save a numeric array",
        ['U' or 'S' or 'a', ..] => "it holds text, not numbers",
        ['b' or '?', ..] => "it holds booleans, not numbers",
        ['M' or 'm', ..] => "it holds dates or durations, not numbers",
        _ => $"its type {Wording.Quote(code)} is unknown",
    };
}

/// <summary>The type of an NPY array's elements: a plain one, or a structure of named fields.</summary>
/// <param name="Fields">One without a name, or those of the structure.</param>
/// <param name="Element">Null if nothing can be read.</param>
internal sealed partial record NpyType(List<NpyField> Fields, ElementType? Element)
{
    private const int MaxFields = 10_000;
    private const int MaxNameLength = 200;

    /// <summary>Reads the header's <c>descr</c>.</summary>
    /// <exception cref="FormatException">It describes no type.</exception>
    public static NpyType Parse(object? descr)
    {
        if (descr is string code)
        {
            return new([new NpyField("", code, 0, [])], ElementType.Parse(code));
        }

        var fields = new List<NpyField>();
        var size = AddFields(descr, "", 0, fields);
        if (fields.DistinctBy(field => field.Name).Count() < fields.Count)
        {
            throw new FormatException();
        }

        // One pickled field makes a pickle of the whole array.
        var reason = fields.Find(field => field.Code.TrimStart('|') is ['O', ..])?.Unsupported
            ?? (size > FieldArray.MaxRecordBytes ? $"each of its elements has over {FieldArray.MaxRecordBytes} bytes"
                : size == 0 || fields.Count == 0 ? "its elements have no fields" : null);
        return reason is null
            ? new(fields, ElementType.Record((int)size))
            : new([new NpyField("", "structured", 0, []) { Unsupported = reason }], null);
    }

    /// <exception cref="FormatException">It is no list of lengths.</exception>
    public static long[] ParseShape(object? shape) => shape switch
    {
        long length => [length],
        List<object> { Count: <= NpyHeader.MaxRank } lengths when lengths.TrueForAll(n => n is long) => [.. lengths.Cast<long>()],
        _ => throw new FormatException(),
    };

    /// <summary>Returns the size of a structure, or a size just above the largest.</summary>
    private static long AddFields(object? descr, string prefix, long start, List<NpyField> fields)
    {
        var size = 0L;
        foreach (var entry in descr as List<object> ?? throw new FormatException())
        {
            if (entry is not List<object> { Count: 2 or 3 } parts || fields.Count > MaxFields)
            {
                throw new FormatException();
            }

            // A title may come before the name.
            var name = (parts[0] is List<object> and [_, var titled] ? titled : parts[0]) as string
                ?? throw new FormatException();
            var path = Wording.Printable(prefix + name, MaxNameLength);
            var shape = parts.Count == 3 ? ParseShape(parts[2]) : [];
            var offset = Capped(start + size);
            var before = fields.Count;
            var each = parts[1] is string code ? Size(code) : AddFields(parts[1], path + "/", offset, fields);

            // Padding has no name.
            if (parts[1] is string plain && name.Length > 0)
            {
                fields.Add(new NpyField(path, plain, offset, shape));
            }

            for (var i = before; parts[1] is not string && shape.Length > 0 && i < fields.Count; i++)
            {
                fields[i] = fields[i] with { Unsupported = "it lies in an array of structures within a structure" };
            }

            size = Capped(size + (ArraySource.ByteCount(shape, (int)each) ?? throw new FormatException()));
        }

        return size;
    }

    private static int Capped(long bytes) => (int)Math.Min(bytes, FieldArray.MaxRecordBytes + 1);

    private static int Size(string code)
    {
        var match = SizedCode().Match(code) is { Success: true } found ? found : throw new FormatException();
        var count = long.Parse("0" + match.Groups["count"].Value, CultureInfo.InvariantCulture);

        // Unicode text is counted in characters, and all else in bytes.
        return Capped(match.Groups["kind"].Value == "U" ? count * sizeof(uint) : count);
    }

    [GeneratedRegex(@"^[<>|=]?((?<kind>[biufcSaUVMm])(?<count>[0-9]{1,10})(\[[0-9A-Za-z]*\])?|O[48]?)$")]
    private static partial Regex SizedCode();
}
