using Microsoft.Data.Sqlite;

namespace OnlineSme.Store;

/// <summary>Copies a store into one file, whether or not a server runs on it.</summary>
internal static class StoreBackup
{
    /// <summary>Returns the experiments in the copy. The file gets its name only once it is whole, checked and synced.</summary>
    public static List<StoredExperiment> Write(string folder, string file, bool replace)
    {
        var path = Path.Combine(Path.GetFullPath(folder), ExperimentStore.FileName);
        CheckSource(folder, path);
        CheckTarget(file);
        var draft = Path.GetFullPath($"{file}.{Guid.NewGuid():N}.partial");
        try
        {
            // This reads in one transaction, which commits neither restart nor wait for.
            using (var store = new Database(path, SqliteOpenMode.ReadOnly))
            {
                store.Execute("VACUUM INTO $1", draft);
            }

            var experiments = StoreFormat.Inspect(draft, $"The store {path}", "No backup was written.");
            Disk.Sync(draft);
            File.Move(draft, file, replace);
            return experiments;
        }
        catch (Exception error) when (error is SqliteException or IOException or UnauthorizedAccessException)
        {
            throw new StoreException($"The store {path} could not be copied to {file}: {error.Message}", error);
        }
        finally
        {
            Disk.Try(() => File.Delete(draft));
            Disk.Try(() => File.Delete(draft + "-journal"));
        }
    }

    private static void CheckSource(string folder, string path)
    {
        if (new FileInfo(path) is not { Exists: true, Length: > 0 })
        {
            throw new StoreException($"There is no store in {folder}: {path} is missing or empty.");
        }

        // Under a running server the two files change while they are read, but that server has checked them.
        if (LogStamp.IsForeign(path) && !FolderLock.IsTaken(folder))
        {
            StoreFormat.RefuseForeignLog(path);
        }
    }

    private static void CheckTarget(string file)
    {
        var name = Path.GetFileName(file);
        var folder = Path.GetDirectoryName(Path.GetFullPath(file))!;
        var isStoreFile = name is ExperimentStore.FileName or ExperimentStore.FileName + "-wal"
            or ExperimentStore.FileName + "-shm" or FolderLock.FileName;
        if (isStoreFile && File.Exists(Path.Combine(folder, FolderLock.FileName)))
        {
            throw new StoreException($"{file} belongs to a data folder. Choose another name; 'sme restore' replaces a store.");
        }
    }
}
