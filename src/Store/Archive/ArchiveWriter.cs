namespace OnlineSme.Store.Archive;

/// <summary>What all rows of one archive file have in common. <c>Dtype</c> is NumPy's, such as <c>&lt;i2</c>.</summary>
internal readonly record struct ArchiveKey(long Run, string Setting, long Averages, string Dtype);

/// <summary>Appends one experiment's rows to the raw archive. For one thread at a time, but for <see cref="Commits"/>.</summary>
internal sealed class ArchiveWriter(RawArchive archive, ArchiveLayout layout, RunTally tally, int columns, int samples)
    : IDisposable
{
    private const int MostRememberedFiles = 4096;

    private readonly Dictionary<ArchiveKey, ArchiveFile> files = [];
    private readonly HashSet<ArchiveFile> uncommitted = [];

    /// <summary>Those of the current run. A name that was used again would overwrite its namesake when both are moved.</summary>
    private readonly HashSet<string> usedPaths = [];

    private long runOfPaths;
    private ArchiveFile? current;
    private FileStream? stream;

    public ArchiveCommits Commits { get; } = new(archive, layout, tally);

    /// <summary>Appends a row laid out as [column, sample], unless the archive is paused.</summary>
    public void Append(ArchiveKey key, ReadOnlySpan<byte> row)
    {
        // A file may have been moved away since its last row, as during a pause that another experiment met.
        var file = files.GetValueOrDefault(key) is { } known && (known == current || File.Exists(known.Path)) ? known : null;
        if (!archive.TryReserve(row.Length + (file is null ? ArchiveFile.HeaderLength + RawArchive.FileOverhead : 0)))
        {
            // The files may now be moved away, so start new ones afterwards.
            files.Clear();
            return;
        }

        try
        {
            file ??= CreateFile(key);
            if (file != current)
            {
                CloseStream();
                stream = new FileStream(file.Path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, 1 << 16);
                stream.Position = ArchiveFile.HeaderLength + (file.Rows * row.Length);
                current = file;
            }

            stream!.Write(row);
            file.Rows++;
            uncommitted.Add(file);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Fail(error.Message);
        }
    }

    /// <summary>The rows so far, for <see cref="Commits"/>; or null if the checkpoint changes nothing here.</summary>
    public SealedRows? Seal(RunCount stored, RunCount archived)
    {
        Flush();
        uncommitted.RemoveWhere(file => file.CommittedRows == file.Rows);
        if (uncommitted.Count == 0 && stored == Commits.Last)
        {
            return null;
        }

        return new SealedRows(stored, archived, [.. uncommitted.Select(file => (file, file.Rows))]);
    }

    public void Dispose()
    {
        Flush();
        Commits.Close();
    }

    private ArchiveFile CreateFile(ArchiveKey key)
    {
        if (files.Count >= MostRememberedFiles)
        {
            files.Clear();
        }

        if (key.Run != runOfPaths)
        {
            usedPaths.Clear();
            runOfPaths = key.Run;
        }

        Directory.CreateDirectory(layout.RunFolder(key.Run));
        var file = new ArchiveFile(layout.FreePath(key, usedPaths), key.Dtype, columns, samples);
        file.Create();
        usedPaths.Add(file.Path);
        return files[key] = file;
    }

    private void Flush()
    {
        if (Disk.Try(CloseStream) is { } reason)
        {
            Fail(reason);
        }
    }

    private void CloseStream()
    {
        var open = stream;
        (stream, current) = (null, null);
        open?.Dispose();
    }

    private void Fail(string reason)
    {
        archive.Pause(ArchiveGaps.WriteError, reason);
        files.Clear();
        Flush();
    }
}
