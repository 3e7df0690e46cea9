using System.Globalization;
using Google.Protobuf;
using Grpc.Core;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Memory;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.V1;
using Xunit.Abstractions;

namespace OnlineSme.Server.Tests;

/// <summary>A measurement of the process's heap, which other tests spoil by the buffers that they leave in pools.</summary>
public sealed class HeapTheoryAttribute : TheoryAttribute
{
    public HeapTheoryAttribute() => Skip = Environment.GetEnvironmentVariable("SME_MEASURE_HEAP") == "1"
        ? null
        : "A measurement: set SME_MEASURE_HEAP=1, and run MemoryTests alone.";
}

/// <summary>It measures the heap of the whole process, so it runs alone.</summary>
[Collection(nameof(MemoryTests))]
[CollectionDefinition(nameof(MemoryTests), DisableParallelization = true)]
public sealed class MemoryTests(ITestOutputHelper log)
{
    private const string Window = "[estimation]\nwindow = 32\n";
    private const string Likelihood = "[estimation]\nlikelihood = true\n";
    private const string Carrier = "carrier = 100\n", Filter = "filter = 'butterworth(4, 40)'\n";
    private const string Readout = Carrier + Filter + "delay = 0.013\ncalibrate = true\noffset = 'detuning'\n";

    [HeapTheory]
    [InlineData("a long record", 2, 100_000, 1, "")]
    [InlineData("a record with much detail", 2, 20_000, 1, "", 60)]
    [InlineData("many settings", 2, 500, 64, "")]
    [InlineData("many levels", 12, 2000, 2, "")]
    [InlineData("a window", 2, 50_000, 1, Window)]
    [InlineData("a window and settings", 2, 2000, 8, Window)]
    [InlineData("the likelihood", 3, 20_000, 1, Likelihood)]
    [InlineData("the likelihood and settings", 2, 5000, 8, Likelihood)]
    [InlineData("a filter", 2, 50_000, 1, "filter = 'butterworth(4, 1000)'\n")]
    [InlineData("a carrier", 2, 100_000, 1, Carrier)]
    [InlineData("a readout", 2, 50_000, 1, Readout)]
    [InlineData("a readout and settings", 2, 2000, 32, Readout)]
    [InlineData("a readout and the likelihood", 2, 20_000, 2, Readout + Likelihood)]
    [InlineData("a filter and the likelihood", 2, 20_000, 2, "filter = 'bessel(4, 500)'\n" + Likelihood)]
    [InlineData("a calibrated mixer", 2, 20_000, 4, "detection = 'heterodyne'\ncalibrate = true\n" + Window)]
    [InlineData("a moving offset", 2, 50_000, 8, Carrier + "offset = 'detuning * cos(t)'\n")]
    public async Task Estimate_CoversThePeakOfTheHeap_AndIsNotFarAbove(
        string kind, int levels, int samples, int settings, string more, int detuning = 2)
    {
        var text = Cavity(levels, samples, settings, detuning) + more;
        var model = Model.Parse(text);
        var shots = Simulate(model);
        await using var server = await TestServer.StartAsync(new ServerLimits { PreparationTime = Timeout.InfiniteTimeSpan });
        await server.SendAsync(Rig.Qubit.Batch(0, 10));
        var before = Heap();
        var peak = 0L;

        var use = UseAsync(server, text, shots);
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(100));
        do
        {
            peak = Math.Max(peak, Heap() - before);
        }
        while (await timer.WaitForNextTickAsync() && !use.IsCompleted);
        await use;
        peak = Math.Max(peak, Heap() - before);

        GC.KeepAlive(shots);
        var first = MemoryNeed.Of(model, BasisSize.Probe(model, default)).Peak;
        var last = MemoryNeed.Of(server.Server.Registry.Find("m").Prepared).Peak;
        log.WriteLine($"{kind}: {peak / 1e6:0} MB measured, {first / 1e6:0} MB estimated, {last / 1e6:0} MB once prepared");

