using OnlineSme.Cli.Views;
using OnlineSme.Store.Archive;

namespace OnlineSme.Cli.Shots;

/// <summary>Says when files come from a run whose raw archive has a gap.</summary>
internal static class ArchiveNotice
{
    /// <summary>Returns the sources without the notes of gaps, which a wildcard such as run-0001/* brings along.</summary>
    public static RecordSource[] PrintAndSkip(RecordSource[] sources, Terminal terminal)
    {
        var files = sources.Select(source => source.Path).Where(path => ArchiveLayout.AveragesOf(path) > 0).ToList();
        foreach (var folder in files.Select(Path.GetFullPath).Select(Path.GetDirectoryName).OfType<string>().Distinct())
        {
            if (ArchiveGaps.Read(folder) is { Causes.Count: > 0 } gaps)
            {
                terminal.Note($"warning: {Describe(gaps, folder)} {string.Join(' ', gaps.Causes)}");
            }
        }

        return Array.FindAll(sources, source => files.Count == 0 || Path.GetFileName(source.Path) != ArchiveGaps.FileName);
    }

    private static string Describe(ArchiveGaps gaps, string folder) => gaps.Missing switch
    {
        > 0 => $"The archive in {folder} has a gap: it lacks at least {Words.Count(gaps.Missing, "counted shot")}.",
        < 0 => $"The archive in {folder} has {Words.Count(-gaps.Missing, "shot")} more than the server counts.",
        _ => $"The archive in {folder} may have a gap.",
    };
}
