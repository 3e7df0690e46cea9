using System.Diagnostics.Metrics;
using OnlineSme.Ingest.Context;

namespace OnlineSme.Ingest.Live;

/// <summary>The gauges that are read from the experiments when metrics are collected.</summary>
internal static class ExperimentGauges
{
    public static void AddTo(Meter meter, Func<IEnumerable<LiveExperiment>> experiments)
    {
        Gauge("sme.run", "{run}", "The number of the current run.", experiment => experiment.Latest.Run);
        Gauge("sme.run.shots", "{shot}", "Shots in the current run.", experiment => experiment.Latest.Shots);
        Gauge(
            "sme.estimate.usable",
            null,
            "1 while the contrast estimate is usable.",
            experiment => experiment.Latest.Estimates[0].Usable ? 1 : 0);
        Gauge(
            "sme.experiment.failed", null, "1 if the experiment has stopped.", experiment => experiment.Failure is null ? 0 : 1);
        Gauge("sme.sources.connected", "{source}", "Sources that have a stream.", experiment => experiment.ConnectedSources);
        Gauge("sme.trajectories.open", "{trajectory}", "Unfinished trajectories.", experiment => experiment.OpenTrajectories);
        Gauge("sme.queue.size", "By", "Samples that wait to be accumulated.", experiment => experiment.Worker.QueuedBytes);

        void Gauge(string name, string? unit, string description, Func<LiveExperiment, long> read) => meter.CreateObservableGauge(
            name,
            () => experiments().Select(experiment => new Measurement<long>(read(experiment), ServerMetrics.Tag(experiment.Name))),
            unit,
            description);
    }
}
