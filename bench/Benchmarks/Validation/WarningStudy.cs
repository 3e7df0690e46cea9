namespace OnlineSme.Benchmarks.Validation;

/// <summary>How often warnings are raised and intervals miss, where the truth is known.</summary>
internal static class WarningStudy
{
    private static readonly (int Shots, int Runs)[] Sizes = [(30, 1000), (100, 1000), (1000, 1000), (10_000, 200), (100_000, 40)];

    private static (string Name, Case Case, Func<Run, Action<double[]>?> Disturbance)[] Conditions =>
    [
        ("Paper's qubit, dt = 0.05", Case.Qubit(100), _ => null),
        ("Strong measurement, alpha = 6, beta = 3", Case.Qubit(100) with { Truth = [6, 3] }, _ => null),
        ("Coloured noise", Case.Qubit(100), ColouredNoise),
    ];

    public static void RightModels()
    {
        Report.Table("Right model", "Shots", "Fits", "poor_fit", "Usable", "Other warnings");
        foreach (var (name, experiment, disturbance) in Conditions)
        {
            Estimate[][] runs = Run.Many(experiment, Sizes[0].Runs, run =>
            {
                run.Disturb = disturbance(run);
                return Sizes.Where(size => run.Seed <= size.Runs).Select(size => run.To(size.Shots).Fit()).ToArray();
            });
            foreach (var (i, size) in Sizes.Index())
            {
                Estimate[] fits = [.. runs.Take(size.Runs).Select(run => run[i])];
                Report.Row(
                    name, $"{size.Shots:n0}", $"{fits.Length:n0}", $"{fits.Count(fit => fit.Has(WarningCodes.PoorFit))}",
                    Report.Share(fits.Count(fit => fit.Usable), fits.Length),
                    Tally(fits.Select(fit => fit.Warnings.Select(Label)), WarningCodes.PoorFit));
            }
        }
    }

    /// <summary>
    /// Refits after every shot from 100 to 10,000, with reviews as the server makes them from the first shot on.
    /// </summary>
    public static void WatchedRuns(EstimatorKind kind)
    {
        const int Runs = 1000;

        // Below an efficiency of 1, the likelihood's test of it can fire on both sides.
        Case experiment = kind == EstimatorKind.Likelihood
            ? Case.Qubit(50).Replace("[[channels]]", "[[channels]]\nefficiency = 0.8").Estimating("likelihood = true")
            : Case.Qubit(50).Estimating("likelihood = false");
        var runs = Run.Many(experiment, Runs, run =>
        {
            (var codes, bool[] anytime, bool[] ordinary) = (new HashSet<string>(), new bool[2], new bool[2]);
            bool usable = true;
            for (int shots = 30; shots <= 10_000; shots++)
            {
                Estimator estimator = run.To(shots);
                (estimator.ReviewDue ? (Action)estimator.Review : estimator.Refit)();
                Estimate estimate = estimator.Latest(kind);
                usable &= estimate.Usable || shots < 100;
                codes.UnionWith(estimate.Warnings.Select(Label)
                    .Where(code => shots >= 100 || code == WarningCodes.PoorFit));
                for (int a = 0; a < 2 && shots >= 100; a++)
                {
                    anytime[a] |= estimate.Parameters[a].AnytimeInterval?.Contains(run.Truth[a]) != true;
                    ordinary[a] |= estimate.Parameters[a].Interval?.Contains(run.Truth[a]) != true;
                }
            }

            return (Codes: codes, Anytime: anytime, Ordinary: ordinary, Usable: usable);
        });
        string Missed(Func<int, int> count) => $"{Report.Share(count(0), Runs)}, {Report.Share(count(1), Runs)}";
        Report.Table("Runs watched to 10,000 shots", "Anytime interval ever missed (alpha, beta)", "Ordinary interval",
            "Always usable", "Runs that ever warned");
        Report.Row($"{Runs:n0}", Missed(a => runs.Count(run => run.Anytime[a])), Missed(a => runs.Count(run => run.Ordinary[a])),
            Report.Share(runs.Count(run => run.Usable), Runs), Tally(runs.Select(run => run.Codes)));
    }

    /// <summary>An offset that wanders by a share of one sample's noise, and forgets in so many shots.</summary>
    public static void WanderingOffset()
    {
        const int Runs = 200;
        Report.Table("Wandering offset, 10,000 shots", "Coverage (alpha, beta)", "Without widening", "Warnings in 200 runs");
        foreach (var (share, memory) in new[] { (0.03, 500), (0.03, 20) })
        {
            Estimate[] fits = Run.Many(Case.Paper, Runs, run =>
            {
                (double size, double keep, double offset) = (share * Math.Sqrt(0.01), Math.Exp(-1.0 / memory), run.NextNormal());
                run.Disturb = shot =>
                {
                    offset = (keep * offset) + (Math.Sqrt(1 - (keep * keep)) * run.NextNormal());
                    System.Numerics.Tensors.TensorPrimitives.Add<double>(shot, size * offset, shot);
                };
                return run.To(10_000).Fit();
            });
            double[] truth = Case.Paper.Truth;
            string Covered(Func<Estimate, int, bool> covers) =>
                string.Join(", ", truth.Select((_, a) => Report.Share(fits.Count(fit => covers(fit, a)), Runs)));
            Report.Row(
                $"{share:0%} of the noise, over {memory} shots",
                Covered((fit, a) => fit.Parameters[a].Interval?.Contains(truth[a]) == true),
                Covered((fit, a) =>
                Math.Abs(fit.Parameters[a].Value!.Value - truth[a]) < 1.96 * Math.Sqrt(fit.VHat![a][a] / fit.Shots)),
                Tally(fits.Select(fit => fit.Warnings.Select(warning => warning.Code))));
        }
    }

    public static void MillionShots()
    {
        Report.Table("A million shots at dt = 0.5", "alpha", "beta", "Errors from the truth, in standard errors", "Warnings");
        foreach (var (i, fit) in Run.Many(Case.Qubit(10), 4, run => run.To(1_000_000).Fit()).Index())
        {
            Report.Row(
                [$"Seed {i + 1}", .. fit.Parameters.Select(p => $"{p.Value:f4} ± {p.StandardError:f4}"),
                string.Join(", ", fit.Parameters.Zip(Case.Paper.Truth, (p, truth) => $"{p.Studentise(truth):f2}")),
                Tally([fit.Warnings.Select(w => w.Code)])]);
        }
    }

    private static string Label(EstimateWarning warning) =>
        warning is { Code: WarningCodes.MissingEffect, Blocking: false } ? "hint" : warning.Code;

    // Noise that the model lacks: as strong as its own and correlated over five bins, plus pick-up of random phase.
    private static Action<double[]> ColouredNoise(Run run) => shot =>
    {
        (double level, double phase) = (run.NextNormal(), Math.Tau * run.Random.NextDouble());
        for (int j = 0; j < shot.Length; j++)
        {
            level = (0.8 * level) + (0.6 * Math.Sqrt(12) * (run.Random.NextDouble() - 0.5));
            shot[j] += Math.Sqrt(0.05) * (level + Math.Sin((2.5 * j) + phase));
        }
    };

    public static string Tally(IEnumerable<IEnumerable<string>> codes, string? except = null) =>
        string.Join(", ", codes.SelectMany(some => some).Where(code => code != except).CountBy(code => code)
            .Select(code => $"{code.Key} {code.Value}").DefaultIfEmpty("none"));
}
