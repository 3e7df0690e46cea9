namespace OnlineSme.Ingest.Sources;

/// <summary>
/// The settled numbers of one source. Rejected shots are among them, so they leave no gaps; the latest rejections are also
/// listed, so that a client that missed an acknowledgement still hears of them.
/// </summary>
internal sealed class ShotLedger
{
    public const int RememberedRejections = 256;

    private readonly List<(long Start, long End, string Code)> rejections = [];

    public RangeSet Settled { get; } = new();

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<(long Start, long End, string Code)> Rejections => rejections;

    public static ShotLedger Decode(byte[] bytes)
    {
        var ledger = new ShotLedger();
        using var reader = new BinaryReader(new MemoryStream(bytes));
        for (var left = reader.ReadInt32(); left > 0; left--)
        {
            ledger.Settled.Add(reader.ReadInt64(), reader.ReadInt64());
        }

        for (var left = reader.ReadInt32(); left > 0; left--)
        {
            ledger.rejections.Add((reader.ReadInt64(), reader.ReadInt64(), reader.ReadString()));
        }

        return ledger;
    }

    public void Reject(long start, long end, string code)
    {
        Settled.Add(start, end);
        if (rejections is [.., var last] && last.End == start && last.Code == code)
        {
            rejections[^1] = (last.Start, end, code);
            return;
        }

        if (rejections.Count == RememberedRejections)
        {
            rejections.RemoveAt(0);
        }

        rejections.Add((start, end, code));
    }

    public byte[] Encode()
    {
        var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(Settled.Ranges.Count);
        foreach (var (start, end) in Settled.Ranges)
        {
            writer.Write(start);
            writer.Write(end);
        }

        writer.Write(rejections.Count);
        foreach (var (start, end, code) in rejections)
        {
            writer.Write(start);
            writer.Write(end);
            writer.Write(code);
        }

        return bytes.ToArray();
    }
}
