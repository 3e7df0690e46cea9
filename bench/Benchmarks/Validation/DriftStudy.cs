using OnlineSme.Diagnostics;
using OnlineSme.Inference;

namespace OnlineSme.Benchmarks.Validation;

/// <summary>False alarms in steady runs, and what follows a 10% step in alpha after 20,000 shots.</summary>
internal static class DriftStudy
{
    private const int Step = 20_000;
    private const int IdealRuns = 1000;

    public static void Run()
    {
        Report.Table("Steady runs", "Shots in each", "False alarms");
        foreach (var (runs, shots) in new[] { (1000, 30_000), (50, 1_000_000) })
        {
            bool[] alarms = Validation.Run.Many(Case.Qubit(10), runs, run => run.To(shots).Latest().Has(WarningCodes.Drift));
            Report.Row($"{runs:n0}", $"{shots:n0}", $"{alarms.Count(alarm => alarm)}");
        }

        int idealAlarms = ParallelEnumerable.Range(1, IdealRuns).Count(AlarmsOnIdealScores);
        Report.Row($"{IdealRuns:n0}, the detector alone on normal scores", "1,000,000", $"{idealAlarms}");

        var results = Validation.Run.Many(Case.Qubit(50).Estimating("window = 10000"), 400, AfterAStep);
        string Share(Func<(DriftAlarm Alarm, bool[] Covers), bool> holds) => Report.Share(results.Count(holds), results.Length);
        Report.Table("10% step, 400 runs", "Median delay", "90% within", "Median error of its time", "Names alpha alone",
            "Window covers, 1,000 and 3,000 shots on");
        Report.Row(
            "alpha from 1.2 to 1.32",
            $"{Report.Median(results.Select(result => (double)result.Alarm.DetectedAt)):n0}",
            $"{Report.Quantile(results.Select(result => (double)result.Alarm.DetectedAt), 0.9):n0}",
            $"{Report.Median(results.Select(result => (double)Math.Abs(result.Alarm.ChangedAt))):n0}",
            Share(result => result.Alarm.Parameters is ["alpha"]),
            $"{Share(result => result.Covers[0])}, {Share(result => result.Covers[1])}");
    }

    // Long runs are too dear to simulate by the thousand, but their scores are as good as normal.
    private static bool AlarmsOnIdealScores(int seed)
    {
        (var detector, var random, var scores) = (new DriftDetector([true, true]), new Random(seed), new double[2 * 1000]);
        for (int position = TestLevels.EnoughRows; position < 1_000_000;)
        {
            MathNet.Numerics.Distributions.Normal.Samples(random, scores, 0, 1);
            for (int at = 0; at < scores.Length; at += 2)
            {
                if (detector.Add(scores.AsSpan(at, 2), [1, 0, 0, 1], 1, ++position) is not null)
                {
                    return true;
                }
            }
        }

        return false;
    }

    private static (DriftAlarm Alarm, bool[] Covers) AfterAStep(Run run)
    {
        // The step falls at a different place in the detector's blocks in each run. The alarm is given from the step.
        int step = Step + run.Random.Next(512);
        run.To(step);
        run.Simulator.SetParameters([1.32, 0.7]);
        DriftAlarm? alarm = null;
        while (alarm is null && run.Estimator.Shots < 10 * Step)
        {
            alarm = run.To(run.Estimator.Shots + 100).Latest().DriftAlarms.FirstOrDefault(one => one.DetectedAt > step);
        }

        alarm ??= new(run.Estimator.Shots, 0, []);
        bool Covers(int later) =>
            run.To(alarm.DetectedAt + later).Fit(EstimatorKind.Window)["alpha"].Interval?.Contains(1.32) == true;
        return (alarm with { DetectedAt = alarm.DetectedAt - step, ChangedAt = alarm.ChangedAt - step },
            [Covers(1000), Covers(3000)]);
    }
}
