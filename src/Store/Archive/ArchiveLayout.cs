using System.Globalization;

namespace OnlineSme.Store.Archive;

/// <summary>The names of one experiment's folders and files in the raw archive.</summary>
internal sealed class ArchiveLayout(string dataFolder, StoredDefinition experiment)
{
    private const string RunPrefix = "run-";
    private const string AveragesPrefix = "averages-";
    private const string Unknown = "unknown";

    private readonly string folder = Path.Combine(Root(dataFolder), $"{experiment.Name}-{string.Concat(experiment.Id.Take(8))}");
    private ArchiveBranch? branch = ArchiveBranch.Read(BranchFile(dataFolder, experiment));

    /// <summary>It is outside the archive, whose files people move.</summary>
    public string Journal { get; } = Path.Combine(dataFolder, "archive-journals", Uri.EscapeDataString(experiment.Id));

    public static string Root(string dataFolder) => Path.Combine(dataFolder, "archive");

    /// <summary>
    /// The shots behind each row of a file, or 0 if its name is not one of ours. An unknown number counts as 1.
    /// </summary>
    public static long AveragesOf(string path) => Path.GetFileName(path).Split('.') is not [_, var averages, _, "npy"] ? 0
        : averages == AveragesPrefix + Unknown ? 1
        : NumberAfter(AveragesPrefix, averages);

    public string RunFolder(long run) =>
        Path.Combine(folder, FormattableString.Invariant($"{RunPrefix}{run:D4}"))
        + (run >= branch?.FirstRun ? branch.Suffix : "");

    /// <summary>The first name for such rows that no file has, and that is not <paramref name="taken"/>.</summary>
    public string FreePath(ArchiveKey key, IReadOnlySet<string> taken)
    {
        var setting = key.Setting.Length == 0
            ? "shots"
            : string.Concat(key.Setting.Take(64).Select(c => char.IsAsciiLetterOrDigit(c) || c == '-' ? c : '_'));
        var averages = key.Averages < 0 ? Unknown : key.Averages.ToString(CultureInfo.InvariantCulture);
        return Enumerable.Range(1, int.MaxValue)
            .Select(part => FormattableString.Invariant($"{setting}.{AveragesPrefix}{averages}.part-{part:D4}.npy"))
            .Select(name => Path.Combine(RunFolder(key.Run), name))
            .First(candidate => !taken.Contains(candidate) && !Path.Exists(candidate));
    }

    /// <summary>The highest run that has a folder, or 0.</summary>
    public long HighestRun() => RunFolders().Select(RunOf).DefaultIfEmpty().Max();

    /// <summary>Begins an <see cref="ArchiveBranch"/>. The restored run keeps a folder that was brought along.</summary>
    public void Branch(long restoredRun, DateTimeOffset now)
    {
        if (branch is null)
        {
            var isHere = RunFolders().Where(run => RunOf(run) == restoredRun).SequenceEqual([RunFolder(restoredRun)]);
            branch = new ArchiveBranch(
                isHere ? restoredRun + 1 : restoredRun,
                FormattableString.Invariant($".restored-{now.UtcDateTime:yyyyMMdd-HHmmss}"));
            branch.Write(BranchFile(dataFolder, experiment));
        }
    }

    private static string BranchFile(string dataFolder, StoredDefinition experiment) =>
        Path.Combine(dataFolder, "archive-branches", Uri.EscapeDataString(experiment.Id));

    private static long RunOf(string runFolder) => NumberAfter(RunPrefix, Path.GetFileName(runFolder).Split('.')[0]);

    private string[] RunFolders()
    {
        string[] found = [];
        Disk.Try(() => found = Directory.GetDirectories(folder));
        return found;
    }

    private static long NumberAfter(string prefix, string text) =>
        text.StartsWith(prefix, StringComparison.Ordinal)
        && long.TryParse(text.AsSpan(prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out var number)
            ? number
            : 0;
}
