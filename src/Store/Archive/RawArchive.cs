namespace OnlineSme.Store.Archive;

/// <summary>
/// The folder of raw shots and its size cap, which all experiments share. It never deletes anything: when it is full or
/// failing it pauses, and it resumes once there is room. Trouble here never keeps a shot from being counted.
/// </summary>
/// <param name="folder">Made when first needed.</param>
/// <param name="capacity">The most bytes that its files may hold.</param>
/// <param name="onPause">Told why, each time it pauses.</param>
internal sealed class RawArchive(string folder, long capacity, Action<string> onPause)
{
    /// <summary>Charged for each file beyond its length, so that the cap also bounds the number of files.</summary>
    public const int FileOverhead = 4096;

    private readonly Lock gate = new();
    private long used = Measure(folder);
    private long roomToResume;
    private bool paused;

    public string Folder => folder;

    public long UsedBytes => Volatile.Read(ref used);

    public bool TryReserve(long bytes)
    {
        lock (gate)
        {
            if (!paused && used + bytes > capacity)
            {
                Pause(FormattableString.Invariant(
                    $"it has reached its cap of {capacity} bytes; move files out of {folder} to resume"));
                roomToResume = bytes + FileOverhead;
            }

            used += paused ? 0 : bytes;
            return !paused;
        }
    }

    public void Pause(string reason)
    {
        lock (gate)
        {
            if (!paused)
            {
                (paused, roomToResume) = (true, 0);
                onPause(reason);
            }
        }
    }

    /// <summary>Looks whether a pause can end. Call it now and then.</summary>
    public void TryResume()
    {
        if (!Volatile.Read(ref paused))
        {
            return;
        }

        var measured = Measure(folder);
        lock (gate)
        {
            if (paused)
            {
                used = measured;
                paused = used + roomToResume > capacity;
            }
        }
    }

    private static long Measure(string folder)
    {
        try
        {
            var everywhere = new EnumerationOptions { RecurseSubdirectories = true };
            return new DirectoryInfo(folder).EnumerateFiles("*.npy", everywhere).Sum(file => file.Length + FileOverhead);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A folder that is missing holds nothing, and one that cannot be read will fail the first write.
            return 0;
        }
    }
}
