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

    /// <summary>Thins a run that is no longer among the <see cref="DetailedRuns"/>.</summary>
    public static void Age(Database database, string experiment, string estimator, long run) =>
        Thin(database, experiment, estimator, run, PointsOfOldRun);

    /// <summary>Leaves a run only its result.</summary>
    public static void KeepLast(Database database, string experiment, string estimator, long run) => database.Execute(
        $"DELETE FROM history WHERE {OneSeries} AND shots < (SELECT max(shots) FROM history WHERE {OneSeries})",
        experiment, estimator, run);

    public static void Delete(Database database, string experiment, string estimator, long run) =>
        database.Execute($"DELETE FROM history WHERE {OneSeries}", experiment, estimator, run);

    /// <summary>Results get up to three quarters of the points first, so that detail does not crowd out old runs.</summary>
    public static List<byte[]> Read(Database database, string experiment, string estimator, long firstRun, long lastRun, int most)
    {
        var rows = database.Query(
            "SELECT rowid, run FROM history WHERE experiment = $1 AND estimator = $2 AND run BETWEEN $3 AND $4"
            + " ORDER BY run, shots",
            row => (Id: row.GetInt64(0), Run: row.GetInt64(1)),
            experiment, estimator, firstRun, lastRun);
        var places = Enumerable.Range(0, rows.Count).ToLookup(i => i == rows.Count - 1 || rows[i + 1].Run != rows[i].Run);
        List<int> results = [.. places[true]];
        List<int> others = [.. places[false]];
        var resultCount = Math.Min(results.Count, Math.Max(most - others.Count, most - (most / 4)));
        var otherCount = Math.Min(others.Count, most - resultCount);

        // The last of the others would all but repeat the last result.
        return
        [
            .. Evenly(results, resultCount, resultCount).Concat(Evenly(others, otherCount, otherCount + 1))
                .Order()
                .Select(place => database.Scalar<byte[]>("SELECT estimate FROM history WHERE rowid = $1", rows[place].Id)!),
        ];
    }

    /// <summary>The last item in each of the first <paramref name="count"/> of so many equal parts.</summary>
    private static IEnumerable<int> Evenly(List<int> items, int count, int parts) => count == items.Count
        ? items
        : Enumerable.Range(1, count).Select(i => items[(int)((long)i * items.Count / parts) - 1]);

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
