using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary><c>trend</c>: the parameters as straight lines through the window, and their values at its end.</summary>
/// <remarks>
/// Row i sees theta + r s_i, where s_i is its age from the window's middle, as a share of the window. Its score for r is s_i
/// times that for theta. One Gauss-Newton step from the window's maximum gives both, and the sandwich of the 2p coefficients.
/// That is enough, because a drift alarm cuts the window before the line has moved many errors.
/// A parameter that is known mostly from its prior is taken as steady, since the shots could not tell its rate from the others'.
/// </remarks>
internal static class TrendFit
{
    // The share of a parameter's precision that its prior may give.
    private const double MostFromPrior = 0.8;

    /// <param name="middle">The window's own maximum.</param>
    /// <param name="fit">Its fit.</param>
    /// <param name="window">Its blocks.</param>
    /// <param name="bias">What <see cref="Bias"/> last gave.</param>
    public static LocalFit Follow(LocalFit middle, ContrastFit fit, ShotWindow window, double[]? bias = null)
    {
        ParameterBox box = fit.Tables.Box;
        int p = box.Count;
        double span = fit.Statistics.Shots;
        double centre = Centre(fit, window);
        Quadratic line = Line(fit, window, centre, span);
        Sandwich sandwich = new Sandwich(2 * p).Compute(line, fit.Point.Negligible);
        double[] step = sandwich.Bread.Inverse * line.Score;
        double lead = (window.Now - centre) / span;
        double[] present = box.Move(
            middle.Theta!, [.. box.Widths.Select((width, a) => width * (step[a] + (lead * step[p + a]) - (bias?[a] ?? 0)))]);
        SmallMatrix v = sandwich.VHat;
        var warnings = middle.Warnings.UnionBy(
            FitChecks.Run(fit.Tables.Model, box, present, fit.Point.Score, fit.Sandwich, middle.Shots), warning => warning.Code);
        bool Moves(int a) => HasRate(fit, a) && fit.Sandwich.Bread.Determines(a);
        if (Enumerable.Range(0, p).Any(a => Moves(a) && !(sandwich.Bread.Determines(a) && sandwich.Bread.Determines(p + a))))
        {
            warnings = warnings.UnionBy([Unresolved], warning => warning.Code);
        }

        return middle with
        {
            Warnings = [.. warnings],
            Theta = present,
            VHat = middle.VHat is null ? null : SmallMatrix.Of(p, (a, b) =>
                v[a, b] + (lead * (v[a, p + b] + v[p + a, b])) + (lead * lead * v[p + a, p + b])).Scaled(box.Widths),
            Rates = middle.VHat is null ? null : new(
                [.. box.Widths.Select((width, a) => width * step[p + a] / span)],
                SmallMatrix.Of(p, (a, b) => v[p + a, p + b] * middle.Widened(a, b) / Math.Pow(span, 3)).Scaled(box.Widths)),
        };
    }

    /// <summary>How far a clear trend moves the window's maximum, in unit coordinates. Null without one.</summary>
    /// <remarks>
    /// To the mean record a trend is a spread: it adds d = (mu(x + r sd) + mu(x - r sd)) / 2 - mu(x), where sd is that of the
    /// rows' ages, and the fit takes up I^-1 G d. A ramp of a frequency would otherwise pass for faster dephasing.
    /// </remarks>
    public static double[]? Bias(ContrastFit fit, ShotWindow window)
    {
        ParameterBox box = fit.Tables.Box;
        int p = box.Count;
        double span = fit.Statistics.Shots, centre = Centre(fit, window);
        Quadratic line = Line(fit, window, centre, span);
        Sandwich sandwich = new Sandwich(2 * p).Compute(line, fit.Point.Negligible);
        double[] step = sandwich.Bread.Inverse * line.Score, x = fit.Point.X, pull = new double[p], part = new double[p];
        double sd = Math.Sqrt(fit.Statistics.Active.Sum(s => SquaredAges(fit, window, s, centre)));
        bool Counts(int a) => Math.Abs(step[p + a]) > TestLevels.Trend * Math.Sqrt(sandwich.VHat[p + a, p + a] / span)
            && (box.IsPeriodic(a) || Math.Abs(step[p + a]) * sd < Math.Min(x[a], 1 - x[a]));
        if (!Enumerable.Range(0, p).Any(Counts))
        {
            return null;
        }

        foreach (int side in (int[])[-1, 1])
        {
            var moved = new ContrastPoint(
                fit.Tables, [.. x.Select((value, a) => Counts(a) ? box.Confine(a, value + (side * sd * step[p + a])) : value)]);
            foreach (int s in fit.Statistics.Active)
            {
                if (!fit.Function.Evaluate(moved, s))
                {
                    return null;
                }

                MatrixKernels.Dots(fit.Point.Slopes(s), ContrastFunction.Difference(moved, fit.Point, s).View, part, 0);
                Lanes.AddScaled(part, fit.Statistics.Share(s) / 2, pull);
            }
        }

        return fit.Sandwich.Bread.Inverse * pull;
    }

