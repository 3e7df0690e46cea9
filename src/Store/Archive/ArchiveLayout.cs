using System.Globalization;

namespace OnlineSme.Store.Archive;

/// <summary>The names of the raw archive's folders and files.</summary>
internal static class ArchiveLayout
{
    private const string RunPrefix = "run-";

    public static string Root(string dataFolder) => Path.Combine(dataFolder, "archive");

    public static string ExperimentFolder(string dataFolder, StoredDefinition experiment) =>
        Path.Combine(Root(dataFolder), $"{experiment.Name}-{string.Concat(experiment.Id.Take(8))}");

    /// <summary>The highest run that has a folder, or 0.</summary>
    public static long HighestRun(string experimentFolder)
    {
        try
        {
            return Directory.EnumerateDirectories(experimentFolder, RunPrefix + "*")
                .Select(folder => Number(Path.GetFileName(folder)[RunPrefix.Length..]))
                .DefaultIfEmpty()
                .Max();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return 0;
        }
    }

    private static long Number(string digits) =>
        long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : 0;
}
