using System.Runtime.CompilerServices;
using System.Threading.Channels;

namespace OnlineSme.Monitoring;

internal static class LatestWins
{
    /// <summary>
    /// Reads a stream at the reader's own pace. One value waits at most, and a newer one replaces it, so a slow reader costs
    /// no memory and holds nobody up. The last value is always delivered, before the end or the error.
    /// </summary>
    public static async IAsyncEnumerable<T> ReadLatestAsync<T>(
        this IObservable<T> source, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var slot = Channel.CreateBounded<T>(
            new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropOldest, SingleReader = true });
        using var subscription = source.Subscribe(
            value => slot.Writer.TryWrite(value), error => slot.Writer.TryComplete(error), () => slot.Writer.TryComplete());
        while (await slot.Reader.WaitToReadAsync(cancellation))
        {
            if (slot.Reader.TryRead(out var value))
            {
                yield return value;
            }
        }
    }
}