    private static double Centre(ContrastFit fit, ShotWindow window) =>
        fit.Statistics.Active.Sum(s => fit.Statistics.Share(s) * window.Times(s).MeanTime);

    // A setting's part of the mean of s_i^2.
    private static double SquaredAges(ContrastFit fit, ShotWindow window, int setting, double centre)
    {
        double span = fit.Statistics.Shots, age = (window.Times(setting).MeanTime - centre) / span;
        return (fit.Statistics.Share(setting) * age * age) + (window.Times(setting).Squares / Math.Pow(span, 3));
    }

    private static EstimateWarning Unresolved { get; } = new(
        WarningCodes.TooFewShots,
        "The window's rows do not show how the parameters change with time. Send more of them, and take the settings in turn.",
        Blocking: true);

    private static bool HasRate(ContrastFit fit, int a) =>
        (fit.Priors?.Stiffness(a) ?? 0) * fit.Sandwich.Bread.Inverse[a, a] < MostFromPrior * fit.Statistics.Shots;

    private static Quadratic Line(ContrastFit fit, ShotWindow window, double centre, double span)
    {
        int p = fit.Tables.Box.Count;
        var line = new Quadratic(2 * p);
        double[] moves = [.. Enumerable.Range(0, p).Select(a => HasRate(fit, a) ? 1.0 : 0)];
        void Add(SmallMatrix to, SmallMatrix from, double level, double mixed, double rate)
        {
            for (int a = 0; a < p; a++)
            {
                for (int b = 0; b < p; b++)
                {
                    to[a, b] += level * from[a, b];
                    to[p + b, a] = to[a, p + b] += mixed * moves[b] * from[a, b];
                    to[p + a, p + b] += rate * moves[a] * moves[b] * from[a, b];
                }
            }
        }

        // The maximum's own quadratic also holds the priors, and the errors of a calibration.
        fit.Point.Score.CopyTo(line.Score, 0);
        Add(line.Information, fit.Point.Information, 1, 0, 0);
        Add(line.Scatter, fit.Point.Scatter, 1, 0, 0);
        foreach (int s in fit.Statistics.Active)
        {
            TimeMoments times = window.Times(s);
            double share = fit.Statistics.Share(s), age = (times.MeanTime - centre) / span;
            double squares = SquaredAges(fit, window, s, centre);
            Add(line.Information, fit.Point.SettingInformation[s], 0, share * age, squares);
            Add(line.Scatter, fit.Scores.SettingSigma(s), 0, share * age, squares);
            double[] products = [.. times.Products];
            fit.Mixer?.Undo(products);
            AlignedMatrix residual = fit.Function.Residual(fit.Point, fit.Statistics, s);
            for (int a = 0; a < p; a++)
            {
                double within = TensorPrimitives.Dot<double>(fit.Scores.Projected(s).Row(a), products) / (span * span);
                double between = share * age * TensorPrimitives.Dot<double>(fit.Point.Records[s].Row(1 + a), residual.Row(0));
                line.Score[p + a] += moves[a] * (within + between);
            }
        }

        return line;
    }
}
