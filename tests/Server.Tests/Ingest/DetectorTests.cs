using OnlineSme.Ingest.Wire;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

/// <summary>Models with a real detector give through the server what the library gives for the same rows.</summary>
public sealed class DetectorTests
{
    private static readonly Dictionary<string, Rig> Rigs = new()
    {
        [nameof(Rig.Carrier)] = Rig.Carrier,
        [nameof(Rig.TwoConverters)] = Rig.TwoConverters,
        [nameof(Rig.Baseband)] = Rig.Baseband,
    };

    public static TheoryData<string> Detectors => [.. Rigs.Keys];

    [Theory]
    [MemberData(nameof(Detectors))]
    public async Task Shots_InBatchesAndFragmentsAcrossARestart_GiveTheBatchFitOfEveryEstimator(string detector)
    {
        var rig = Rigs[detector];
        await using var server = await TestServer.StartAsync(rig);
        await server.SendAsync(Counts(rig, 0, 101, SampleType.Int16));
        await server.SendAsync(Counts(rig, 101, 49, SampleType.Uint16));
        await server.RestartAsync();
        using var stream = await server.OpenAsync();
        for (var number = 150; number < 200; number++)
        {
            await stream.SendAsync(rig.Fragment(number, 17, rig.Model.Record.Samples - 17));
            await stream.SendAsync(rig.Fragment(number, 0, 17));
        }

        Expect.Counts(await stream.SettleAsync(Counts(rig, 200, 100, SampleType.Int32)), accepted: 150);

        var library = rig.Accumulate(Enumerable.Range(0, 300));
        foreach (var kind in library.Kinds)
        {
            Same(library.Fit(kind), await server.EstimateAsync(kind.Name()));
        }
    }

    [Theory]
    [MemberData(nameof(Detectors))]
    public async Task AveragedRows_AcrossARestart_GiveTheBatchFit(string detector)
    {
        const int Averages = 50;
        var rig = Rigs[detector].WithoutLikelihood();
        await using var server = await TestServer.StartAsync(rig);
        var library = rig.Accumulate([]);
        for (var row = 0; row < 6; row++)
        {
            var shots = Rigs[detector].Values(row * Averages, Averages).Chunk(rig.Model.ShotLength).ToArray();
            double[] mean = [.. shots[0].Select((_, j) => Math.Round(shots.Average(shot => shot[j])))];
            library.Add(mean, averages: Averages);
            var data = Rig.Pack(mean, SampleType.Int16);
            await server.SendAsync(new Batch { Count = 1, Averages = Averages, SampleType = SampleType.Int16, Data = data });
            await (row == 2 ? server.RestartAsync() : Task.CompletedTask);
        }

        foreach (var kind in library.Kinds)
        {
            Same(library.Fit(kind), await server.EstimateAsync(kind.Name()));
        }
    }

    [NatsTheory]
    [MemberData(nameof(Detectors))]
    public async Task TwoNodes_OneOfThemRestarted_GiveTheMergedFitOfEveryEstimator(string detector)
    {
        var rig = Rigs[detector];
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2, rig);
        await nodes[0].SendAsync(Counts(rig, 0, 140, SampleType.Int16));
        await nodes[1].SendAsync(Counts(rig, 140, 60, SampleType.Int16));
        await nodes[1].RestartAsync();
        await nodes[1].SendAsync(Counts(rig, 200, 100, SampleType.Uint16));

        // Each window holds all of its node's shots, so the joint one is the contrast of all.
        var whole = rig.Fit(0, 300);
        Estimator[] parts = [rig.Accumulate(Enumerable.Range(0, 140)), rig.Accumulate(Enumerable.Range(140, 160))];
        var merged = Estimator.Merge(parts[0].Prepared, parts.Select(part => (ReadOnlyMemory<byte>)part.Save()));
        foreach (var node in nodes)
        {
            Same(whole, await CountAsync(node, 300));
            Same(whole, await node.EstimateAsync(EstimatorKind.Window.Name()));
            Same(merged.Fit(EstimatorKind.Likelihood), await node.EstimateAsync(EstimatorKind.Likelihood.Name()));
        }
    }

    [Theory]
    [InlineData(SampleType.Int16, short.MaxValue)]
    [InlineData(SampleType.Uint16, ushort.MaxValue)]
    public async Task Counts_DemodulatedAsTheyCame_AreSeenToClip(SampleType type, double rail)
    {
        var rig = Rig.TwoConverters.WithoutLikelihood();
        var values = Rig.TwoConverters.Values(0, 40);
        for (var shot = 0; shot < 40; shot++)
        {
            values[((shot + 1) * rig.Model.ShotLength) - 1] = rail;
        }

        await using var server = await TestServer.StartAsync(rig);
        await server.SendAsync(new Batch { Count = 40, SampleType = type, Data = Rig.Pack(values, type) });

        Assert.Contains((await server.EstimateAsync()).Warnings, warning => warning.Code == WarningCodes.Clipped);
    }

    private static Batch Counts(Rig rig, int first, int count, SampleType type) =>
        new() { First = first, Count = count, SampleType = type, Data = Rig.Pack(rig.Values(first, count), type) };

    private static void Same(Estimate library, V1.Estimate live)
    {
        Assert.True(library.Usable, string.Join('\n', library.Warnings));
        Assert.Equal(library.Warnings.Select(warning => warning.Code), live.Warnings.Select(warning => warning.Code));
        Expect.SameAs(library, live);
    }
}
