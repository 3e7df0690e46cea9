namespace OnlineSme.Store.Archive;

/// <summary>The rows of each file that one checkpoint covers. The counts are as in <see cref="JournalEntry"/>.</summary>
internal sealed record SealedRows(RunCount Stored, RunCount Archived, IReadOnlyList<(ArchiveFile File, long Rows)> Files);

/// <summary>
/// Keeps one experiment's files in step with the store, one checkpoint at a time: rows and journal are synced, the store
/// commits, and then the headers count the rows. Rows that were never committed will be resent, and so must not show.
/// </summary>
internal sealed class ArchiveCommits(RawArchive archive, ArchiveLayout layout, RunTally tally)
{
    /// <summary>The files whose headers the journal still vouches for.</summary>
    private List<ArchiveFile> unsynced = [];

    /// <summary>The store's count after the last commit.</summary>
    public RunCount Last { get; private set; }

    /// <summary>Finishes what a kill cut short, and notes the gaps. Call it at a start, even with the archive off.</summary>
    public static RunTally Recover(ArchiveLayout layout, RunCount stored, bool archiveIsOn)
    {
        JournalEntry? entry = null;
        Disk.Try(() => entry = JournalEntry.Read(layout.Journal));
        if (entry?.Stored == stored)
        {
            var folder = layout.RunFolder(entry.Archived.Run);
            foreach (var (name, rows) in entry.Rows)
            {
                Disk.Try(() => ShowForGood(Path.Combine(folder, name), rows));
            }

            if (entry.Archived.Run != stored.Run)
            {
                RunTally.Take(folder, entry.Archived.Shots, archiveIsOn: true);
            }
        }

        // The resent shots may bring the store to the very count of a commit that failed.
        Disk.Try(() => File.Delete(layout.Journal));
        return RunTally.Take(layout.RunFolder(stored.Run), stored.Shots, archiveIsOn);
    }

    public void BeforeCommit(SealedRows rows)
    {
        SyncHeaders(except: rows.Files.Select(entry => entry.File));
        foreach (var (file, _) in rows.Files)
        {
            PauseIfFails(() => Disk.Sync(file.Path));
        }

        if (rows.Files.Count > 0 || Directory.Exists(layout.RunFolder(rows.Archived.Run)))
        {
            var byName = rows.Files.ToDictionary(entry => Path.GetFileName(entry.File.Path), entry => entry.Rows);
            PauseIfFails(() => new JournalEntry(rows.Stored, rows.Archived, byName).Write(layout.Journal));
        }
    }

    public void AfterCommit(SealedRows rows)
    {
        foreach (var (file, count) in rows.Files)
        {
            var before = file.ShownShots;
            PauseIfFails(() => file.Show(count));
            file.CommittedRows = count;
            tally.Archived += file.ShownShots - before;
            unsynced.Add(file);
        }

        Last = rows.Stored;
        tally.Compare(rows.Archived.Shots, archive.LastCause);
        if (rows.Stored.Run != rows.Archived.Run)
        {
            tally = new RunTally(layout.RunFolder(rows.Stored.Run));
        }
    }

    /// <summary>Call it when no commit is under way.</summary>
    public void Close()
    {
        SyncHeaders(except: []);
        Disk.Try(() => File.Delete(layout.Journal));
    }

    private static void ShowForGood(string path, long rows)
    {
        if (ArchiveFile.Read(path) is { } file)
        {
            file.Show(Math.Max(rows, file.ShownRows));
            Disk.Sync(path);
        }
    }

    private void SyncHeaders(IEnumerable<ArchiveFile> except)
    {
        foreach (var file in unsynced.Except(except))
        {
            // A file that is finished may have been moved away.
            Disk.Try(() => Disk.Sync(file.Path));
        }

        unsynced = [];
    }

    private void PauseIfFails(Action work)
    {
        if (Disk.Try(work) is { } reason)
        {
            archive.Pause(ArchiveGaps.WriteError, reason);
        }
    }
}
