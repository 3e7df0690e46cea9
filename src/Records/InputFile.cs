namespace OnlineSme.Records;

/// <summary>Opens files, and turns what goes wrong with them into <see cref="RecordFileException"/>.</summary>
internal static class InputFile
{
    /// <summary>Opens a file, which may still be being written, or standard input for <c>-</c>.</summary>
    public static Stream Open(string path)
    {
        if (path == "-")
        {
            return Console.OpenStandardInput();
        }

        if (path.Length == 0 || path.Contains('\0'))
        {
            throw new InvalidDataException("this is not a file name.");
        }

        return Directory.Exists(path)
            ? throw new InvalidDataException("this is a folder; name the files in it.")
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 1 << 14);
    }

    public static Stream OpenSeekable(string path) => Seekable(Open(path));

    /// <summary>Takes over a stream for random access; a pipe is first copied to a temporary file.</summary>
    public static Stream Seekable(Stream stream)
    {
        if (stream.CanSeek)
        {
            return stream;
        }

        using (stream)
        {
            var copy = Temporary();
            try
            {
                stream.CopyTo(copy);
                copy.Position = 0;
                return copy;
            }
            catch
            {
                copy.Dispose();
                throw;
            }
        }
    }

    /// <summary>A file that is gone once it is closed, even if the process is killed.</summary>
    public static FileStream Temporary()
    {
        try
        {
            var path = Path.GetTempFileName();
            var stream = new FileStream(
                path, FileMode.Open, FileAccess.ReadWrite, FileShare.None, 1 << 14, FileOptions.DeleteOnClose);
            if (!OperatingSystem.IsWindows())
            {
                File.Delete(path);
            }

            return stream;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"reading it needs a temporary file, and none can be made in {Path.GetTempPath()}.", e);
        }
    }

    /// <summary>Whether an exception is the file's fault rather than ours. Readers throw InvalidDataException.</summary>
    public static bool IsFault(Exception e) => e is InvalidDataException or IOException or UnauthorizedAccessException;

    public static RecordFileException Explain(string path, Exception e) => new(
        $"{path}: " + e switch
        {
            FileNotFoundException or DirectoryNotFoundException => "there is no such file.",
            UnauthorizedAccessException => "permission to open it was denied.",
            EndOfStreamException => "the file ends too early; it may have been cut short.",
            _ => e.Message,
        },
        e);
}
