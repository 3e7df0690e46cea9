using OnlineSme.Cli.Shots;
using OnlineSme.Client;
using OnlineSme.Records;
using OnlineSme.V1;

namespace OnlineSme.Cli.Tests;

/// <summary>What clients do when the experiment changes under them.</summary>
public sealed class HandleTests(TestServer server) : IClassFixture<TestServer>
{
    private static readonly double[] TwoShots = [.. Enumerable.Range(0, 20).Select(i => Math.Sin(i))];

    [Theory]
    [InlineData(true, 0)]
    [InlineData(false, 2)]
    public async Task Upload_AcrossAReset_EntersTheNewRunOnlyIfNotPinned(bool pinned, long expected)
    {
        var experiment = await server.CreateAsync();
        var upload = new Upload { PinRun = pinned };

        await upload.RunAsync(experiment, ResetAndSend, CancellationToken.None).InTime();

        var info = await experiment.RefreshAsync().InTime();
        Assert.Equal((2, expected, pinned), (info.Run, info.Shots, upload.Overtaken));

        void ResetAndSend()
        {
            experiment.ResetAsync().InTime().GetAwaiter().GetResult();
            upload.Send(TwoShots, StoredType.Float64, "", 1, CancellationToken.None);
        }
    }

    [Fact]
    public async Task Flush_OfAPinnedSourceAfterAReset_Throws()
    {
        var experiment = await server.CreateAsync();
        await using var source = await experiment.OpenSourceAsync(new() { PinRun = true }).InTime();
        await experiment.ResetAsync().InTime();

        await source.SendAsync(TwoShots).InTime();

        var error = await Assert.ThrowsAsync<ShotsRejectedException>(() => source.FlushAsync().InTime());
        Assert.Equal((RejectionCodes.EarlierRun, 2, 1), (error.Code, error.Count, source.Run));
    }

    [Fact]
    public async Task Handle_OfAnExperimentThatWasMadeAgain_IsRefusedInEveryCall()
    {
        var old = await server.CreateAsync();
        await server.Lab.DeleteAsync(old.Name).InTime();
        var successor = await server.Lab.CreateAsync(old.Name, old.Info.ModelText).InTime();
        Func<Task>[] calls =
        [
            () => old.RefreshAsync(), () => old.ResetAsync(), () => old.GetEstimateAsync(), () => old.GetHistoryAsync(),
            () => old.GetMeanTraceAsync(), () => old.GetRecentScoresAsync(), () => old.OpenSourceAsync(),
            () => old.WatchAsync().FirstAsync().AsTask(),
            () => old.WaitUntilPreciseAsync(new Dictionary<string, double> { ["alpha"] = 1 }),
        ];

        foreach (var call in calls)
        {
            Assert.Equal(ErrorCodes.ExperimentReplaced, (await Assert.ThrowsAsync<LabException>(() => call().InTime())).Code);
        }

        Assert.Equal(1, (await successor.RefreshAsync().InTime()).Run);
    }
}
