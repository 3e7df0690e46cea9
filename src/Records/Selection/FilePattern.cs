namespace OnlineSme.Records.Selection;

/// <summary>Expands wildcards that the shell left alone, as on Windows, in quotes, or after <c>SETTING=</c>.</summary>
internal static class FilePattern
{
    private const string AnyFolders = "**";

    private static readonly char[] Separators = [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar];

    /// <summary>The files that a path stands for: itself, if it exists or has no wildcard.</summary>
    /// <exception cref="RecordFileException">It is a pattern that no file matches.</exception>
    public static IReadOnlyList<string> Expand(string path)
    {
        try
        {
            return Matches(path) is { } files
                ? files.Count > 0 ? files : throw new InvalidDataException("there is no such file, and none matches it.")
                : [path];
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            throw InputFile.Explain(path, e);
        }
    }

    /// <summary>Whether a path names or matches a file.</summary>
    public static bool Exists(string path)
    {
        try
        {
            return File.Exists(path) || Matches(path) is [_, ..];
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            return false;
        }
    }

    /// <summary>Null if the path is to be taken as it is.</summary>
    private static List<string>? Matches(string path)
    {
        if (!Wildcard.IsPattern(path) || Path.Exists(path) || path.Contains('\0'))
        {
            return null;
        }

        var root = Path.GetPathRoot(path) ?? "";
        var segments = path[root.Length..].Split(Separators, StringSplitOptions.RemoveEmptyEntries);
        List<string> found = [root];
        foreach (var segment in segments is [.., AnyFolders] ? [.. segments, "*"] : segments)
        {
            found = [.. found.Where(folder => Directory.Exists(Here(folder))).SelectMany(folder => Entries(folder, segment))];
        }

        return [.. Wildcard.InOrder(found.Where(File.Exists).Distinct(), file => file)];
    }

    private static IEnumerable<string> Entries(string folder, string segment)
    {
        if (segment == AnyFolders)
        {
            // Links are not followed, since they may form a loop.
            var below = new DirectoryInfo(Here(folder)).EnumerateDirectories()
                .Where(child => child.LinkTarget is null && !child.Name.StartsWith('.'));
            return below.SelectMany(child => Entries(Path.Join(folder, child.Name), AnyFolders)).Prepend(folder);
        }

        if (!Wildcard.IsPattern(segment) || Path.Exists(Path.Join(folder, segment)))
        {
            return [Path.Join(folder, segment)];
        }

        var pattern = new Wildcard(segment, ignoreCase: OperatingSystem.IsWindows());
        return new DirectoryInfo(Here(folder)).EnumerateFileSystemInfos()
            .Where(entry => pattern.Matches(entry.Name) && (segment.StartsWith('.') || !entry.Name.StartsWith('.')))
            .Select(entry => Path.Join(folder, entry.Name));
    }

    private static string Here(string folder) => folder.Length == 0 ? "." : folder;
}
