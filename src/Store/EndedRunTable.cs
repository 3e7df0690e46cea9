namespace OnlineSme.Store;

/// <summary>The ended runs and their results: all the latest, and a bounded sample of the whole life before.</summary>
internal static class EndedRunTable
{
    /// <summary>So many of the latest runs are all kept, with the current one.</summary>
    public const int LatestRuns = 1000;

    /// <summary>The most that are kept of the runs before those.</summary>
    public const int OlderRuns = 500;

    private const int OlderRunsAfterThinning = 400;

    /// <summary>Oldest first.</summary>
    public static List<EndedRun> Read(Database database, string experiment, long first = 0, long last = long.MaxValue) =>
        database.Query(
            "SELECT number, started, ended, shots FROM ended_runs WHERE experiment = $1 AND number BETWEEN $2 AND $3"
            + " ORDER BY number",
            row => new EndedRun(row.GetInt64(0), row.GetTime(1), row.GetTime(2), row.GetInt64(3)),
            experiment, first, last);

    /// <summary>Whether thinning could have taken that run.</summary>
    public static bool IsOld(Database database, string experiment, long run) =>
        database.Scalar<long>("SELECT count(*) FROM ended_runs WHERE experiment = $1 AND number > $2", experiment, run)
        >= LatestRuns - 1;

    public static void Add(Database database, string experiment, EndedRun run, IReadOnlyList<StoredEstimate> results)
    {
        database.Execute(
            "INSERT OR REPLACE INTO ended_runs VALUES ($1, $2, $3, $4, $5)",
            experiment, run.Number, run.Started, run.Ended, run.Shots);

        // Numbers can be skipped, so age is counted in runs.
        var noLongerDetailed = RunBefore(database, experiment, HistoryTable.DetailedRuns);
        var latestOld = RunBefore(database, experiment, LatestRuns - 1);
        foreach (var result in results)
        {
            database.Execute(
                "INSERT OR REPLACE INTO results VALUES ($1, $2, $3, $4)",
                experiment, run.Number, result.Estimator, result.Message);
            HistoryTable.Age(database, experiment, result.Estimator, noLongerDetailed);
            HistoryTable.KeepLast(database, experiment, result.Estimator, latestOld);
        }

        if (RunBefore(database, experiment, LatestRuns - 1 + OlderRuns) > 0)
        {
            var old = Read(database, experiment, last: latestOld);
            foreach (var dropped in old.Except(Sample(old)))
            {
                Delete(database, experiment, dropped.Number, results.Select(result => result.Estimator));
            }
        }
    }

    /// <summary>The ended run that has so many later ones, or 0.</summary>
    private static long RunBefore(Database database, string experiment, int later) => database.Scalar<long>(
        "SELECT number FROM ended_runs WHERE experiment = $1 ORDER BY number DESC LIMIT 1 OFFSET $2", experiment, later);

    /// <summary>
    /// One run from each of equal spans of time: the first that has shots, whatever its result. The spans double as the life
    /// grows, so those that were kept before stay evenly spread, and a burst of resets does not crowd out quiet months.
    /// </summary>
    private static IEnumerable<EndedRun> Sample(List<EndedRun> runs)
    {
        var doublings = 0;
        while (runs.DistinctBy(Span).Count() > OlderRunsAfterThinning)
        {
            doublings++;
        }

        return runs.GroupBy(Span).Select(span => span.FirstOrDefault(run => run.Shots > 0) ?? span.First());

        long Span(EndedRun run) => run.Ended.ToUnixTimeMilliseconds() >> doublings;
    }

    private static void Delete(Database database, string experiment, long run, IEnumerable<string> estimators)
    {
        database.Execute("DELETE FROM ended_runs WHERE experiment = $1 AND number = $2", experiment, run);
        database.Execute("DELETE FROM results WHERE experiment = $1 AND run = $2", experiment, run);
        foreach (var estimator in estimators)
        {
            HistoryTable.Delete(database, experiment, estimator, run);
        }
    }
}
