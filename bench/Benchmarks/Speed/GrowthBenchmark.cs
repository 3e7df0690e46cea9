namespace OnlineSme.Benchmarks.Speed;

/// <summary>How the estimator's cost grows with the shots, the samples, the dimension and the parameters.</summary>
internal static class GrowthBenchmark
{
    // A review runs much code once each, which the JIT takes some seconds to finish with.
    private const double ReviewWarmUp = 5;

    public static void Run()
    {
        if (Report.Wants("Shots so far"))
        {
            WithShots();
        }

        Report.Table("Model", "Basis", "Prepare", "Add a shot", "Add and refit", "Review", "Memory");
        Array.ForEach(
            [500, 5000, 50_000], samples => Measure(Case.Qubit(samples) with { Name = $"Paper's qubit, {samples:n0} samples" }));
        Array.ForEach([2, 4, 8, 16, 32], levels => Measure(DrivenCavity(levels)));
        Array.ForEach([2, 4, 8, 12], parameters => Measure(SteppedDrive(parameters)));
    }

    private static void WithShots()
    {
        double[] pool = Case.Paper.Simulate(4096);
        var prepared = new PreparedModel(Case.Paper.Model);
        Timing.Median(() => new Estimator(prepared).Feed(pool, 3000, refit: true), trials: 1);
        long empty = GC.GetTotalMemory(forceFullCollection: true);
        var estimator = new Estimator(prepared);
        Report.Table("Shots so far", "Add and refit", "Allocated by that", "Memory", "Saved state");
        foreach (int shots in new[] { 1100, 100_000, 10_000_000 })
        {
            estimator.Feed(pool, (int)(shots - estimator.Shots), refit: false);
            estimator.Feed(pool, 1, refit: true);
            long before = GC.GetAllocatedBytesForCurrentThread();
            estimator.Feed(pool, 0, refit: true);
            long overhead = GC.GetAllocatedBytesForCurrentThread() - before;
            double seconds = estimator.Feed(pool, 800, refit: true);
            long allocated = GC.GetAllocatedBytesForCurrentThread() - before - (2 * overhead);
            Report.Row($"{shots:n0}", Report.Time(seconds), $"{allocated} B", Size(GC.GetTotalMemory(true) - empty),
                Size(estimator.Save().Length));
        }
    }

    private static void Measure(Case experiment)
    {
        if (!Report.Wants(experiment.Name))
        {
            return;
        }

        double[] pool = experiment.Simulate(320);
        long empty = GC.GetTotalMemory(forceFullCollection: true);
        Estimator? estimator = null;
        double preparing = Timing.Seconds(() => estimator = new(new PreparedModel(experiment.Model)));
        estimator!.Feed(pool, 260, refit: false);
        double adding = Timing.Median(() => estimator!.Feed(pool, 10, refit: false), 0, 5);
        double updating = Timing.Median(() => estimator!.Feed(pool, 2, refit: true), 0, 5);
        double reviewing = Timing.Median(() => Timing.Seconds(estimator!.Review), ReviewWarmUp, trials: 9);
        string memory = Size(GC.GetTotalMemory(forceFullCollection: true) - empty);
        Report.Row(
            experiment.Name, $"{estimator!.Prepared.Tables.Bases[0].Size}", Report.Time(preparing), Report.Time(adding),
            Report.Time(updating), Report.Time(reviewing), memory);
        GC.KeepAlive(pool);
    }

    private static string Size(long bytes) => bytes < 1e6 ? $"{bytes / 1e3:0} kB" : $"{bytes / 1e6:0.0} MB";

    // The drive couples every element of the density matrix, so none can be left out.
    private static Case DrivenCavity(int levels) => new($"Driven Kerr cavity, {levels} levels", $$"""
        [parameters]
        detuning = { min = -2, max = 2 }
        kappa = { min = 0.2, max = 2 }
        [definitions]
        a = "destroy({{levels}})"
        [system]
        hamiltonian = "detuning * dag(a) * a - 0.02 * dag(a)**2 * a**2 + 0.6 * (a + dag(a))"
        initial_state = "basis({{levels}}, 0)"
        [[channels]]
        operator = "sqrt(kappa) * a"
        detection = "heterodyne"
        [record]
        dt = 0.05
        samples = 100
        """, [0.7, 0.9]);

    private static Case SteppedDrive(int parameters)
    {
        int[] steps = [.. Enumerable.Range(0, parameters - 1)];
        string bounds = string.Concat(steps.Select(i => $"a{i} = {{ min = 1, max = 3 }}\n"));
        string drive =
            string.Join(" + ", steps.Select(i => $"a{i} * box({5.0 * i / steps.Length}, {5.0 * (i + 1) / steps.Length})"));
        return Case.Paper.Replace("alpha = { min = 0, max = 10 }\n", bounds).Replace("alpha / 2", $"({drive}) / 2")
            .Replace("min = 0, max = 10", "min = 0.1, max = 1")
            with
        { Name = $"Qubit with a stepped drive, {parameters} parameters", Truth = [.. steps.Select(_ => 2.0), 0.4] };
    }
}
