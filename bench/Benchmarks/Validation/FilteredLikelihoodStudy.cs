namespace OnlineSme.Benchmarks.Validation;

/// <summary>What a filter of four poles costs the likelihood, and whether it biases it.</summary>
internal static class FilteredLikelihoodStudy
{
    private const int Shots = 100_000, Runs = 4;
    private const string Operator = "operator = \"beta * sigmaz()\"";

    public static void Run()
    {
        Report.Table(
            "Filter", "Contrast: N Var", "Likelihood: N Var", "Times fewer shots", "Share of the gain kept",
            "Each run's distance from the truth, in errors", "That of their mean", "Usable");
        double[]? unfiltered = null;
        foreach (string filter in new[] { "", "butterworth(4, 3)", "bessel(4, 3)", "butterworth(4, 1)" })
        {
            Case qubit = Case.Qubit(100).Estimating("likelihood = true")
                .Replace(Operator, $"{Operator}\nefficiency = 0.4" + (filter == "" ? "" : $"\nfilter = \"{filter}\""));
            var fits = Validation.Run.Many(qubit, Runs, run =>
                (Contrast: run.To(Shots).Fit(), Likelihood: run.Estimator.Fit(EstimatorKind.Likelihood)));
            double[] contrast = Variances(fits.Select(fit => fit.Contrast));
            double[] likelihood = Variances(fits.Select(fit => fit.Likelihood));
            double[] savings = [.. contrast.Zip(likelihood, (slow, fast) => slow / fast)];
            unfiltered ??= savings;
            double[][] distances = [.. qubit.Truth.Select((truth, a) =>
                fits.Select(fit => fit.Likelihood.Parameters[a].Studentise(truth) ?? double.NaN).ToArray())];
            Report.Row(
                filter == "" ? "none" : filter,
                Both(contrast.Select(Report.Number)),
                Both(likelihood.Select(Report.Number)),
                Both(savings.Select(Report.Number)),
                Both(savings.Zip(unfiltered, (real, ideal) => $"{100 * (real - 1) / (ideal - 1):f0}%")),
                Both(distances.Select(each => string.Join(' ', each.Select(distance => $"{distance:f1}")))),
                Both(distances.Select(each => $"{each.Sum() / Math.Sqrt(Runs):f1}")),
                $"{fits.Count(fit => fit.Likelihood.Usable)} of {Runs}");
        }
    }

    // From the errors, so that any shots which the likelihood leaves out count against it.
    private static double[] Variances(IEnumerable<Estimate> fits) => [.. Enumerable.Range(0, 2)
        .Select(a => Shots * fits.Average(fit => Math.Pow(fit.Parameters[a].StandardError ?? double.NaN, 2)))];

    private static string Both(IEnumerable<string> cells) => string.Join(", ", cells);
}