        // The server sets room aside for the shots on their way. The upper bound allows for a peak between two looks, and
        // for pooled buffers of earlier tests that are freed meanwhile.
        Assert.All([first, last], estimate => Assert.InRange(estimate, peak - (8 << 20), (3 * peak) + (32 << 20)));
    }

    [Fact]
    public async Task Create_BeyondTheMemory_IsRefused_UntilAnotherIsDeleted_ButWhatIsStoredStarts()
    {
        var text = Cavity(2, 20_000, 1) + Window;
        var need = MemoryNeed.Of(new PreparedModel(Model.Parse(text)));
        var room = MemoryBudget.HeapFor(need.Peak + (need.Run / 2));
        await using var server = await TestServer.StartBareAsync(new ServerOptions { Limits = new() { MemoryBytes = room } });
        Task CreateAsync(string name) => server.Experiments.CreateAsync(new() { Name = name, ModelText = text }).Soon();

        await CreateAsync("first");
        var message = await Expect.RefusalAsync(
            StatusCode.ResourceExhausted, ErrorCodes.OutOfMemory, () => CreateAsync("second"));
        Assert.Matches(@"needs about \d+ MB", message);
        await server.CreateAsync("q", Rig.Qubit);
        await server.Experiments.DeleteAsync(new DeleteRequest { Name = "first" }).Soon();
        await CreateAsync("second");

        await server.RestartAsync(options => options with { Limits = new() { MemoryBytes = 1 } });
        await CreateAsync("second");
        Assert.Equal(0, (await server.EstimateAsync(experiment: "second")).Shots);
    }

    [Fact]
    public void Model_WhoseBasisWouldNotFit_IsRefusedWithoutBeingPrepared()
    {
        var limits = new ServerLimits { MemoryBytes = 250_000_000 };
        var budget = new MemoryBudget(new ExperimentTable(limits, new PreparationTable()), limits, () => 1);

        Assert.True(budget.Prepare(Model.Parse(Cavity(2, 100_000, 1)), () => true, default));
        var refusal = Assert.Throws<RequestException>(
            () => budget.Prepare(Model.Parse(Cavity(2, 100_000, 1, detuning: 60)), () => true, default));
        Assert.Equal(ErrorCodes.OutOfMemory, refusal.Code);
    }

    [Fact]
    public async Task OutOfMemory_InAPreparationOrAnExperiment_IsNamed()
    {
        await using var server = await TestServer.StartAsync();
        server.ExpectedError = nameof(OutOfMemoryException);

        await Expect.RefusalAsync(
            StatusCode.ResourceExhausted,
            ErrorCodes.OutOfMemory,
            () => server.Server.Registry.Preparer.RunAsync(_ => TooLarge(), default).Soon());
        var message = await Expect.RefusalAsync(
            StatusCode.FailedPrecondition, ErrorCodes.ExperimentFailed, () => server.UseRunAsync(_ => TooLarge()).Soon());
        Assert.Contains("ran out of memory", message, StringComparison.Ordinal);
        await Expect.RefusalAsync(
            StatusCode.ResourceExhausted,
            ErrorCodes.OutOfMemory,
            () => new OnlineSme.Ingest.Services.MemoryInterceptor().UnaryServerHandler<string, double[]>(
                "", null!, (_, _) => Task.FromResult(TooLarge())));

        // No array can be this long, so the runtime refuses without trying.
        static double[] TooLarge() => new double[int.MaxValue];
    }

    /// <summary>Apart from the measurement, which is to leave out the simulator's memory.</summary>
    private static ByteString[] Simulate(Model model)
    {
        var shots = new double[24 * model.ShotLength];
        new Simulation.Simulator(model, [0.7, 0.9], seed: 1).Next(shots);
        return [.. shots.Chunk(model.ShotLength).Select(shot => Rig.Pack(shot))];
    }

    private static long Heap()
    {
        GC.Collect();
        return GC.GetGCMemoryInfo(GCKind.FullBlocking).PromotedBytes;
    }

    /// <summary>Makes the experiment, gives every setting shots until a window is full, and has them reviewed.</summary>
    private static async Task UseAsync(TestServer server, string text, ByteString[] shots)
    {
        var experiment = await server.Server.CreateAsync("m", text);
        var settings = experiment.Settings;
        using var stream = await server.OpenAsync(experiment: "m");
        var count = Math.Max(settings.Count, text.Contains(Likelihood, StringComparison.Ordinal) ? 320 : 64);
        for (var i = 0; i < count; i++)
        {
            var setting = settings[i % settings.Count];
            var batch = new Batch { First = i, Count = 1, Setting = setting, Data = shots[i % shots.Length] };
            Expect.Counts(await stream.SettleAsync(batch), accepted: 1);
        }

        await TestCluster.UntilAsync(() => server.EstimateAsync(experiment: "m"), estimate => estimate.Reviewed);
    }

    /// <summary>The drive couples every element of the density matrix, so none can be left out.</summary>
    /// <remarks>The channel comes last, so that more of its keys may follow.</remarks>
    private static string Cavity(int levels, int samples, int settings, int detuning = 2) => string.Create(
        CultureInfo.InvariantCulture,
        $$"""
        [parameters]
        detuning = { min = -{{detuning}}, max = {{detuning}} }
        kappa = { min = 0.2, max = 2 }
        [definitions]
        a = "destroy({{levels}})"
        [system]
        hamiltonian = "detuning * dag(a) * a + 0.6 * (a + dag(a))"
        initial_state = "basis({{levels}}, 0)"
        [record]
        dt = {{5.0 / samples}}
        samples = {{samples}}
        {{string.Concat(Enumerable.Range(0, settings).Select(i => $"[settings.s{i}]\n"))}}
        [[channels]]
        operator = "sqrt(kappa) * a"

        """);
}
