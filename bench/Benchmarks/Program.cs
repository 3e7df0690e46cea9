using OnlineSme.Benchmarks;
using OnlineSme.Benchmarks.Faults;
using OnlineSme.Benchmarks.Speed;
using OnlineSme.Benchmarks.Validation;
using OnlineSme.Benchmarks.Wire;

if (args is ["discard" or "echo"])
{
    await BareEndpoint.ServeAsync(echo: args[0] == "echo");
    return 0;
}

if (args is ["feed", var address, var records])
{
    await Feeder.RunAsync(address, records);
    return 0;
}

Dictionary<string, Func<Task>> speed = new()
{
    ["update"] = UpdateBenchmark.RunAsync,
    ["trajectories"] = TrajectoryBenchmark.RunAsync,
    ["every-shot"] = IngestBenchmark.EveryShotAsync,
    ["ingest"] = IngestBenchmark.SustainedAsync,
    ["carrier"] = async () =>
    {
        await DemodulationBenchmark.RunAsync();
        await CarrierBenchmark.RunAsync();
    },
    ["sweep"] = SweepBenchmark.RunAsync,
    ["python"] = IngestBenchmark.FromPythonAsync,
    ["latency"] = LatencyBenchmark.RunAsync,
    ["growth"] = () => Task.Run(GrowthBenchmark.Run),
    ["start-up"] = StartUpBenchmark.RunAsync,
};
Dictionary<string, Action> studies = new()
{
    ["false-warnings"] = WarningStudy.RightModels,
    ["watched"] = () => WarningStudy.WatchedRuns(OnlineSme.EstimatorKind.Contrast),
    ["watched-likelihood"] = () => WarningStudy.WatchedRuns(OnlineSme.EstimatorKind.Likelihood),
    ["wander"] = WarningStudy.WanderingOffset,
    ["bias"] = WarningStudy.MillionShots,
    ["imperfections"] = ImperfectionStudy.Sweep,
    ["short-runs"] = ImperfectionStudy.ShortRuns,
    ["suggestions"] = SuggestionStudy.Run,
    ["drift"] = DriftStudy.Run,
    ["filtered-likelihood"] = FilteredLikelihoodStudy.Run,
};
if (args.Except(speed.Keys).Except(studies.Keys).Any())
{
    Console.Error.WriteLine($"Benchmarks, all by default: {string.Join(' ', speed.Keys)}");
    Console.Error.WriteLine($"Studies: {string.Join(' ', studies.Keys)}");
    return 2;
}

Report.Machine();
foreach (string name in args.Length > 0 ? args : [.. speed.Keys])
{
    await (speed.TryGetValue(name, out Func<Task>? benchmark) ? benchmark() : Task.Run(studies[name]));
}

return 0;
