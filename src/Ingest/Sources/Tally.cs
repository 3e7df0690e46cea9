using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Sources;

/// <summary>An acknowledgement in the making.</summary>
internal sealed class Tally
{
    private const int MostReasons = 100;

    /// <summary>Far more than a client that keeps to the limit on gaps can cause.</summary>
    private const int MostRanges = 1 << 16;

    private readonly Acknowledgement counts = new();

    public RangeSet Settled { get; } = new();

    /// <summary>Whether the stream ends after this.</summary>
    public bool IsLast { get; set; }

    /// <summary>What it then ends with.</summary>
    public RequestException? Error { get; set; }

    /// <summary>What the commit that it waits for holds of the source.</summary>
    public Receipt Receipt { get; set; }

    public bool IsOverfull => Settled.Ranges.Count > MostRanges;

    public bool IsEmpty => Settled.Ranges.Count == 0 && counts.Flushed == 0;

    public static RequestException Overfull() =>
        new(ErrorCodes.Limit, Invariant($"More than {MostRanges} separate ranges of shots wait to be acknowledged."));

    public void Accept(long rows) => counts.Accepted += rows;

    public void Skip(long rows) => counts.Duplicates += rows;

    public void Flush(long token) => counts.Flushed = token == 0 ? counts.Flushed : token;

    public void Reject(long start, long end, Refusal refusal)
    {
        counts.Rejected += end - start;
        if (counts.Rejections is [.., var last] && last.First + last.Count == start && last.Reason == refusal.Reason)
        {
            last.Count += end - start;
        }
        else if (counts.Rejections.Count < MostReasons)
        {
            counts.Rejections.Add(
                new Rejection { First = start, Count = end - start, Code = refusal.Code, Reason = refusal.Reason });
        }
    }

    public void Add(Tally later)
    {
        foreach (var (start, end) in later.Settled.Ranges)
        {
            Settled.Add(start, end);
        }

        Receipt = later.Receipt;
        Accept(later.counts.Accepted);
        Skip(later.counts.Duplicates);
        Flush(later.counts.Flushed);
        counts.Rejected += later.counts.Rejected;
        counts.Rejections.AddRange(later.counts.Rejections.Take(MostReasons - counts.Rejections.Count));
    }

    /// <summary>The message. The tally is not used afterwards.</summary>
    public Acknowledgement Finish(long run, string runId)
    {
        counts.Run = run;
        counts.RunId = runId;
        counts.Receipt = Receipt.ToString();
        counts.Settled.AddRange(
            Settled.Ranges.Select(range => new ShotRange { First = range.Start, Count = range.End - range.Start }));
        return counts;
    }
}
