namespace OnlineSme.Cli.Arguments;

/// <summary>A file that a command writes. It appears whole or not at all, and replaces another only with <c>--force</c>.</summary>
internal sealed class OutputFile : IDisposable
{
    private readonly string path;
    private readonly bool force;

    /// <summary>Checks that the file can be written, so that a mistake shows before the work and not after it.</summary>
    public OutputFile(string path, bool force)
    {
        if (path.Length == 0 || Directory.Exists(path))
        {
            throw new UsageException($"Expected the name of a file to write, but '{path}' is {(path.Length == 0 ? "empty" : "a folder")}.");
        }

        if (!force && File.Exists(path))
        {
            throw new UsageException($"{path} exists already. Choose another name, or add --force to replace it.");
        }

        (this.path, this.force) = (path, force);
        var folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        DraftPath = Path.Combine(folder, $".sme-{Guid.NewGuid():N}.partial");
        try
        {
            Stream = new FileStream(DraftPath, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Read, 1 << 16);
        }
        catch (Exception error) when (error is DirectoryNotFoundException or UnauthorizedAccessException)
        {
            var cause = error is DirectoryNotFoundException ? "does not exist" : "is not writable";
            throw new UsageException($"Cannot write {path}: the folder {folder} {cause}.");
        }
    }

    public Stream Stream { get; }

    private string DraftPath { get; }

    /// <summary>Gives the finished file its name.</summary>
    public void Commit()
    {
        Stream.Dispose();
        File.Move(DraftPath, path, force);
    }

    public void Dispose()
    {
        try
        {
            Stream.Dispose();
        }
        finally
        {
            File.Delete(DraftPath);
        }
    }
}
