using System.Text;
using System.Text.Json.Serialization;
using OnlineSme.Store;

namespace OnlineSme.Cluster.Broker;

/// <summary>
/// The keys of the bucket. Those under "index" are small JSON values that every node watches. Those under "data" are the
/// pieces of large values, which a node fetches only if it needs them.
/// </summary>
internal static class Keys
{
    public const string Index = "index.>";

    /// <summary>Written to find out whether data can be, and never read.</summary>
    public const string Probe = "data.probe";

    /// <summary>The runs whose parts are exchanged: the current one and those just before. They take turns at the keys.</summary>
    public const int OpenRuns = ClusterTables.KeptParts + 1;

    public static string Node(string store) => $"index.node.{store}";

    /// <summary>A dot would split the key, and no name has an equals sign.</summary>
    public static string Experiment(string name) => $"index.experiment.{name.Replace('.', '=')}";

    public static string Deleted(string id) => $"index.deleted.{id}";

    public static string Part(PartEntry part) => Invariant($"index.part.{part.Experiment}.{part.Store}.{part.Run % OpenRuns}");

    public static string State(PartEntry part, int side) =>
        Invariant($"data.part.{part.Experiment}.{part.Store}.{part.Run % OpenRuns}.{side}");

    public static string Counts(string id, string store) => $"index.part.{id}.{store}.counts";

    public static string CountData(string id, string store) => $"data.part.{id}.{store}.counts";

    public static string Definition(string id) => $"data.model.{id}";

    /// <summary>All that can go when an experiment is deleted.</summary>
    public static string[] Remains(string id) => [$"index.part.{id}.>", $"data.part.{id}.>", $"data.model.{id}.>"];
}

/// <summary>Where the pieces of a large value are, and what they must add up to.</summary>
internal sealed record Blob(string Key, int Length, string Sha256);

/// <summary>A node's heartbeat, under the id of its store.</summary>
/// <param name="Name">Its label.</param>
/// <param name="Instance">Random for each start of the process.</param>
/// <param name="Behind">The experiments for which it holds more than it has published. Its other parts are current.</param>
/// <param name="Left">Whether it has stopped in good order.</param>
internal sealed record NodeEntry(string Name, string Instance, string[] Behind, bool Left);

/// <summary>Which experiment has a name, and its run. Changed only by compare-and-swap.</summary>
/// <param name="Name">The name.</param>
/// <param name="Id">The experiment.</param>
/// <param name="Run">Its current run, which never falls.</param>
/// <param name="Refilled">Whether the run comes from a node's store, and not from a reset just now.</param>
/// <param name="Created">When it was made.</param>
/// <param name="Definition">The model text and the basis.</param>
internal sealed record ExperimentEntry(string Name, string Id, long Run, bool Refilled, DateTimeOffset Created, Blob Definition)
{
    public static byte[] Pack(StoredDefinition definition)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, Encoding.UTF8);
        writer.Write(definition.ModelText);
        writer.Write(definition.Basis);
        return bytes.ToArray();
    }

    public StoredDefinition Unpack(byte[] packed)
    {
        using var reader = new BinaryReader(new MemoryStream(packed), Encoding.UTF8);
        var text = reader.ReadString();
        return new StoredDefinition(Id, Name, text, packed[(int)reader.BaseStream.Position..], Created);
    }
}

/// <summary>All that one store has committed to one run. The counts are as in <see cref="StoredPart"/>.</summary>
internal sealed record PartEntry(
    string Experiment,
    string Store,
    string Node,
    string Instance,
    long Run,
    DateTimeOffset Started,
    long Shots,
    long Rejected,
    long Duplicates,
    long Abandoned,
    long NextRun,
    long LateShots)
{
    /// <summary>The saved estimator, once it is published.</summary>
    public Blob? State { get; init; }

    /// <summary>Grows with every commit that changes a count.</summary>
    [JsonIgnore]
    public long Version => Shots + Rejected + Duplicates;
}

/// <summary>Says that a store has published the shots of its ended runs, and under which revision.</summary>
internal sealed record CountsEntry(ulong Revision);

/// <summary>A value of the index, with the revision and the time that the broker gave it.</summary>
internal sealed record Seen<T>(T Value, ulong Revision, DateTimeOffset Written);
