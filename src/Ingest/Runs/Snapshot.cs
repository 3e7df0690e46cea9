using Google.Protobuf.WellKnownTypes;
using OnlineSme.Ingest.Wire;

namespace OnlineSme.Ingest.Runs;

/// <summary>An experiment's estimates at one moment. Immutable.</summary>
internal sealed record Snapshot
{
    public required string Experiment { get; init; }

    public required long Run { get; init; }

    public string RunId { get; init; } = "";

    public required DateTimeOffset Time { get; init; }

    /// <summary>One for each estimator that is on, starting with the contrast.</summary>
    public required IReadOnlyList<Estimate> Estimates { get; init; }

    /// <summary>Whether the last review covered every shot.</summary>
    public required bool Reviewed { get; init; }

    public long Rejected { get; init; }

    public long Duplicates { get; init; }

    public long Abandoned { get; init; }

    /// <summary>The <see cref="RunState.Version"/> that it shows.</summary>
    public long Version { get; init; }

    /// <summary>The longest that the latest shots waited, from their arrival, for an estimate.</summary>
    public TimeSpan Latency { get; init; }

    /// <summary>The machines behind a joint estimate.</summary>
    public IReadOnlyList<V1.Node> Nodes { get; init; } = [];

    /// <summary>All the shots of the run.</summary>
    public long Shots => Estimates[0].Shots;

    public Estimate this[EstimatorKind kind] => Estimates.First(estimate => estimate.Estimator == kind);

    /// <summary>A new message, with the live fields.</summary>
    public V1.Estimate ToMessage(EstimatorKind kind)
    {
        var message = this[kind].ToMessage();
        (message.Experiment, message.Run, message.Time) = (Experiment, Run, Timestamp.FromDateTimeOffset(Time));
        (message.Rejected, message.Duplicates, message.Abandoned) = (Rejected, Duplicates, Abandoned);
        (message.Reviewed, message.RunShots) = (Reviewed, Shots);
        message.RunId = RunId;
        message.Nodes.AddRange(Nodes);
        return message;
    }

    /// <summary>The same without its matrices, as the history holds it.</summary>
    public V1.Estimate ToHistoryPoint(EstimatorKind kind)
    {
        var message = ToMessage(kind);
        message.VHat.Clear();
        message.Covariance.Clear();
        return message;
    }
}
