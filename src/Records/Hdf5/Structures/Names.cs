using System.Buffers;
using System.Globalization;
using System.Text;

namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>HDF5's names are bytes, which are UTF-8 in practice whatever the file claims.</summary>
internal static class Names
{
    /// <summary>Control characters and stray bytes become <c>\x09</c>, so that names stay distinct and can be typed.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        var name = new StringBuilder(bytes.Length);
        Span<char> characters = stackalloc char[2];
        while (!bytes.IsEmpty)
        {
            if (Rune.DecodeFromUtf8(bytes, out var rune, out var length) == OperationStatus.Done && !Rune.IsControl(rune))
            {
                name.Append(characters[..rune.EncodeToUtf16(characters)]);
                bytes = bytes[length..];
            }
            else
            {
                name.Append(CultureInfo.InvariantCulture, $"\\x{bytes[0]:x2}");
                bytes = bytes[1..];
            }
        }

        return name.ToString();
    }
}
