using Grpc.Core;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class WaitTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Wait_WhileShotsCome_ReturnsAReviewedUsableEstimateThatIsPreciseByTheAnytimeInterval()
    {
        await using var server = await TestServer.StartAsync();
        var waiting = Wait(server, Request(0.1));
        using var stream = await server.OpenAsync();
        await stream.SettleAsync([.. Enumerable.Range(0, 400).Select(i => Qubit.Batch(i * 10, 10))]);

        var estimate = await waiting;
        Assert.True(estimate is { Usable: true, Reviewed: true });
        Assert.InRange(estimate.Parameters[0].AnytimeInterval.Upper - estimate.Parameters[0].AnytimeInterval.Lower, 0, 0.2);
    }

    [Fact]
    public async Task Wait_ThatOnlyTheOrdinaryIntervalWouldEnd_TimesOutAndNamesTheWidthReached()
    {
        await using var server = await TestServer.StartAsync();
        await server.SendAsync(Qubit.Batch(0, 1000));
        var alpha = (await server.EstimateAsync()).Parameters[0];

        var message = await TimesOut(server, Request(1.05 * (alpha.Interval.Upper - alpha.Value), timeout: 0.01));
        Assert.Contains(
            FormattableString.Invariant($"alpha has reached a half-width of {alpha.AnytimeInterval.Upper - alpha.Value:G3}"),
            message,
            StringComparison.Ordinal);
    }

    [Fact]
    public async Task Wait_OnAnEstimateThatIsPreciseButNotUsable_NamesTheWarning()
    {
        await using var server = await TestServer.StartAsync();
        Assert.Contains("no shots", await TimesOut(server, Request(100, timeout: 0.01)), StringComparison.Ordinal);
        await server.SendAsync(new Batch { Count = 1000, Data = Rig.Pack(Qubit.Values(0, 1000).Select(value => 1.5 * value)) });
        await server.EstimateAsync();

        Assert.Contains(WarningCodes.NoiseScale, await TimesOut(server, Request(100, timeout: 0.01)), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Wait_AcrossAReset_FailsRatherThanAnswerFromAnotherRun()
    {
        await using var server = await TestServer.StartAsync();
        var waiting = server.Server.Monitor.WaitUntilPreciseAsync(Request(100), default);
        await server.ResetAsync();
        await server.SendAsync(Qubit.Batch(0, 1000));

        Assert.Equal(ErrorCodes.RunChanged, (await Assert.ThrowsAsync<RequestException>(waiting.Soon)).Code);
        await Expect.RefusalAsync(
            StatusCode.Aborted, ErrorCodes.RunChanged, () => Wait(server, new WaitRequest(Request(100)) { Run = 1 }));
        Assert.Equal(2, (await Wait(server, Request(100))).Run);
    }

    [Fact]
    public async Task Wait_WrongInAnyWay_IsRefused()
    {
        await using var server = await TestServer.StartAsync();
        WaitRequest[] requests =
        [
            new() { Experiment = "q" }, new() { Experiment = "q", HalfWidth = { ["gamma"] = 1 } },
            Request(0), Request(double.NaN),
            Request(1, timeout: -1), Request(1, timeout: double.NaN), new(Request(1)) { Estimator = "window" },
        ];
        foreach (var request in requests)
        {
            await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => Wait(server, request));
        }
    }

    private static WaitRequest Request(double halfWidth, double timeout = 0) =>
        new() { Experiment = "q", HalfWidth = { ["alpha"] = halfWidth }, TimeoutSeconds = timeout };

    private static Task<V1.Estimate> Wait(TestServer server, WaitRequest request) =>
        server.Monitor.WaitUntilPreciseAsync(request).Soon();

    private static Task<string> TimesOut(TestServer server, WaitRequest request) =>
        Expect.RefusalAsync(StatusCode.DeadlineExceeded, ErrorCodes.NotPrecise, () => Wait(server, request));
}
