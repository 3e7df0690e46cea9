using System.Text.Json;
using System.Text.Json.Serialization;

namespace OnlineSme.Store.Archive;

/// <summary>The note in a run's folder that says that its files are not the shots that the server counted.</summary>
/// <param name="Missing">The counted shots less the archived ones, when it was written.</param>
/// <param name="Causes">Sentences, each once.</param>
internal sealed record ArchiveGaps(long Missing, IReadOnlyList<string> Causes)
{
    public const string FileName = "gaps.json";

    public const string Cap = "The archive reached its cap.";
    public const string FullDisk = "The disk was nearly full.";
    public const string WriteError = "A file could not be written.";
    public const string NotRunning = "The archive was off or paused for part of the run, or files were moved away.";
    public const string TurnedOff = "The server went on without the archive, so any later shots are missing.";
    public const string WentBack =
        "The store was put back from a backup, so the files hold shots that it has lost, and may hold some twice.";

    public static ArchiveGaps None { get; } = new(0, []);

    /// <summary>A note that cannot be read still says that there is a gap.</summary>
    public static ArchiveGaps Read(string runFolder)
    {
        var path = Path.Combine(runFolder, FileName);
        try
        {
            var gaps = File.Exists(path)
                ? JsonSerializer.Deserialize(File.ReadAllBytes(path), ArchiveJson.Default.ArchiveGaps)
                : None;
            return gaps ?? throw new JsonException();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or JsonException)
        {
            return new ArchiveGaps(0, [$"Its {FileName} could not be read."]);
        }
    }

    public ArchiveGaps With(string cause) => Causes.Contains(cause) ? this : this with { Causes = [.. Causes, cause] };

    public void Write(string runFolder, bool sync)
    {
        var path = Path.Combine(runFolder, FileName);
        if (Causes.Count == 0)
        {
            File.Delete(path);
            return;
        }

        var draft = path + ".new";
        File.WriteAllBytes(draft, JsonSerializer.SerializeToUtf8Bytes(this, ArchiveJson.Default.ArchiveGaps));
        if (sync)
        {
            Disk.Sync(draft);
        }

        File.Move(draft, path, overwrite: true);
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ArchiveGaps))]
[JsonSerializable(typeof(JournalEntry))]
internal sealed partial class ArchiveJson : JsonSerializerContext;
