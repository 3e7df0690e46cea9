namespace OnlineSme.Store;

/// <summary>The history of estimates, thinned so that it stays bounded however long a run lasts.</summary>
internal static class HistoryTable
{
    /// <summary>The most points for one run and estimator.</summary>
    public const int MostPoints = 512;

    /// <summary>So many of the latest ended runs keep all their points.</summary>
    public const int DetailedRuns = 20;

    /// <summary>The most points for a run before those.</summary>
    public const int PointsOfOldRun = 32;

    private const string OneSeries = "experiment = $1 AND estimator = $2 AND run = $3";

    public static void Append(Database database, string experiment, IEnumerable<StoredEstimate> points)
    {
        var series = new HashSet<(string Estimator, long Run)>();
        foreach (var point in points)
        {
            database.Execute(
                "INSERT OR REPLACE INTO history VALUES ($1, $2, $3, $4, $5, $6)",
                experiment, point.Run, point.Estimator, point.Shots, point.Time, point.Message);
            series.Add((point.Estimator, point.Run));
        }

        foreach (var (estimator, run) in series)
        {
            // One place is left for the current estimate, which readers append.
            var count = database.Scalar<long>($"SELECT count(*) FROM history WHERE {OneSeries}", experiment, estimator, run);
            if (count >= MostPoints)
            {
                Thin(database, experiment, estimator, run, MostPoints * 3 / 4);
            }
        }
    }

    /// <summary>Thins the run that becomes old now that <paramref name="endedRun"/> has ended.</summary>
    public static void Age(Database database, string experiment, string estimator, long endedRun) =>
        Thin(database, experiment, estimator, endedRun - DetailedRuns, PointsOfOldRun);

    public static List<byte[]> Read(Database database, string experiment, string estimator, long firstRun, long lastRun, int most)
    {
        var rows = database.Query(
            "SELECT rowid FROM history WHERE experiment = $1 AND estimator = $2 AND run BETWEEN $3 AND $4 ORDER BY run, shots",
            row => row.GetInt64(0),
            experiment, estimator, firstRun, lastRun);
        var count = Math.Min(most, rows.Count);
        return
        [
            .. Enumerable.Range(1, count)
                .Select(i => rows[(int)((long)i * rows.Count / count) - 1])
                .Select(row => database.Scalar<byte[]>("SELECT estimate FROM history WHERE rowid = $1", row)!),
        ];
    }

    /// <summary>
    /// Keeps the first point, and the last in each of equal steps along a scale that is half time and half log(shots).
    /// Plots against either then stay evenly covered.
    /// </summary>
    private static void Thin(Database database, string experiment, string estimator, long run, int most)
    {
        var points = database.Query(
            $"SELECT rowid, shots, time FROM history WHERE {OneSeries} ORDER BY shots",
            row => (Row: row.GetInt64(0), LogShots: Math.Log(row.GetInt64(1)), Time: row.GetInt64(2)),
            experiment, estimator, run);
        if (points.Count <= most)
        {
            return;
        }

        var (first, last) = (points[0], points[^1]);
        var steps = new int[points.Count];
        for (var i = 1; i < points.Count; i++)
        {
            var place = (Fraction(points[i].LogShots, first.LogShots, last.LogShots)
                + Fraction(points[i].Time, first.Time, last.Time)) / 2;

            // A clock that was set back must not make the scale run backwards.
            steps[i] = Math.Max(steps[i - 1], (int)(place * (most - 2)));
            if (i > 1 && steps[i] == steps[i - 1])
            {
                database.Execute("DELETE FROM history WHERE rowid = $1", points[i - 1].Row);
            }
        }
    }

    private static double Fraction(double value, double from, double to) =>
        to > from ? Math.Clamp((value - from) / (to - from), 0, 1) : 0;
}
