using System.Globalization;
using OnlineSme.Ingest.Requests;

namespace OnlineSme.Ingest.Sources;

/// <summary>What a commit held of a source. Its client hands the last one back, which shows if the store has gone back.</summary>
/// <param name="Settled">How many numbers were settled.</param>
/// <param name="Seen">When the source was last seen, in milliseconds since 1970.</param>
internal readonly record struct Receipt(long Settled, long Seen)
{
    public static Receipt Of(Source source) => new(source.Ledger.Settled.Count, source.LastSeen.ToUnixTimeMilliseconds());

    /// <summary>An empty text claims nothing.</summary>
    public static Receipt Parse(string text)
    {
        if (text.Length == 0)
        {
            return new Receipt(0, long.MinValue);
        }

        return text.Split('@', 3) is [var first, var second]
            && long.TryParse(first, NumberStyles.None, CultureInfo.InvariantCulture, out var settled)
            && long.TryParse(second, CultureInfo.InvariantCulture, out var seen)
            ? new Receipt(settled, seen)
            : throw RequestException.BadRequest($"{RequestException.Quote(text)} is not a receipt that a server gave.");
    }

    public override string ToString() => Invariant($"{Settled}@{Seen}");
}
