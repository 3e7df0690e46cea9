using System.Text.Json;

namespace OnlineSme.Tests.Fixtures;

/// <summary>
/// The estimates that a fixture gives at each stage of a test. Those of the build that wrote it are kept beside it.
/// </summary>
internal sealed class FixtureResults
{
    /// <summary>Starts the name of each stage at which no shot has been added and nothing has been merged.</summary>
    public const string Opened = "opened";

    private const string FileName = "expected.json";

    /// <summary>In standard errors. A fit converges to a thousandth of one, so two agree to about twice that.</summary>
    private const double SameFit = 0.003;

    /// <summary>
    /// In standard errors. The one-pass likelihood depends a little on where its epochs begin, which a build may choose.
    /// A shift of this size takes the coverage of a 95% interval to 94.9%.
    /// </summary>
    private const double OtherEpochs = 0.1;

    private static readonly JsonSerializerOptions Json = new() { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower };

    private readonly List<Entry> entries = [];

    public void Add(string stage, string estimator, RecordedEstimate estimate) => entries.Add(new(stage, estimator, estimate));

    public void WriteTo(string folder) => File.WriteAllText(
        Path.Combine(folder, FileName),
        $"[\n{string.Join(",\n", entries.Select(entry => JsonSerializer.Serialize(entry, Json)))}\n]\n");

    public void AssertSameAsIn(string folder)
    {
        Entry[] recorded = JsonSerializer.Deserialize<Entry[]>(File.ReadAllText(Path.Combine(folder, FileName)), Json)!;
        Assert.NotEmpty(recorded);
        Assert.Equal(recorded.Select(Label), entries.Select(Label));
        string[] differences = [.. recorded.Zip(entries, Differences).SelectMany(lines => lines)];
        Assert.True(differences.Length == 0, string.Join('\n', differences));
    }

    private static string Label(Entry entry) => $"{entry.Stage}, {entry.Estimator}";

    private static IEnumerable<string> Differences(Entry recorded, Entry actual)
    {
        bool opened = recorded.Stage.StartsWith(Opened, StringComparison.Ordinal);
        double fraction = recorded.Estimator == "likelihood" && !opened ? OtherEpochs : SameFit;
        var differences = recorded.Estimate.Differences(actual.Estimate, fraction);

        // Saved alarms must come back as they were. The shot at which a new one is raised is for each build to choose.
        if (opened && Alarms(recorded) != Alarms(actual))
        {
            differences = differences.Append($"the alarms {Alarms(recorded)} became {Alarms(actual)}");
        }

        return differences.Select(difference => $"{Label(recorded)}: {difference}");
    }

    private static string Alarms(Entry entry) => JsonSerializer.Serialize(entry.Estimate.Alarms, Json);

    private sealed record Entry(string Stage, string Estimator, RecordedEstimate Estimate);
}
