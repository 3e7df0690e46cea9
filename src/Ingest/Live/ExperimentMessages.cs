using Google.Protobuf.WellKnownTypes;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.Store;

namespace OnlineSme.Ingest.Live;

/// <summary>Describes experiments to clients.</summary>
internal static class ExperimentMessages
{
    /// <summary>All but the model's text and the runs.</summary>
    public static V1.Experiment Summarise(LiveExperiment experiment, RunState run)
    {
        var model = experiment.Model;
        var summary = new V1.Experiment
        {
            Name = experiment.Name,
            Id = experiment.Id,
            Run = run.Number,
            RunId = experiment.RunId(run.Number, run.Started),
            Columns = { model.Columns },
            Samples = model.Record.Samples,
            Settings = { model.Settings },
            Parameters = { model.Parameters.Select(ToMessage) },
            Derived = { model.Derived.Select(quantity => new V1.DerivedQuantity { Name = quantity.Name, Unit = quantity.Unit }) },
            Controls = { model.Controls.Select(ToMessage) },
            Readout = model.HasReadout,
            Estimators = { experiment.Latest.Estimates.Select(estimate => estimate.Estimator.Name()) },
            Dt = model.Record.Dt,
            TimeUnit = model.TimeUnit,
            Created = experiment.Definition.Created.ToTimestamp(),
            Shots = run.Shots,
            Rejected = run.Rejected,
            Duplicates = run.Duplicates,
            Abandoned = run.Abandoned,
            ConnectedSources = experiment.ConnectedSources,
            Failure = experiment.Failure ?? "",
        };
        experiment.Joint?.AddOthers(summary);
        return summary;
    }

    public static V1.Experiment Describe(LiveExperiment experiment, RunState run, IEnumerable<EndedRun> ended)
    {
        var message = Summarise(experiment, run);
        message.ModelText = experiment.Model.Text;
        message.Runs.AddRange(ended.Where(earlier => earlier.Number < run.Number).Select(ToMessage));
        message.Runs.Add(new V1.Run { Number = run.Number, Started = run.Started.ToTimestamp(), Shots = message.Shots });
        foreach (var listed in message.Runs)
        {
            listed.Id = experiment.RunId(listed.Number, listed.Started.ToDateTimeOffset());
        }

        return message;
    }

    public static V1.Experiment DescribeUnreadable(StoredExperiment stored, string cause) => new()
    {
        Name = stored.Definition.Name,
        Id = stored.Definition.Id,
        Run = stored.Run.Number,
        ModelText = stored.Definition.ModelText,
        Created = stored.Definition.Created.ToTimestamp(),
        Failure = $"The experiment '{stored.Definition.Name}' cannot be continued from the store: {cause}",
    };

    private static V1.Parameter ToMessage(Models.Parameter parameter) => new()
    {
        Name = parameter.Name,
        Unit = parameter.Unit,
        Min = parameter.Min,
        Max = parameter.Max,
        Guess = parameter.Guess,
        Periodic = parameter.Periodic,
        Nuisance = parameter.Nuisance,
        Prior = parameter.Prior is { } prior ? new V1.Prior { Value = prior.Value, Error = prior.Error } : null,
    };

    private static V1.Control ToMessage(Models.Control control) => new()
    {
        Name = control.Name,
        Unit = control.Unit,
        Min = control.Min,
        Max = control.Max,
        Step = control.Step ?? 0,
        Values = { control.Values },
    };

    private static V1.Run ToMessage(EndedRun run) =>
        new() { Number = run.Number, Started = run.Started.ToTimestamp(), Ended = run.Ended.ToTimestamp(), Shots = run.Shots };
}
