using System.Globalization;
using OnlineSme.Models;

namespace OnlineSme.Benchmarks.Validation;

/// <summary>How often an estimate is usable and far off, as each imperfection grows. $SME_RUNS and $SME_ONLY narrow it.</summary>
internal static class ImperfectionStudy
{
    private static int Runs => int.Parse(Environment.GetEnvironmentVariable("SME_RUNS") ?? "200", CultureInfo.InvariantCulture);

    public static void Sweep()
    {
        Report.Table("Imperfection", "Size", "Shots", "Runs", "Usable", "Usable and over 4 errors off", "Coverage among usable",
            "With the advice: usable", "Coverage", "Warnings without it");
        foreach (Imperfection each in Imperfection.All.Where(each => Report.Wants(each.Name)))
        {
            foreach (int shots in each.Shots)
            {
                PreparedModel? advised = each.Advised is null ? null : new(Model.Parse(each.Advised(shots)));
                Array.ForEach(each.Sizes, size => Measure(each, size, shots, advised));
            }
        }
    }

    /// <summary>Coverage among usable fits, where the shots are barely enough.</summary>
    public static void ShortRuns()
    {
        string text = Imperfection.Qubit(channel: "efficiency = 0.01");
        Case faint = new Case("faint", text, [4, 0.25]).Estimating("likelihood = true");
        Report.Table("Short runs", "Shots", "Usable", "Coverage among usable", "Usable and over 4 errors off", "Warnings");
        foreach (var (name, experiment, kind, sizes) in new[]
        {
            ("two-qubits", Case.TwoQubits, EstimatorKind.Contrast, new[] { 100, 300 }),
            ("Likelihood at efficiency 0.01", faint, EstimatorKind.Likelihood, [1000, 3000, 10_000]),
        })
        {
            Estimate[][] runs = Run.Many(experiment, 5 * Runs, run => sizes.Select(shots => run.To(shots).Fit(kind)).ToArray());
            foreach (var (i, shots) in sizes.Index())
            {
                Estimate[] fits = [.. runs.Select(run => run[i])], usable = [.. fits.Where(fit => fit.Usable)];
                Report.Row(
                    name, $"{shots:n0}", Report.Share(usable.Length, fits.Length), Coverage(usable, experiment.Truth),
                    Report.Share(usable.Count(fit => IsFarOff(fit, experiment.Truth)), fits.Length), Warnings(fits));
            }
        }
    }

    private static void Measure(Imperfection imperfection, double size, int shots, PreparedModel? advised)
    {
        int runs = Runs / imperfection.Thinning / (shots > 1000 ? 2 : 1);
        var plain = new PreparedModel(Model.Parse(imperfection.Plain(size, shots)));
        Estimate[] without = new Estimate[runs], with = new Estimate[advised is null ? 0 : runs];
        Parallel.For(0, runs, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, run =>
        {
            double[] records = imperfection.Records(size, shots, run + 1);
            without[run] = Fit(plain, records, imperfection.Kind);
            if (advised is not null)
            {
                with[run] = Fit(advised, records, imperfection.Kind);
            }
        });
        double[] truth = imperfection.Truth(size);
        Estimate[] usable = [.. without.Where(fit => fit.Usable)];
        Report.Row(
            imperfection.Name, $"{size}", $"{shots:n0}", $"{runs}", Report.Share(usable.Length, runs),
            Report.Share(usable.Count(fit => IsFarOff(fit, truth)), runs), Coverage(usable, truth),
            advised is null ? "" : Report.Share(with.Count(fit => fit.Usable), runs), Coverage(with, truth), Warnings(without));
    }

    private static Estimate Fit(PreparedModel prepared, double[] records, EstimatorKind kind)
    {
        var estimator = new Estimator(prepared);
        for (int at = 0, length = prepared.Model.ShotLength; at < records.Length; at += length)
        {
            estimator.Add(records.AsSpan(at, length));
        }

        return estimator.Fit(kind);
    }

    private static bool IsFarOff(Estimate fit, double[] truth) =>
        truth.Where((value, a) => !(Math.Abs(fit.Parameters[a].Studentise(value) ?? double.NaN) <= 4)).Any();

    private static string Coverage(Estimate[] fits, double[] truth) => fits.Length == 0 ? "" : string.Join(
        ", ",
        truth.Select((value, a) =>
            Report.Share(fits.Count(fit => fit.Parameters[a].Interval?.Contains(value) == true), fits.Length)));

    private static string Warnings(Estimate[] fits) =>
        WarningStudy.Tally(fits.Select(fit => fit.Warnings.Where(warning => warning.Blocking).Select(warning => warning.Code)));
}
