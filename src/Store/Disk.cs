namespace OnlineSme.Store;

/// <summary>The bytes of a disk that this process may still use, and all its bytes.</summary>
internal readonly record struct DiskSpace(long Free, long Total);

/// <summary>Small steps on files.</summary>
internal static class Disk
{
    /// <summary>For work whose failure must not stop the shots. Returns why it failed, or null.</summary>
    public static string? Try(Action work)
    {
        try
        {
            work();
            return null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return error.Message;
        }
    }

    public static void Sync(string path)
    {
        using var handle = File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.FlushToDisk(handle);
    }

    /// <summary>A disk that does not tell its size passes for a large one.</summary>
    public static DiskSpace SpaceAt(string folder)
    {
        try
        {
            if (new DriveInfo(folder) is { TotalSize: > 0 } drive)
            {
                return new DiskSpace(drive.AvailableFreeSpace, drive.TotalSize);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // Windows does not answer for a network path.
        }

        return new DiskSpace(long.MaxValue, long.MaxValue);
    }
}
