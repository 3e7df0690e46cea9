namespace OnlineSme.Store;

/// <summary>What a node keeps so that it can fill an empty broker again, and the joint results of ended runs.</summary>
internal static class ClusterTables
{
    /// <summary>So many ended runs keep this node's statistics.</summary>
    public const int KeptParts = 3;

    /// <summary>The ids of the experiments that any node has deleted.</summary>
    public static List<string> Tombstones(this ExperimentStore store) =>
        store.Use(db => db.Query("SELECT id FROM tombstones", row => row.GetString(0)));

    public static bool AddTombstones(this ExperimentStore store, List<string> ids) => store.Use(db =>
    {
        db.InTransaction(() => ids.ForEach(id => db.Execute("INSERT OR IGNORE INTO tombstones VALUES ($1)", id)));
        return true;
    });

    public static List<StoredPart> FinalParts(this ExperimentStore store, string experimentId) => store.Use(db => db.Query(
        "SELECT run, started, rejected, duplicates, abandoned, state, shots, next_run, late_shots FROM final_parts"
        + " WHERE experiment = $1",
        row => new StoredPart(
            new StoredRun(row.GetInt64(0), row.GetTime(1), row.GetInt64(2), row.GetInt64(3), row.GetInt64(4), (byte[])row[5]),
            row.GetInt64(6),
            row.GetInt64(7),
            row.GetInt64(8)),
        experimentId));

    public static void AddFinalPart(Database database, string experimentId, StoredPart part)
    {
        var run = part.Run;
        database.Execute(
            "INSERT OR REPLACE INTO final_parts VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
            experimentId, run.Number, run.Started, run.Rejected, run.Duplicates, run.Abandoned,
            part.Shots, part.NextRun, part.LateShots, run.State);
        database.Execute(
            "DELETE FROM final_parts WHERE experiment = $1 AND run NOT IN"
            + " (SELECT run FROM final_parts WHERE experiment = $1 ORDER BY run DESC LIMIT $2)",
            experimentId, KeptParts);
    }

    /// <summary>Replaces the result of an ended run. Its dates are used only if this node never saw the run.</summary>
    public static void ReviseResult(
        this ExperimentStore store,
        string experimentId,
        EndedRun run,
        IEnumerable<StoredEstimate> results,
        IEnumerable<StoredEstimate> history) => store.Use(db =>
    {
        db.InTransaction(() =>
        {
            if (db.Scalar<long>("SELECT count(*) FROM experiments WHERE id = $1", experimentId) == 0)
            {
                return;
            }

            db.Execute(
                "INSERT INTO ended_runs VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO UPDATE SET shots = $5",
                experimentId, run.Number, run.Started, run.Ended, run.Shots);
            foreach (var result in results)
            {
                db.Execute(
                    "INSERT OR REPLACE INTO results VALUES ($1, $2, $3, $4)",
                    experimentId, run.Number, result.Estimator, result.Message);
            }

            HistoryTable.Append(db, experimentId, history);
        });
        return true;
    });
}
