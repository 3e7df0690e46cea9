using Grpc.Core;
using Microsoft.Extensions.Time.Testing;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class BadShotTests
{
    private static readonly Rig Qubit = Rig.Qubit;

    [Fact]
    public async Task Batch_WrongInAnyWay_IsRejectedWithItsReasonAndTheStreamGoesOn()
    {
        (string Code, string Words, Action<Batch> Spoil)[] faults =
        [
            (RejectionCodes.WrongLength, "20 samples", batch => batch.Data = Rig.Pack(new double[39])),
            (RejectionCodes.WrongLength, "there are 0", batch => batch.Data = Rig.Pack([])),
            (RejectionCodes.WrongLength, "4-byte", batch => batch.SampleType = SampleType.Float32),
            (RejectionCodes.BadLayout, "sample type 99", batch => batch.SampleType = (SampleType)99),
            (RejectionCodes.BadLayout, "at most once", batch => batch.Axes.Add([Axis.Shot, Axis.Shot, Axis.Time])),
            (RejectionCodes.BadLayout, "left out", batch => batch.Axes.Add(Axis.Time)),
            (RejectionCodes.UnknownSetting, "'x?[2J'", batch => batch.Setting = "x\u001b[2J"),
            (RejectionCodes.BadAverages, "-1", batch => batch.Averages = -1),
            (RejectionCodes.BadAverages, "10^12", batch => batch.Averages = long.MaxValue),
            (RejectionCodes.UnknownRun, "no run 2", batch => batch.Run = 2),
        ];
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        foreach (var (i, (code, words, spoil)) in faults.Index())
        {
            var batch = Qubit.Batch(100 + (2 * i), 2);
            spoil(batch);
            var rejection = Assert.Single((await stream.SettleAsync(batch)).Rejections);
            Assert.Equal((batch.First, 2, code), (rejection.First, rejection.Count, rejection.Code));
            Assert.Contains(words, rejection.Reason, StringComparison.Ordinal);
        }

        Expect.Counts(await stream.SettleAsync(Qubit.Batch(0, 100)), accepted: 100);
        var estimate = await server.EstimateAsync();
        Expect.SameAs(Qubit.Fit(0, 100), estimate);
        Assert.Equal(2 * faults.Length, estimate.Rejected);
    }

    [Fact]
    public async Task Batch_WithBadValues_LosesOnlyThoseShots_AndAResendIsToldAgainButCountedOnce()
    {
        var values = Qubit.Values(0, 100);
        (values[(3 * 20) + 7], values[50 * 20], values[(99 * 20) + 19]) = (double.NaN, double.NegativeInfinity, 1e300);
        var batch = new Batch { Count = 100, Data = Rig.Pack(values) };
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        var first = await stream.SettleAsync(batch);
        await server.RestartAsync();
        using var again = await server.OpenAsync(earlier: stream.Opened);
        var second = await again.SettleAsync(batch);

        Expect.Counts(first, accepted: 97, rejected: 3);
        Expect.Counts(second, duplicates: 97, rejected: 3);
        Assert.All(
            [first, second], acknowledgement => Assert.Equal([3, 50, 99], acknowledgement.Rejections.Select(r => r.First)));
        var estimate = await server.EstimateAsync();
        Expect.SameAs(Qubit.Accumulate(Enumerable.Range(0, 100).Except([3, 50, 99])).Fit(), estimate);
        Assert.Equal((3, 97), (estimate.Rejected, estimate.Duplicates));
    }

    [Fact]
    public async Task Fragment_WrongInAnyWay_RejectsItsTrajectoryOnce()
    {
        (string Code, Action<Fragment> Spoil)[] faults =
        [
            (RejectionCodes.WrongLength, fragment => fragment.Offset = 11),
            (RejectionCodes.WrongLength, fragment => fragment.Offset = -1),
            (RejectionCodes.WrongLength, fragment => fragment.Offset = int.MaxValue),
            (RejectionCodes.WrongLength, fragment => fragment.Data = Rig.Pack([1], SampleType.Int16)),
            (RejectionCodes.Inconsistent, fragment => fragment.Averages = 2),
            (RejectionCodes.BadValues, fragment => fragment.Data = Rig.Pack(Enumerable.Repeat(double.NaN, 10))),
        ];
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        foreach (var (number, (code, spoil)) in faults.Index())
        {
            var fragment = Qubit.Fragment(number, 10, 10);
            spoil(fragment);
            await stream.SendAsync(Qubit.Fragment(number, 0, 10));
            await stream.SendAsync(fragment);
            await stream.SendAsync(Qubit.Fragment(number, 10, 10));
            var acknowledgement = await stream.SettleAsync();
            Expect.Counts(acknowledgement, rejected: 1);
            Assert.Equal(code, acknowledgement.Rejections.Single().Code);
        }

        Assert.Equal(0, server.Live.OpenTrajectories);
    }

    [Fact]
    public async Task Trajectory_LeftUnfinished_ExpiresAndIsCounted()
    {
        var time = new FakeTimeProvider();
        await using var server = await TestServer.StartAsync(options: new ServerOptions { Time = time });
        using var stream = await server.OpenAsync();
        await stream.SendAsync(Qubit.Fragment(0, 0, 5));
        await stream.SendAsync(Qubit.Fragment(1, 0, 5));
        await stream.SettleAsync();
        time.Advance(TimeSpan.FromSeconds(40));
        await stream.SendAsync(Qubit.Fragment(1, 5, 5));
        Assert.Empty((await stream.SettleAsync()).Settled);
        time.Advance(TimeSpan.FromSeconds(40));

        var rejection = Assert.Single((await stream.ReadAsync())!.Acknowledgement.Rejections);
        Assert.Equal((0, RejectionCodes.Abandoned), (rejection.First, rejection.Code));
        await stream.SendAsync(Qubit.Fragment(1, 10, 10));
        Expect.Counts(await stream.SettleAsync(), accepted: 1);
        Assert.True(await server.EstimateAsync() is { Shots: 1, Rejected: 1, Abandoned: 1 });
    }

    [Fact]
    public async Task Trajectory_ExpiredWhileItsSourceWasAway_CanStillBeSent()
    {
        var time = new FakeTimeProvider();
        await using var server = await TestServer.StartAsync(options: new ServerOptions { Time = time });
        using var stream = await server.OpenAsync();
        await stream.SendAsync(Qubit.Fragment(0, 0, 5));
        await stream.CloseAsync();
        time.Advance(TimeSpan.FromSeconds(70));

        using var again = await server.OpenAsync(earlier: stream.Opened);
        await again.SendAsync(Qubit.Fragment(0, 0, 20));
        Expect.Counts(await again.SettleAsync(), accepted: 1);
        Assert.True(await server.EstimateAsync() is { Shots: 1, Abandoned: 1 });
    }

    [Fact]
    public async Task Shots_BeyondTheLimitsOnTrajectoriesAndGaps_AreRejectedByName()
    {
        await using var server = await TestServer.StartAsync(new ServerLimits { Trajectories = 2, Gaps = 3 });
        using var stream = await server.OpenAsync();
        for (var number = 0; number < 3; number++)
        {
            await stream.SendAsync(Qubit.Fragment(number, 0, 5));
        }

        Assert.Contains("2 unfinished", (await stream.SettleAsync()).Rejections.Single().Reason, StringComparison.Ordinal);
        var sparse = await stream.SettleAsync(
            Qubit.Batch(10, 1), Qubit.Batch(20, 1), Qubit.Batch(30, 1), Qubit.Batch(40, 1), Qubit.Batch(31, 1));
        Expect.Counts(sparse, accepted: 4, rejected: 1);
        Assert.Contains("3 gaps", sparse.Rejections.Single().Reason, StringComparison.Ordinal);
        Expect.Counts(await stream.CloseAsync(retire: true), rejected: 2);
    }

    [Fact]
    public async Task Stream_ThatBreaksTheProtocol_EndsWithBadRequestAfterItsAcknowledgements()
    {
        IngestRequest[] faults =
        [
            new(),
            new() { Open = new Open() },
            new() { Batch = new Batch { Count = 0 } },
            new() { Batch = new Batch { First = -1, Count = 1 } },
            new() { Batch = new Batch { First = long.MaxValue, Count = 2 } },
            new() { Fragment = new Fragment { Number = long.MaxValue } },
            new() { Batch = new Batch { Count = 1, Axes = { Enumerable.Repeat(Axis.Shot, 100_000) } } },
        ];
        await using var server = await TestServer.StartAsync();
        foreach (var fault in faults)
        {
            using var stream = await server.OpenAsync(Guid.NewGuid().ToString());
            await stream.SendAsync(Qubit.Batch(0, 3));
            await stream.SendAsync(fault);
            await stream.SumAsync(until: sum => sum.Accepted == 3);
            await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, stream.ReadAsync);
        }

        using var unopened = TestStream.Unopened(server.Channel);
        await unopened.SendAsync(Qubit.Batch(0, 1));
        await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, unopened.ReadAsync);
        await Expect.RefusalAsync(StatusCode.InvalidArgument, ErrorCodes.BadRequest, () => server.OpenAsync(source: ""));
        await Expect.RefusalAsync(StatusCode.NotFound, ErrorCodes.NoExperiment, () => server.OpenAsync(experiment: "other"));
    }

    [Fact]
    public async Task Message_OverTheLimit_IsRefusedByName_WhileOneJustUnderIsRead()
    {
        await using var server = await TestServer.StartAsync();
        using var stream = await server.OpenAsync();
        var bytes = new byte[ServerLimits.MessageBytes];
        var under = new Batch { Count = 1, Data = Google.Protobuf.UnsafeByteOperations.UnsafeWrap(bytes.AsMemory(100)) };
        Expect.Counts(await stream.SettleAsync(under), rejected: 1);

        var sending = stream.SendAsync(new Batch(under) { Data = Google.Protobuf.UnsafeByteOperations.UnsafeWrap(bytes) });
        var message = await Expect.RefusalAsync(StatusCode.ResourceExhausted, ErrorCodes.Limit, stream.ReadAsync);
        Assert.Contains("64 MB", message, StringComparison.Ordinal);
        await sending;
    }
}
