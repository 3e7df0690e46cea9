using System.Globalization;

namespace OnlineSme.Store.Archive;

/// <summary>
/// Sets apart the runs of an experiment that was restored to a folder which did not know it. Their numbers may have been used
/// elsewhere, so their folders get a suffix, and the two archives can be put together without mixing runs.
/// </summary>
internal sealed record ArchiveBranch(long FirstRun, string Suffix)
{
    public static ArchiveBranch? Read(string path)
    {
        var text = "";
        Disk.Try(() => text = File.ReadAllText(path));
        return text.Split(' ') is [var first, var suffix] && long.TryParse(first, CultureInfo.InvariantCulture, out var run)
            ? new ArchiveBranch(run, suffix)
            : null;
    }

    public void Write(string path)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, FormattableString.Invariant($"{FirstRun} {Suffix}"));
        Disk.Sync(path);
    }
}
