using Microsoft.Data.Sqlite;

namespace OnlineSme.Store;

/// <summary>
/// The SQLite store of one data folder. Any thread may call it. A write is on disk when it returns, and any failure is a
/// <see cref="StoreException"/>.
/// </summary>
internal sealed class ExperimentStore : IDisposable
{
    public const string FileName = "onlinesme.db";

    private readonly Lock gate = new();
    private readonly FileStream folderLock;
    private readonly Database database;
    private readonly StoreReader lookups;
    private readonly StoreReader histories;
    private readonly RunMarks marks;
    private bool closed;

    private ExperimentStore(string path, FileStream folderLock, Database database)
    {
        FilePath = path;
        this.folderLock = folderLock;
        this.database = database;
        (lookups, histories) = (new(path), new(path));
        marks = new RunMarks(Folder);
        Id = database.Scalar<string>("SELECT id FROM store")!;
    }

    public string FilePath { get; }

    public string Folder => Path.GetDirectoryName(FilePath)!;

    /// <summary>Random, and fixed when the store is made. Sources are bound to it.</summary>
    public string Id { get; }

    /// <summary>Opens or makes the store, and holds the folder against other servers until disposed.</summary>
    public static ExperimentStore Open(string folder, out IReadOnlyList<StoredExperiment> experiments)
    {
        FileStream? folderLock = null;
        Database? database = null;
        try
        {
            var path = Path.Combine(Directory.CreateDirectory(folder).FullName, FileName);
            folderLock = FolderLock.TryTake(folder) ?? throw new StoreException(
                $"The data folder {folder} is in use by another server. Stop it, or use another folder.");
            StoreFormat.CreateIfAbsent(path);
            experiments = StoreFormat.Inspect(path);
            database = new Database(path, SqliteOpenMode.ReadWrite);
            if (database.Scalar<string>("PRAGMA journal_mode") != "wal")
            {
                // A backup has no log. A kill while it gets one must leave no journal, which a reader could not roll back.
                database.Execute("PRAGMA journal_mode = MEMORY");
            }

            database.Execute(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON;"
                + "PRAGMA journal_size_limit = 16777216");

            // SQLite opens a write-protected file without complaint; this writes, so that shows before the first shot.
            LogStamp.Begin(database);
            StoreFormat.Upgrade(database);
            var store = new ExperimentStore(path, folderLock, database);
            experiments = [.. experiments.Select(store.marks.Compare)];
            (folderLock, database) = (null, null);
            return store;
        }
        catch (Exception error) when (error is SqliteException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new StoreException($"The data folder {folder} cannot be written: {error.Message}", error);
        }
        finally
        {
            database?.Dispose();
            folderLock?.Dispose();
        }
    }

    public void Add(StoredDefinition definition, StoredRun run) => Write(() =>
    {
        database.Execute(
            "INSERT INTO experiments VALUES ($1, $2, $3, $4, $5, $6)",
            definition.Id, definition.Name, definition.Created, Checksum.Of(definition), definition.ModelText, definition.Basis);
        database.Execute(
            "INSERT INTO current_runs VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            definition.Id, run.Number, run.Started, run.Rejected, run.Duplicates, run.Abandoned, Checksum.Of(run), run.State);
    });

    public void Delete(string experimentId) =>
        Write(() => database.Execute("DELETE FROM experiments WHERE id = $1", experimentId));

    /// <summary>Writes all the checkpoints in one transaction.</summary>
    public void Commit(IEnumerable<Checkpoint> checkpoints)
    {
        var all = checkpoints.ToList();
        Write(() => all.ForEach(Apply));
        foreach (var reset in all.Where(checkpoint => checkpoint.Ended is not null))
        {
            marks.Raise(reset.ExperimentId, reset.Run.Number);
        }
    }

    /// <summary>Oldest first.</summary>
    public List<EndedRun> EndedRuns(string experimentId) => lookups.Read(db => EndedRunTable.Read(db, experimentId));

    /// <summary>An ended run, or null; and whether it is so old that thinning could have taken it.</summary>
    public (EndedRun? Run, bool IsOld) FindEndedRun(string experimentId, long number) => lookups.Read(db =>
        (EndedRunTable.Read(db, experimentId, number, number).FirstOrDefault(), EndedRunTable.IsOld(db, experimentId, number)));

    /// <summary>An ended run's encoded final estimate, or null.</summary>
    public byte[]? Result(string experimentId, long run, string estimator) => lookups.Read(db => db.Scalar<byte[]>(
        "SELECT estimate FROM results WHERE experiment = $1 AND run = $2 AND estimator = $3", experimentId, run, estimator));

    /// <summary>The encoded estimates of a range of runs, oldest first, thinned to at most so many.</summary>
    public List<byte[]> History(string experimentId, string estimator, long firstRun, long lastRun, int most) =>
        histories.Read(db => HistoryTable.Read(db, experimentId, estimator, firstRun, lastRun, most));

    /// <summary>Runs SQL with the connection to itself.</summary>
    public T Use<T>(Func<Database, T> work)
    {
        lock (gate)
        {
            try
            {
                return closed ? throw new StoreException($"The store {FilePath} is closed.") : work(database);
            }
            catch (SqliteException error)
            {
                throw new StoreException($"The store {FilePath} failed: {error.Message}", error);
            }
        }
    }

    public void Dispose()
    {
        // The last connection to close folds the log into the file, which only the writer can do.
        lookups.Dispose();
        histories.Dispose();
        lock (gate)
        {
            closed = true;
            database.Dispose();
            folderLock.Dispose();
        }
    }

    private void Write(Action work) => Use(db =>
    {
        db.InTransaction(work);
        return true;
    });

    private void Apply(Checkpoint checkpoint)
    {
        var (id, run) = checkpoint;
        var updated = database.Execute(
            "UPDATE current_runs SET number = $2, started = $3, rejected = $4, duplicates = $5, abandoned = $6, checksum = $7,"
            + " state = $8 WHERE experiment = $1",
            id, run.Number, run.Started, run.Rejected, run.Duplicates, run.Abandoned, Checksum.Of(run), run.State);
        if (updated == 0)
        {
            // The experiment was deleted while this checkpoint waited.
            return;
        }

        foreach (var source in checkpoint.ForgottenSources)
        {
            database.Execute("DELETE FROM sources WHERE experiment = $1 AND id = $2", id, source);
        }

        foreach (var source in checkpoint.Sources)
        {
            database.Execute(
                "INSERT INTO sources VALUES ($1, $2, $3, $4, $5, $6)"
                + " ON CONFLICT DO UPDATE SET last_seen = $3, retired = $4, checksum = $5, ledger = $6",
                id, source.Id, source.LastSeen, source.Retired, Checksum.Of(source), source.Ledger);
        }

        HistoryTable.Append(database, id, checkpoint.History);
        if (checkpoint.Ended is { } ended)
        {
            EndedRunTable.Add(database, id, ended, checkpoint.Results);
        }

        if (checkpoint.FinalPart is { } part)
        {
            ClusterTables.AddFinalPart(database, id, part);
        }
    }
}
