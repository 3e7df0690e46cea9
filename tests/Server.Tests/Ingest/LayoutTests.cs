using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class LayoutTests
{
    private static readonly Axis[][] Orders =
    [
        [Axis.Shot, Axis.Column, Axis.Time], [Axis.Shot, Axis.Time, Axis.Column], [Axis.Column, Axis.Shot, Axis.Time],
        [Axis.Column, Axis.Time, Axis.Shot], [Axis.Time, Axis.Shot, Axis.Column], [Axis.Time, Axis.Column, Axis.Shot],
    ];

    public static TheoryData<SampleType> Types => [.. Enum.GetValues<SampleType>()];

    [Theory]
    [MemberData(nameof(Types))]
    public void Widen_AnyLengthAndExtremeValues_EqualsPlainConversion(SampleType type)
    {
        var (low, high) = type switch
        {
            SampleType.Int16 => (short.MinValue, short.MaxValue),
            SampleType.Uint16 => (0, ushort.MaxValue),
            SampleType.Float32 => (-(1 << 24), 1 << 24),
            _ => (int.MinValue, int.MaxValue),
        };
        var random = new Random(1);
        for (var length = 1; length < 140; length++)
        {
            var values = Enumerable.Range(0, length)
                .Select(i => (double)(i % 7 == 0 ? low : i % 7 == 1 ? high : random.Next(low, high))).ToArray();
            var bytes = Rig.Pack(values, type);
            var widened = new double[length];
            SampleKernels.Widen(type, bytes.Span, widened);

            Assert.Equal(values, widened);
            Assert.Equal(bytes.ToByteArray(), SampleKernels.Narrow(type, widened, new byte[4 * length]).ToArray());
        }
    }

    [Fact]
    public async Task Batches_EveryTypeAndAxisOrder_GiveTheBatchFit()
    {
        const int Count = 11;
        var rig = Rig.Digitiser;
        await using var server = await TestServer.StartAsync(rig);
        using var stream = await server.OpenAsync();
        var batches = Enum.GetValues<SampleType>().SelectMany(type => Orders.Select(axes => (type, axes)))
            .Select((form, i) => new Batch
            {
                First = i * Count,
                Count = Count,
                SampleType = form.type,
                Axes = { form.axes },
                Data = Rig.Pack(Transpose(rig.Values(i * Count, Count), [Count, 2, 37], form.axes), form.type),
            });

        Expect.Counts(await stream.SettleAsync([.. batches]), accepted: 30 * Count);
        Expect.SameAs(rig.Fit(0, 30 * Count), await server.EstimateAsync());
    }

    [Fact]
    public async Task Fragments_ShuffledOverlappingAndRepeated_GiveTheBatchFit()
    {
        var (rig, random) = (Rig.Digitiser, new Random(2));
        var fragments = new List<Fragment>();
        for (var number = 0; number < 100; number++)
        {
            for (int offset = 0, step; offset < 37; offset += step)
            {
                step = random.Next(1, 20);
                var times = Math.Min(step + random.Next(3), 37 - offset);
                var fragment = rig.Fragment(number, offset, times);
                if (random.Next(2) == 0)
                {
                    var block = rig.Values(number, 1).Chunk(37).SelectMany(column => column.Skip(offset).Take(times)).ToArray();
                    fragment.Axes.Add([Axis.Time, Axis.Column]);
                    fragment.SampleType = SampleType.Int16;
                    fragment.Data = Rig.Pack(Transpose(block, [1, 2, times], Orders[1]), SampleType.Int16);
                }

                fragments.AddRange(Enumerable.Repeat(fragment, random.Next(1, 3)));
            }
        }

        await using var server = await TestServer.StartAsync(rig);
        using var stream = await server.OpenAsync();
        foreach (var fragment in fragments.OrderBy(_ => random.Next()))
        {
            await stream.SendAsync(fragment);
        }

        Assert.Equal(100, (await stream.SettleAsync()).Accepted);
        Assert.Equal(0, server.Live.OpenTrajectories);
        Expect.SameAs(rig.Fit(0, 100), await server.EstimateAsync());
    }

    [Theory]
    [InlineData(SampleType.Int16, 37 + 5, short.MaxValue, true)]
    [InlineData(SampleType.Uint16, 36, 0, true)]
    [InlineData(SampleType.Int16, 37, short.MaxValue, false)]
    [InlineData(SampleType.Int32, 5, short.MaxValue, true)]
    [InlineData(SampleType.Int32, 5, short.MaxValue + 1, false)]
    public async Task Batch_KeptSampleAtAnEndOfItsRange_IsClipped(SampleType type, int index, double value, bool clipped)
    {
        var values = Rig.Digitiser.Values(0, 40);
        for (var shot = 0; shot < 40; shot++)
        {
            values[(shot * 74) + index] = value;
        }

        await using var server = await TestServer.StartAsync(Rig.Digitiser);
        await server.SendAsync(new Batch { Count = 40, SampleType = type, Data = Rig.Pack(values, type) });

        Assert.Equal(clipped, (await server.EstimateAsync()).Warnings.Any(warning => warning.Code == WarningCodes.Clipped));
    }

    [Theory]
    [InlineData(0, 8191, 1)]
    [InlineData(1, 2047, 16)]
    public async Task Clipped_NarrowConverter_IsTheSameHoweverTheShotsTravel(int column, int rail, int code)
    {
        // The noise has 500 codes, so the rail is two deviations above the offset.
        double[] values =
        [
            .. Rig.Digitiser.Values(0, 120)
                .Select((value, i) => i / 37 % 2 == column ? code * Math.Min(value - 10_000 + rail, rail) : value),
        ];
        Batch BatchOf(int first, int count, Axis[] order) => new()
        {
            First = first,
            Count = count,
            SampleType = SampleType.Int16,
            Axes = { order },
            Data = Rig.Pack(Transpose(values[(74 * first)..(74 * (first + count))], [count, 2, 37], order), SampleType.Int16),
        };
        Fragment FragmentOf(int number, int offset, int times) => new()
        {
            Number = number,
            Offset = offset,
            SampleType = SampleType.Int16,
            Data = Rig.Pack(
                values.Chunk(37).Skip(2 * number).Take(2).SelectMany(c => c.Skip(offset).Take(times)), SampleType.Int16),
        };

        var whole = await WarningAsync([BatchOf(0, 120, Orders[0])], []);

        Assert.Equal(whole, await WarningAsync([.. Orders.Select((order, i) => BatchOf(20 * i, 20, order))], []));
        Assert.Equal(whole, await WarningAsync([], [.. Enumerable.Range(0, 240).Select(i => FragmentOf(i / 2, i % 2 * 19, 19))]));

        static async Task<string> WarningAsync(Batch[] batches, Fragment[] fragments)
        {
            await using var server = await TestServer.StartAsync(Rig.Digitiser);
            using var stream = await server.OpenAsync();
            foreach (var fragment in fragments)
            {
                await stream.SendAsync(fragment);
            }

            Assert.Equal(120, (await stream.SettleAsync(batches)).Accepted);
            var warnings = (await server.EstimateAsync()).Warnings;
            return Assert.Single(warnings, warning => warning.Code == WarningCodes.Clipped).Message;
        }
    }

    [Fact]
    public async Task Batches_WithSettingsAndAverages_ReachTheirOwnStatistics()
    {
        await using var server = await TestServer.StartAsync(Rig.TwoSettings);
        await server.SendAsync(new Batch(Rig.Qubit.Batch(0, 40)) { Setting = "a" });
        await server.SendAsync(new Batch(Rig.Qubit.Batch(40, 3)) { Setting = "b", Averages = 100 });
        var unnamed = await server.SendAsync(Rig.Qubit.Batch(0, 1));

        var traces = (await server.Monitor.MeanTraceAsync(new MeanTraceRequest { Experiment = "q" }).Soon()).Traces;
        Assert.Equal([("a", 40), ("b", 300)], traces.Select(trace => (trace.Setting, trace.Shots)));
        Assert.Contains("'a', 'b'", unnamed.Rejections.Single().Reason, StringComparison.Ordinal);
    }

    /// <summary>From [shot, column, time] to another order, by sorting on the indices.</summary>
    private static IEnumerable<double> Transpose(double[] values, int[] shape, Axis[] order)
    {
        int Index(int flat, Axis axis) =>
            axis == Axis.Shot ? flat / (shape[1] * shape[2]) : axis == Axis.Column ? flat / shape[2] % shape[1] : flat % shape[2];
        return Enumerable.Range(0, values.Length).OrderBy(i => (Index(i, order[0]), Index(i, order[1]), Index(i, order[2])))
            .Select(i => values[i]);
    }
}
