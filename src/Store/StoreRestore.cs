using Microsoft.Data.Sqlite;
using OnlineSme.Store.Archive;

namespace OnlineSme.Store;

/// <summary>What a restore has done.</summary>
/// <param name="Experiments">Those in the backup.</param>
/// <param name="KeptIn">The folder that now has the store that was replaced, if there was one.</param>
/// <param name="IgnoredLog">A log beside the backup that was another file's, if there was one.</param>
internal sealed record Restored(IReadOnlyList<StoredExperiment> Experiments, string? KeptIn, string? IgnoredLog);

/// <summary>Puts a backup in place of a store. It deletes nothing, and never writes to the backup or beside it.</summary>
internal static class StoreRestore
{
    private static readonly string[] Companions = ["-wal", "-shm", "-journal"];

    /// <summary>Whether a restore would replace something.</summary>
    public static bool HasStore(string folder) =>
        File.Exists(Path.Combine(folder, ExperimentStore.FileName))
        || new FileInfo(Path.Combine(folder, ExperimentStore.FileName + "-wal")) is { Exists: true, Length: > 0 };

    /// <summary>Null, with nothing changed, if there is a store and it may not be replaced.</summary>
    public static Restored? PutBack(string folder, string file, bool replace, DateTimeOffset now)
    {
        try
        {
            RefuseLiveStore(file);
            var path = Path.Combine(Directory.CreateDirectory(folder).FullName, ExperimentStore.FileName);
            using var folderLock = FolderLock.TryTake(folder)
                ?? throw new StoreException($"The data folder {folder} is in use by a server. Stop it first.");
            return replace || !HasStore(folder) ? Replace(path, file, now) : null;
        }
        catch (Exception error) when (error is SqliteException or IOException or UnauthorizedAccessException)
        {
            throw new StoreException($"{file} could not be restored to {folder}: {error.Message}", error);
        }
    }

    /// <summary>Its two files would change while they are copied.</summary>
    private static void RefuseLiveStore(string file)
    {
        var folder = Path.GetDirectoryName(Path.GetFullPath(file))!;
        if (Path.GetFileName(file) == ExperimentStore.FileName && FolderLock.IsTaken(folder))
        {
            throw new StoreException($"{file} is in use by a server. Copy it with 'sme backup', and restore the copy.");
        }
    }

    private static Restored Replace(string path, string file, DateTimeOffset now)
    {
        var draft = path + ".restoring";
        try
        {
            var ignoredLog = LogStamp.IsForeign(file) ? file + "-wal" : null;
            DeleteWithCompanions(draft);
            Copy(file, draft);
            if (ignoredLog is null && File.Exists(file + "-wal"))
            {
                Copy(file + "-wal", draft + "-wal");
            }

            var experiments = StoreFormat.Inspect(draft, $"The backup {file}", "Nothing was restored.");
            using (var database = new Database(draft, SqliteOpenMode.ReadWrite))
            {
                // This folds any log in, and marks the file as one that has none: no log beside it can pass for its own.
                database.Execute("PRAGMA journal_mode = DELETE");
            }

            Disk.Sync(draft);
            var marks = new RunMarks(Path.GetDirectoryName(path)!);
            MarkRuns(path, experiments, marks, now);
            var keptIn = Swap(path, draft, now);
            return new Restored([.. experiments.Select(marks.Compare)], keptIn, ignoredLog);
        }
        finally
        {
            Disk.Try(() => DeleteWithCompanions(draft));
        }
    }

    /// <summary>Notes the runs that the folder has seen, for which 0.1 left no marks, and where it cannot know them.</summary>
    private static void MarkRuns(string path, List<StoredExperiment> restored, RunMarks marks, DateTimeOffset now)
    {
        var folder = Path.GetDirectoryName(path)!;
        List<StoredExperiment> replaced;
        try
        {
            replaced = HasStore(folder) ? StoreFormat.Inspect(path) : [];
        }
        catch (Exception error) when (error is StoreException or SqliteException)
        {
            // That the store is damaged is the usual reason to restore it.
            return;
        }

        replaced.ForEach(experiment => marks.Raise(experiment.Definition.Id, experiment.Run.Number));
        foreach (var (definition, run, _) in restored)
        {
            if (!marks.Has(definition.Id) && !replaced.Exists(old => old.Definition.Id == definition.Id))
            {
                new ArchiveLayout(folder, definition).Branch(run.Number, now);
            }
        }
    }

    /// <summary>At every moment the folder has the old store whole, the new one, or a pair that a server refuses.</summary>
    private static string? Swap(string path, string draft, DateTimeOffset now)
    {
        var folder = Path.GetDirectoryName(path)!;
        var aside = HasStore(folder) ? Directory.CreateDirectory(FreeFolder(folder, now)).FullName : null;
        var kept = Path.Combine(aside ?? folder, ExperimentStore.FileName);
        foreach (var suffix in Companions.Where(suffix => aside is not null && suffix != "-shm" && File.Exists(path + suffix)))
        {
            Copy(path + suffix, kept + suffix);
        }

        // SQLite would roll a journal back into the new file.
        File.Delete(path + "-journal");
        if (File.Exists(path))
        {
            File.Replace(draft, path, kept);
        }
        else
        {
            File.Move(draft, path);
        }

        Array.ForEach(Companions, suffix => File.Delete(path + suffix));
        return aside;
    }

    private static string FreeFolder(string folder, DateTimeOffset now) => Enumerable.Range(1, int.MaxValue)
        .Select(number => FormattableString.Invariant($"replaced-{now.UtcDateTime:yyyyMMdd-HHmmss}-{number}"))
        .Select(name => Path.Combine(folder, name))
        .First(candidate => !Path.Exists(candidate));

    /// <summary><see cref="File.Copy(string, string)"/> would pass on a backup's write protection.</summary>
    private static void Copy(string from, string to)
    {
        using var source = new FileStream(from, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        using var target = new FileStream(to, FileMode.CreateNew, FileAccess.Write);
        source.CopyTo(target);
        target.Flush(flushToDisk: true);
    }

    private static void DeleteWithCompanions(string path) =>
        Array.ForEach(["", .. Companions], suffix => File.Delete(path + suffix));
}
