using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace OnlineSme.Store;

/// <summary>The tables of the store, and the checks that a file must pass before anything is written to it.</summary>
internal static class StoreFormat
{
    public const int Version = 2;

    /// <summary>"OSME" in ASCII.</summary>
    private const int ApplicationId = 0x4F534D45;

    private const string Tables = """
        CREATE TABLE store (id TEXT NOT NULL) STRICT;
        CREATE TABLE experiments (
            id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, created INTEGER NOT NULL, checksum INTEGER NOT NULL,
            model TEXT NOT NULL, basis BLOB NOT NULL) STRICT;
        CREATE TABLE current_runs (
            experiment TEXT PRIMARY KEY REFERENCES experiments ON DELETE CASCADE, number INTEGER NOT NULL,
            started INTEGER NOT NULL, rejected INTEGER NOT NULL, duplicates INTEGER NOT NULL, abandoned INTEGER NOT NULL,
            checksum INTEGER NOT NULL, state BLOB NOT NULL) STRICT;
        CREATE TABLE sources (
            experiment TEXT NOT NULL REFERENCES experiments ON DELETE CASCADE, id TEXT NOT NULL, last_seen INTEGER NOT NULL,
            retired INTEGER NOT NULL, checksum INTEGER NOT NULL, ledger BLOB NOT NULL, PRIMARY KEY (experiment, id)) STRICT;
        CREATE TABLE ended_runs (
            experiment TEXT NOT NULL REFERENCES experiments ON DELETE CASCADE, number INTEGER NOT NULL,
            started INTEGER NOT NULL, ended INTEGER NOT NULL, shots INTEGER NOT NULL, PRIMARY KEY (experiment, number)) STRICT;
        CREATE TABLE results (
            experiment TEXT NOT NULL REFERENCES experiments ON DELETE CASCADE, run INTEGER NOT NULL, estimator TEXT NOT NULL,
            estimate BLOB NOT NULL, PRIMARY KEY (experiment, run, estimator)) STRICT;
        CREATE TABLE history (
            experiment TEXT NOT NULL REFERENCES experiments ON DELETE CASCADE, run INTEGER NOT NULL, estimator TEXT NOT NULL,
            shots INTEGER NOT NULL, time INTEGER NOT NULL, estimate BLOB NOT NULL,
            PRIMARY KEY (experiment, estimator, run, shots)) STRICT;
        CREATE TABLE final_parts (
            experiment TEXT NOT NULL REFERENCES experiments ON DELETE CASCADE, run INTEGER NOT NULL, started INTEGER NOT NULL,
            rejected INTEGER NOT NULL, duplicates INTEGER NOT NULL, abandoned INTEGER NOT NULL, shots INTEGER NOT NULL,
            next_run INTEGER NOT NULL, late_shots INTEGER NOT NULL, state BLOB NOT NULL, PRIMARY KEY (experiment, run)) STRICT;
        CREATE TABLE tombstones (id TEXT PRIMARY KEY) STRICT;
        """;

    /// <summary>Reads the experiments of a store without changing it.</summary>
    public static List<StoredExperiment> Inspect(string path)
    {
        RefuseForeignLog(path);
        return Inspect(
            path, $"The store {path}", "It was left as it is. Put a backup back with 'sme restore', or use another data folder.");
    }

    /// <summary>The same for a copy, whose errors start with <paramref name="subject"/>.</summary>
    public static List<StoredExperiment> Inspect(string path, string subject, string ifDamaged)
    {
        try
        {
            // SQLite would take an empty file for a new database, and delete the log beside it.
            Require(File.Exists(path), $"it is missing, but its log {Path.GetFileName(path)}-wal is there");
            Require(new FileInfo(path).Length > 0, "it is empty");
            using var database = new Database(path, SqliteOpenMode.ReadOnly);
            Check(database, subject);
            return ReadExperiments(database);
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw new StoreException($"{subject} is damaged ({error.Message.TrimEnd('.')}). {ifDamaged}", error);
        }
    }

    public static void RefuseForeignLog(string path)
    {
        if (LogStamp.IsForeign(path))
        {
            throw new StoreException(
                $"The log {path}-wal was written for another file than the {Path.GetFileName(path)} that is there now. "
                + "Was a backup copied over the store? Both were left as they are. "
                + "To go on from the backup, move the log away, or use 'sme restore'.");
        }
    }

