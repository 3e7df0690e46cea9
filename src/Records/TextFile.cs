using System.Text;
using System.Text.Unicode;

namespace OnlineSme.Records;

/// <summary>Decodes text as editors and spreadsheets save it.</summary>
internal static class TextFile
{
    private const int SniffLength = 1 << 16;

    /// <summary>Reads a small text file, such as a model. The result has no byte-order mark, and its lines end in LF.</summary>
    /// <exception cref="RecordFileException">The file cannot be read, is not text, or has more bytes than the limit.</exception>
    public static string ReadAllText(string path, int limit = 1 << 20)
    {
        try
        {
            using var stream = InputFile.Open(path);
            var bytes = new byte[limit + 1];
            var length = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            var encoding = Detect(bytes.AsSpan(0, length), whole: true);
            if (length > limit)
            {
                throw new InvalidDataException($"the file is larger than the limit of {limit} bytes.");
            }

            return encoding.GetString(bytes, 0, length).TrimStart('\uFEFF').TrimEnd('\x1A')
                .Replace("\r\r\n", "\n", StringComparison.Ordinal)
                .Replace("\r\n", "\n", StringComparison.Ordinal)
                .Replace('\r', '\n');
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            throw InputFile.Explain(path, e);
        }
    }

    /// <summary>Reads a seekable stream from its start, and leaves it open. A byte-order mark may come through.</summary>
    public static StreamReader OpenReader(Stream stream)
    {
        var start = new byte[SniffLength];
        stream.Position = 0;
        var length = stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        stream.Position = 0;
        var encoding = Detect(start.AsSpan(0, length), whole: length < SniffLength);
        return new StreamReader(stream, encoding, detectEncodingFromByteOrderMarks: false, SniffLength, leaveOpen: true);
    }

    private static Encoding Detect(ReadOnlySpan<byte> bytes, bool whole)
    {
        var encoding = bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8,
            [0xFF, 0xFE, 0, 0, ..] or [not 0, _, 0, 0, _, _, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] or [0, 0, _, _, 0, 0, _, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode,
            _ when MostlyZero(bytes, 1) => Encoding.Unicode,
            _ when MostlyZero(bytes, 0) => Encoding.BigEndianUnicode,
            _ when Utf8.IsValid(whole ? bytes : bytes[..(bytes.LastIndexOfAnyInRange((byte)0, (byte)0x7F) + 1)]) => Encoding.UTF8,

            // Numbers and names are ASCII in every legacy code page, so a wrong guess can only garble a label.
            _ => CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
        };
        var text = encoding.GetString(bytes[..Math.Min(bytes.Length, 4096)]).AsSpan();
        return text.ContainsAnyInRange('\0', '\x08')
            ? throw new InvalidDataException("this is binary data, not text.")
            : encoding;
    }

    // UTF-16 without a mark: the high byte of an ASCII character is zero.
    private static bool MostlyZero(ReadOnlySpan<byte> bytes, int first)
    {
        var (zeros, pairs) = (0, Math.Min(bytes.Length, 4096) / 2);
        for (var i = 0; i < pairs; i++)
        {
            zeros += bytes[(2 * i) + first] == 0 ? 1 : 0;
        }

        return zeros > pairs / 2;
    }
}
