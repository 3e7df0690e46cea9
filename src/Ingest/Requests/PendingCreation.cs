using Google.Protobuf.WellKnownTypes;

namespace OnlineSme.Ingest.Requests;

/// <summary>One request for an experiment, from its arrival until the experiment exists or the request has failed.</summary>
internal sealed class PendingCreation(string name, string modelText, DateTimeOffset started)
{
    private volatile string obstacle = "";

    public string Name => name;

    public string ModelText => modelText;

    /// <summary>The experiment's id, if the cluster has it already and this node is taking it up.</summary>
    public string? Id { get; init; }

    /// <summary>Whether it waits for a broker that is away, and so may take any time.</summary>
    public bool AwaitsBroker { get; init; }

    /// <summary>Why it cannot go on, or empty.</summary>
    public string Obstacle { get => obstacle; set => obstacle = value; }

    public V1.Preparation ToMessage() => new() { Name = name, Started = started.ToTimestamp(), Obstacle = obstacle };
}