    /// <summary>A new store gets its name only once it is whole, so a file of that name that is not whole is damaged.</summary>
    public static void CreateIfAbsent(string path)
    {
        if (File.Exists(path) || new FileInfo(path + "-wal") is { Exists: true, Length: > 0 })
        {
            return;
        }

        var draft = path + ".new";
        File.Delete(draft);
        using (var database = new Database(draft, SqliteOpenMode.ReadWriteCreate))
        {
            database.Execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON");
            database.InTransaction(() =>
            {
                database.Execute(Tables);
                database.Execute("INSERT INTO store VALUES ($1)", Guid.NewGuid().ToString("N"));
                database.Execute(
                    FormattableString.Invariant($"PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {Version}"));
            });

            // Closing would do this too, but would hide a failure.
            database.Execute("PRAGMA wal_checkpoint(TRUNCATE)");
        }

        File.Move(draft, path);
    }

    /// <summary>
    /// Marks an older store before this build saves an estimator in it, so that an older build refuses it by its format.
    /// The tables are the same, and every saved estimator names its own version.
    /// </summary>
    public static void Upgrade(Database database)
    {
        if (database.Scalar<long>("PRAGMA user_version") < Version)
        {
            database.InTransaction(() => database.Execute(FormattableString.Invariant($"PRAGMA user_version = {Version}")));
        }
    }

    public static DateTimeOffset GetTime(this SqliteDataReader row, int column) =>
        DateTimeOffset.FromUnixTimeMilliseconds(row.GetInt64(column));

    private static bool IsDamage(Exception error) => error is InvalidDataException or ArgumentOutOfRangeException
        or SqliteException { SqliteErrorCode: raw.SQLITE_CORRUPT or raw.SQLITE_NOTADB or raw.SQLITE_ERROR };

    private static void Check(Database database, string subject)
    {
        if (database.Scalar<long>("PRAGMA application_id") != ApplicationId)
        {
            Require(database.Scalar<long>("SELECT count(*) FROM sqlite_schema") > 0, "it has no tables");
            throw new StoreException($"{subject} is another program's database, not OnlineSme's. It was left as it is.");
        }

        var version = database.Scalar<long>("PRAGMA user_version");
        if (version > Version)
        {
            throw new StoreException(FormattableString.Invariant(
                $"{subject} has format {version}, newer than this sme's format {Version}. It was left as it is."));
        }

        // This fails if a table is missing.
        database.Scalar<long>(
            "SELECT 1 FROM experiments, current_runs, sources, ended_runs, results, history, final_parts, tombstones LIMIT 0");
        var verdict = database.Scalar<string>("PRAGMA integrity_check(1)");
        Require(verdict == "ok", verdict?.ReplaceLineEndings(" ") ?? "it cannot be checked");
        Require(version > 0 && database.Scalar<string>("SELECT id FROM store") is not null, "it has no version or id");
        Require(database.Scalar<string>("PRAGMA foreign_key_check") is null, "it has rows that belong to no experiment");
    }

    private static List<StoredExperiment> ReadExperiments(Database database) =>
    [
        .. database.Query("SELECT id, name, model, basis, created, checksum FROM experiments ORDER BY name", ReadDefinition)
            .Select(definition => ReadExperiment(database, definition)),
    ];

    private static StoredDefinition ReadDefinition(SqliteDataReader row)
    {
        var definition = new StoredDefinition(
            row.GetString(0), row.GetString(1), row.GetString(2), (byte[])row[3], row.GetTime(4));
        Require(Checksum.Of(definition) == row.GetInt64(5), "the model of an experiment fails its checksum");
        return definition;
    }

    private static StoredExperiment ReadExperiment(Database database, StoredDefinition definition)
    {
        var runs = database.Query(
            "SELECT number, started, rejected, duplicates, abandoned, state, checksum FROM current_runs WHERE experiment = $1",
            row =>
            {
                var run = new StoredRun(
                    row.GetInt64(0), row.GetTime(1), row.GetInt64(2), row.GetInt64(3), row.GetInt64(4), (byte[])row[5]);
                Require(Checksum.Of(run) == row.GetInt64(6), $"the statistics of '{definition.Name}' fail their checksum");
                return run;
            },
            definition.Id);
        Require(runs.Count == 1, $"'{definition.Name}' has no current run");

        var sources = database.Query(
            "SELECT id, last_seen, retired, ledger, checksum FROM sources WHERE experiment = $1",
            row =>
            {
                var source = new StoredSource(row.GetString(0), row.GetTime(1), row.GetBoolean(2), (byte[])row[3]);
                Require(Checksum.Of(source) == row.GetInt64(4), $"the shot numbers of '{definition.Name}' fail their checksum");
                return source;
            },
            definition.Id);
        return new StoredExperiment(definition, runs[0], sources);
    }

    private static void Require(bool condition, string otherwise)
    {
        if (!condition)
        {
            throw new InvalidDataException(otherwise);
        }
    }
}
