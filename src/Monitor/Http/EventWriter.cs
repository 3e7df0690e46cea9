using System.Buffers;
using System.Text.Json;
using OnlineSme.Ingest;
using OnlineSme.Ingest.Runs;
using OnlineSme.V1;

namespace OnlineSme.Monitoring.Http;

/// <summary>Writes the events of one stream, and remembers what its reader has been told.</summary>
/// <param name="registry">The server's experiments.</param>
/// <param name="wanted">The names to follow, whether they exist yet or not. None means all.</param>
/// <param name="output">The response's body.</param>
internal sealed class EventWriter(ExperimentRegistry registry, IReadOnlySet<string> wanted, IBufferWriter<byte> output)
{
    private Dictionary<string, (V1.Experiment Summary, Snapshot? Snapshot)>? told;
    private List<Preparation> toldPreparing = [];

    public void WriteStatus() => Write("status"u8, json =>
    {
        json.WriteString("time", registry.Server.Time.GetUtcNow().UtcDateTime);
        json.WriteString("store_failure", registry.Server.StoreFailure);
    });

    public void WriteChanges()
    {
        var snapshots = registry.Experiments.ToDictionary(experiment => experiment.Id, experiment => experiment.Latest);
        var list = registry.ListAll();
        var summaries = list.Experiments.Where(summary => IsWanted(summary.Name)).ToList();
        var preparing = list.Preparing.Where(preparation => IsWanted(preparation.Name)).ToList();
        if (!preparing.SequenceEqual(toldPreparing))
        {
            toldPreparing = preparing;
            Write("preparing"u8, json => json.WriteObjects("preparing", preparing, MessageJson.WritePreparation));
        }

        if (told?.Count != summaries.Count || summaries.Any(summary => !told.ContainsKey(summary.Name)))
        {
            Write("names"u8, json => json.WriteStrings("names", summaries.Select(summary => summary.Name)));
        }

        var before = told;
        told = new(summaries.Count);
        foreach (var summary in summaries)
        {
            // A stopped experiment has no estimate here, as over gRPC: its last one would pass for current.
            var snapshot = summary.Failure.Length == 0 ? snapshots.GetValueOrDefault(summary.Id) : null;
            told[summary.Name] = (summary, snapshot);
            if (before is null || !before.TryGetValue(summary.Name, out var old)
                || !ReferenceEquals(old.Snapshot, snapshot) || !old.Summary.Equals(summary))
            {
                Write("experiment"u8, json => WriteExperiment(json, summary, snapshot));
            }
        }
    }

    private static void WriteExperiment(Utf8JsonWriter json, V1.Experiment summary, Snapshot? snapshot)
    {
        MessageJson.WriteExperiment(json, summary);
        json.WriteEstimates(snapshot?.Estimates.Select(estimate => snapshot.ToMessage(estimate.Estimator)) ?? []);
        if (snapshot is { Shots: > 0, Latency.Ticks: > 0 })
        {
            json.WriteNumber("latency_seconds", snapshot.Latency.TotalSeconds);
        }
        else
        {
            json.WriteNull("latency_seconds");
        }
    }

    private bool IsWanted(string name) => wanted.Count == 0 || wanted.Contains(name);

    /// <summary>The writer escapes line breaks, so no text can start another event.</summary>
    private void Write(ReadOnlySpan<byte> name, Action<Utf8JsonWriter> writeFields)
    {
        output.Write("event: "u8);
        output.Write(name);
        output.Write("\ndata: "u8);
        using (var json = new Utf8JsonWriter(output))
        {
            json.WriteStartObject();
            writeFields(json);
            json.WriteEndObject();
        }

        output.Write("\n\n"u8);
    }
}
