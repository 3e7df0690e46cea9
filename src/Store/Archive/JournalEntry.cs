using System.Text;
using System.Text.Json;

namespace OnlineSme.Store.Archive;

/// <summary>A run, and the shots that it has counted.</summary>
internal readonly record struct RunCount(long Run, long Shots);

/// <summary>
/// What the headers must count if a commit reaches the store. It is on disk before that commit, so that a start after a
/// kill can finish the job.
/// </summary>
/// <param name="Stored">The store's current run after the commit, by which the commit is known.</param>
/// <param name="Archived">The run that the rows are of. It is another only at a reset.</param>
/// <param name="Rows">By the name of the file.</param>
internal sealed record JournalEntry(RunCount Stored, RunCount Archived, IReadOnlyDictionary<string, long> Rows)
{
    /// <summary>Null if there is none, or its write was cut short. Its commit then never began.</summary>
    public static JournalEntry? Read(string path) =>
        File.Exists(path) && File.ReadAllLines(path) is [var checksum, var json, ..] && checksum == ChecksumOf(json)
            ? JsonSerializer.Deserialize(json, ArchiveJson.Default.JournalEntry)
            : null;

    /// <summary>Writes over the last entry in place, which takes one sync.</summary>
    public void Write(string path)
    {
        var json = JsonSerializer.Serialize(this, ArchiveJson.Default.JournalEntry);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using var file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write);
        RandomAccess.Write(file, Encoding.UTF8.GetBytes($"{ChecksumOf(json)}\n{json}\n"), 0);
        RandomAccess.FlushToDisk(file);
    }

    private static string ChecksumOf(string json) => FormattableString.Invariant($"{Checksum.Of(json):x8}");
}
