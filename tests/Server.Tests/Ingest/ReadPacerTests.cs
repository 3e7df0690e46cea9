using Microsoft.Extensions.Time.Testing;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Server.Tests;

public sealed class ReadPacerTests
{
    [Fact]
    public async Task Run_AfterACostlyRead_RestsForItsShare_AndDropsThoseWhoGiveUp()
    {
        var time = new FakeTimeProvider();
        var pacer = new ReadPacer(share: 0.1, time);
        using var gaveUp = new CancellationTokenSource();
        var reads = 0;

        await ReadAsync(CancellationToken.None).Soon();
        var (second, third) = (ReadAsync(CancellationToken.None), ReadAsync(gaveUp.Token));
        await gaveUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => third.Soon());

        // A second of work takes up ten, of which one has passed and one is the allowance for bursts.
        time.Advance(TimeSpan.FromSeconds(7.9));
        Assert.Equal(1, reads);
        time.Advance(TimeSpan.FromSeconds(0.2));
        Assert.Equal(2, await second.Soon());

        Task<int> ReadAsync(CancellationToken cancellation) => pacer.RunAsync(
            () => Task.FromResult(pacer.Charge(() =>
            {
                time.Advance(TimeSpan.FromSeconds(1));
                return ++reads;
            })),
            cancellation);
    }
}
