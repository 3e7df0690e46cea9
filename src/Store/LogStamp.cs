using System.Buffers.Binary;
using System.Security.Cryptography;

namespace OnlineSme.Store;

/// <summary>
/// Ties a store's write-ahead log to its file. SQLite has no such tie, and applies a log to whatever file lies beside it.
/// </summary>
/// <remarks>
/// The stamp is the schema cookie in the file's header, which SQLite's own ways of copying a database do not carry over. Each
/// commit steps it, so a log's own file has either the stamp before the log's first, or one that a checkpoint took from the log.
/// The layouts are those of https://www.sqlite.org/fileformat.html.
/// </remarks>
internal static class LogStamp
{
    private const int JournalModeOffset = 18;
    private const int WalMode = 2;
    private const int StampOffset = 40;
    private const int LogHeaderLength = 32;
    private const int FrameHeaderLength = 24;
    private const uint LittleEndianLog = 0x377F0682;

    /// <summary>Stamps every later transaction, from a start that no earlier copy of the file shares.</summary>
    public static void Begin(Database database)
    {
        // The ordinary step comes first, so that a kill before the second checkpoint leaves a log that fits the file.
        database.Execute("PRAGMA wal_checkpoint(TRUNCATE)");
        database.BeforeCommit = () => Set(database, Next((uint)database.Scalar<long>("PRAGMA schema_version")));
        database.InTransaction(() => { });
        Set(database, (uint)RandomNumberGenerator.GetInt32(int.MaxValue));
        database.Execute("PRAGMA wal_checkpoint(TRUNCATE)");
    }

    /// <summary>
    /// Whether the log beside a file has commits that were made on another. Nobody may be writing; and this process should
    /// have no connection to the file, because closing any handle drops its locks.
    /// </summary>
    public static bool IsForeign(string path)
    {
        if (!File.Exists(path) || !File.Exists(path + "-wal") || ReadStamps(path + "-wal") is not { } stamps)
        {
            return false;
        }

        var header = new byte[StampOffset + sizeof(uint)];
        using var file = File.OpenHandle(path, share: FileShare.ReadWrite);
        if (RandomAccess.Read(file, header, 0) < header.Length || !header.AsSpan().StartsWith("SQLite format 3\0"u8))
        {
            return false;
        }

        // Release 0.1 did not stamp, so its log may have none. A change to the schema, made by hand, adds one.
        var stamp = Number(header, StampOffset);
        var fits = stamps.Count == 0 || stamps.Contains(stamp) || stamps[0] == Next(stamp) || stamps[0] == stamp + 1;
        return header[JournalModeOffset] != WalMode || !fits;
    }

    /// <summary>A linear congruential step, which passes through all 2^31 values.</summary>
    private static uint Next(uint stamp) => unchecked((stamp * 1_664_525) + 1_013_904_223) & int.MaxValue;

    private static void Set(Database database, uint stamp) =>
        database.ExecuteOnce(FormattableString.Invariant($"PRAGMA schema_version = {stamp}"));

    /// <summary>The stamps in the commits that SQLite would apply, oldest first; or null if there is no such commit.</summary>
    private static List<uint>? ReadStamps(string logPath)
    {
        using var log = new FileStream(logPath, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        var header = new byte[LogHeaderLength];
        if (!TryFill(log, header) || (Number(header, 0) & ~1u) != LittleEndianLog || Number(header, 8) is < 512 or > 65536)
        {
            return null;
        }

        var littleEndian = Number(header, 0) == LittleEndianLog;
        var sum = AddUp((0, 0), header.AsSpan(0, 24), littleEndian);
        var frame = new byte[FrameHeaderLength + (Number(header, 8) & ~7u)];
        var stamps = new List<uint>();
        int? committed = null;
        while (TryFill(log, frame))
        {
            sum = AddUp(AddUp(sum, frame.AsSpan(0, 8), littleEndian), frame.AsSpan(FrameHeaderLength), littleEndian);
            var hasSameSalts = frame.AsSpan(8, 8).SequenceEqual(header.AsSpan(16, 8));
            if (!hasSameSalts || sum != (Number(frame, 16), Number(frame, 20)))
            {
                break;
            }

            var (page, pagesAfterCommit) = (Number(frame, 0), Number(frame, 4));
            if (page == 1)
            {
                stamps.Add(Number(frame, FrameHeaderLength + StampOffset));
            }

            committed = pagesAfterCommit > 0 ? stamps.Count : committed;
        }

        return committed is { } count ? stamps[..count] : null;
    }

    /// <summary>The log's running checksum.</summary>
    private static (uint First, uint Second) AddUp((uint First, uint Second) sum, ReadOnlySpan<byte> bytes, bool littleEndian)
    {
        for (; bytes.Length > 0; bytes = bytes[8..])
        {
            sum.First += Word(bytes) + sum.Second;
            sum.Second += Word(bytes[4..]) + sum.First;
        }

        return sum;

        uint Word(ReadOnlySpan<byte> at) => littleEndian ? BinaryPrimitives.ReadUInt32LittleEndian(at) : Number(at, 0);
    }

    private static bool TryFill(Stream stream, byte[] buffer) =>
        stream.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false) == buffer.Length;

    private static uint Number(ReadOnlySpan<byte> bytes, int offset) => BinaryPrimitives.ReadUInt32BigEndian(bytes[offset..]);
}
