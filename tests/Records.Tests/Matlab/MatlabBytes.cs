using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Tests.Matlab;

/// <summary>Puts together MAT-files that are too large or too odd to be fixtures.</summary>
internal static class MatlabBytes
{
    public const int CharClass = 4;
    public const int DoubleClass = 6;
    public const int UInt8Class = 9;
    public const int ComplexFlag = 0x800;

    public static string Fixtures { get; } = Path.Combine(Repository.Root, "tests", "Records.Tests", "Matlab", "Fixtures");

    public static byte[] WholeFile(params byte[][] variables) =>
        Join([Encoding.ASCII.GetBytes("Any words".PadRight(124)), [0, 1, .. "IM"u8], .. variables]);

    public static byte[] Tagged(int type, ReadOnlySpan<byte> data) =>
        [.. Words(type, data.Length), .. data, .. new byte[-data.Length & 7]];

    public static byte[] Doubles(params double[] values) => Tagged(9, MemoryMarshal.AsBytes(values.AsSpan()));

    public static byte[] Matrix(int flags, string name, int[] shape, params byte[][] content) => Tagged(
        14, Join([Tagged(6, Words(flags, 0)), Tagged(5, Words(shape)), Tagged(1, Encoding.ASCII.GetBytes(name)), .. content]));

    public static byte[] Numeric(string name, int[] shape, params byte[][] parts) =>
        Matrix(parts.Length == 2 ? DoubleClass | ComplexFlag : DoubleClass, name, shape, parts);

    public static byte[] Cell(string name, int[] shape, params byte[][] elements) => Matrix(1, name, shape, elements);

    public static byte[] Struct(string name, int[] shape, string[] fields, params byte[][] values)
    {
        var names = Encoding.ASCII.GetBytes(string.Concat(fields.Select(field => field.PadRight(32, '\0'))));
        return Matrix(2, name, shape, [Tagged(5, Words(32)), Tagged(1, names), .. values]);
    }

    public static byte[] Compress(byte[] variable)
    {
        using var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            zlib.Write(variable);
        }

        return [.. Words(15, (int)packed.Length), .. packed.ToArray()];
    }

    public static double[] Box(ArraySource array, long[] start, long[] count)
    {
        var values = new double[ArraySource.ByteCount(count, array.Element.Parts)!.Value];
        array.Read(start, count, values);
        return values;
    }

    private static byte[] Words(params int[] words) => MemoryMarshal.AsBytes(words.AsSpan()).ToArray();

    private static byte[] Join(byte[][] pieces) => [.. pieces.SelectMany(piece => piece)];
}
