using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.Tests.Fixtures;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>What the fixtures of stores do with a server.</summary>
internal static class FixtureSteps
{
    /// <summary>Sends one batch for each stretch of rows with the same setting and averages.</summary>
    public static async Task SendAsync(this TestServer server, string experiment, Model model, FixtureRow[] rows)
    {
        var batches = new List<Batch>();
        for (var first = 0; first < rows.Length; first += batches[^1].Count)
        {
            var head = rows[first];
            var alike = rows[first..].TakeWhile(row => row.Setting == head.Setting && row.Averages == head.Averages).ToList();
            batches.Add(new Batch
            {
                First = first,
                Count = alike.Count,
                Setting = model.Settings[head.Setting],
                Averages = head.Averages,
                SampleType = SampleType.Float32,
                Data = Rig.Pack(alike.SelectMany(row => row.Samples), SampleType.Float32),
            });
        }

        using var stream = await server.OpenAsync(Guid.NewGuid().ToString(), experiment: experiment);
        Expect.Counts(await stream.SettleAsync([.. batches]), accepted: rows.Length);
    }

    public static async Task<Model> ModelAsync(this TestServer server, string experiment) =>
        Model.Parse((await server.Experiments.GetAsync(new GetExperimentRequest { Name = experiment }).Soon()).ModelText);

    /// <summary>Records each estimator that the model turns on. Run 0 is the current one.</summary>
    public static async Task RecordAsync(
        this TestServer server, FixtureResults results, string stage, string experiment, long run = 0)
    {
        var options = (await server.ModelAsync(experiment)).Estimation;
        string?[] estimators = ["contrast", options.Window > 0 ? "window" : null, options.Likelihood ? "likelihood" : null];
        foreach (var estimator in estimators.OfType<string>())
        {
            var estimate = await TestCluster.UntilAsync(
                () => server.EstimateAsync(estimator, run, experiment), seen => seen.Reviewed);
            results.Add($"{stage} {experiment}, run {estimate.Run}", estimator, Recorded(estimate));
        }
    }

    /// <summary>Leaves out a cluster's own warnings, which depend on the moment.</summary>
    public static RecordedEstimate Recorded(V1.Estimate estimate) => new(
        estimate.Shots,
        estimate.Usable,
        [.. estimate.Warnings.Select(warning => warning.Code).Where(WarningCodes.All.Contains)],
        [.. estimate.Parameters.Where(parameter => parameter.HasValue).Select(parameter => parameter.Value)],
        [.. estimate.Parameters.Where(parameter => parameter.HasStandardError).Select(parameter => parameter.StandardError)],
        [.. estimate.Covariance.SelectMany(row => row.Values)],
        [.. estimate.DriftAlarms.Select(alarm => new DriftAlarm(alarm.DetectedAt, alarm.ChangedAt, alarm.Parameters))]);

    public static async Task StopAndCopyToAsync(this TestServer server, string folder)
    {
        server.Sql("VACUUM");
        await server.StopAsync();
        File.Copy(Path.Combine(server.Folder, ExperimentStore.FileName), Path.Combine(folder, ExperimentStore.FileName));
    }
}
