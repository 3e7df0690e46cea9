namespace OnlineSme.Store.Archive;

/// <summary>
/// The folder of raw shots and its size cap, which all experiments share. It never deletes anything: when it is full or
/// failing it pauses, and it resumes once there is room. Trouble here never keeps a shot from being counted.
/// </summary>
/// <param name="dataFolder">Holds the store, and the archive's folder once that is needed.</param>
/// <param name="capacity">The most bytes that its files may hold.</param>
/// <param name="spaceAt">Gives the space on a folder's disk.</param>
/// <param name="onPause">Told why, each time it pauses.</param>
internal sealed class RawArchive(string dataFolder, long capacity, Func<string, DiskSpace> spaceAt, Action<string> onPause)
{
    /// <summary>Charged for each file beyond its length, so that the cap also bounds the number of files.</summary>
    public const int FileOverhead = 4096;

    private const long BytesBetweenLooks = 1 << 20;
    private const long LeastRoom = 16 << 20;
    private const long MostRoom = 1 << 30;

    private readonly Lock gate = new();
    private readonly string folder = ArchiveLayout.Root(dataFolder);
    private long used = Measure(ArchiveLayout.Root(dataFolder));
    private long untilLook;
    private long roomToResume;
    private bool paused;

    public long UsedBytes => Volatile.Read(ref used);

    /// <summary>Why it last paused, as one of the causes in <see cref="ArchiveGaps"/>.</summary>
    public string LastCause { get; private set; } = ArchiveGaps.WriteError;

    public bool TryReserve(long bytes)
    {
        lock (gate)
        {
            if (!paused && used + bytes > capacity)
            {
                Pause(ArchiveGaps.Cap, FormattableString.Invariant(
                    $"it has reached its cap of {capacity} bytes; move files out of {folder} to resume"));
                roomToResume = bytes + FileOverhead;
            }

            if (!paused && bytes > untilLook)
            {
                LookAtDisk(bytes);
            }

            if (!paused)
            {
                used += bytes;
                untilLook -= bytes;
            }

            return !paused;
        }
    }

    public void Pause(string cause, string reason)
    {
        lock (gate)
        {
            if (!paused)
            {
                paused = true;
                roomToResume = 0;
                untilLook = 0;
                LastCause = cause;
                onPause(reason);
            }
        }
    }

    /// <summary>Looks whether a pause can end. Call it now and then.</summary>
    public void TryResume()
    {
        // Waiting for more than the least that would do keeps it from starting a new file at every look.
        if (!Volatile.Read(ref paused) || (LastCause == ArchiveGaps.FullDisk && SpareBytes() < LeastRoom))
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
        // A folder that is missing holds nothing, and one that cannot be read will fail the first write.
        long bytes = 0;
        var everywhere = new EnumerationOptions { RecurseSubdirectories = true };
        Disk.Try(() => bytes =
            new DirectoryInfo(folder).EnumerateFiles("*.npy", everywhere).Sum(file => file.Length + FileOverhead));
        return bytes;
    }

    private void LookAtDisk(long wanted)
    {
        var spare = SpareBytes();
        untilLook = Math.Min(spare, wanted + BytesBetweenLooks);
        if (spare < wanted)
        {
            Pause(
                ArchiveGaps.FullDisk,
                $"the disk is nearly full, and the rest is left to the store; move files out of {folder} to resume");
        }
    }

    /// <summary>What is free beyond the store's room: a twentieth of the disk within bounds, and its own size.</summary>
    private long SpareBytes()
    {
        var space = spaceAt(Directory.Exists(folder) ? folder : dataFolder);
        long storeBytes = 0;
        Disk.Try(() => storeBytes = new FileInfo(Path.Combine(dataFolder, ExperimentStore.FileName)).Length);
        return space.Free - Math.Clamp(space.Total / 20, LeastRoom, MostRoom) - storeBytes;
    }
}
