namespace OnlineSme.Store;

/// <summary>Keeps a data folder to one process. The system releases it when that dies, so a crash blocks nothing.</summary>
internal static class FolderLock
{
    public const string FileName = "onlinesme.lock";

    /// <summary>Null if another has it.</summary>
    public static FileStream? TryTake(string folder)
    {
        try
        {
            return new FileStream(Path.Combine(folder, FileName), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
        }
        catch (IOException error) when (IsConflict(error))
        {
            return null;
        }
    }

    /// <summary>Looks without writing, so that the folder may be on a read-only disk.</summary>
    public static bool IsTaken(string folder)
    {
        var path = Path.Combine(folder, FileName);
        try
        {
            using var probe = File.Exists(path) ? File.OpenHandle(path) : null;
            return false;
        }
        catch (IOException error) when (IsConflict(error))
        {
            return true;
        }
    }

    /// <summary>EWOULDBLOCK on Linux and on macOS, and a sharing violation on Windows.</summary>
    private static bool IsConflict(IOException error) =>
        error.HResult == (OperatingSystem.IsWindows() ? unchecked((int)0x80070020) : OperatingSystem.IsLinux() ? 11 : 35);
}
