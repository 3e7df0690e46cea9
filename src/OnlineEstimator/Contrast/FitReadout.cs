using OnlineSme.Detection;

namespace OnlineSme.Contrast;

/// <summary>A fit's mean traces and per-trajectory scores, in the user's units.</summary>
internal static class FitReadout
{
    public static List<MeanTrace> Traces(ContrastFit fit) => [.. FittedSettings(fit).SelectMany(s => Traces(fit, s))];

    /// <summary>eta = G (x - mu), from a padded x, which it overwrites.</summary>
    public static void Score(ContrastFit fit, int setting, Span<double> x, Span<double> score)
    {
        TensorPrimitives.Subtract(x, fit.Point.Records[setting].Padded(0), x);
        MatrixKernels.Dots(fit.Point.Slopes(setting), new(x, 1, fit.Tables.Length, x.Length), score, 0);
        TensorPrimitives.Divide(score, fit.Tables.Box.Widths, score);
    }

    public static List<TrajectoryScore> Scores(ContrastFit fit, IEnumerable<RecentRows.Entry> rows)
    {
        var scorers = FittedSettings(fit).ToDictionary(setting => setting, setting => Scorer(fit, setting));
        return [.. rows.Where(row => scorers.ContainsKey(row.Setting)).Select(row => new TrajectoryScore(
            row.Row, fit.Tables.Model.Settings[row.Setting], row.Shots, scorers[row.Setting](row.Coordinates)))];
    }

    // eta = H (z - mean z) + G (mean x - mu).
    private static Func<double[], double[]> Scorer(ContrastFit fit, int setting)
    {
        double[] widths = fit.Tables.Box.Widths, meanScore = new double[widths.Length];
        var projected = new AlignedMatrix(widths.Length, fit.Tables.Bases[setting].Size);
        var difference = new double[projected.Columns];
        fit.Tables.Bases[setting].Project(fit.Point.Slopes(setting), projected);
        Score(fit, setting, fit.Statistics[setting].Mean.Data.ToArray(), meanScore);
        return z =>
        {
            TensorPrimitives.Subtract(z.AsSpan(0, difference.Length), fit.Statistics[setting].CoordinateMean.Row(0), difference);
            return [.. meanScore.Select((mean, a) =>
                mean + (TensorPrimitives.Dot<double>(projected.Row(a), difference) / widths[a]))];
        };
    }

    private static IEnumerable<int> FittedSettings(ContrastFit fit) =>
        fit.Statistics.Active.Where(s => fit.Defined && fit.Function.Evaluate(fit.Point, s));

    private static IEnumerable<MeanTrace> Traces(ContrastFit fit, int s)
    {
        Model model = fit.Tables.Model;
        FrontEnd frontEnd = fit.Tables.Settings[s].FrontEnd;
        Moments moments = fit.Statistics[s];

        // A few rows cannot show each sample's scatter, so the model's white noise stands in.
        double Error(double squares) => Math.Sqrt((moments.Rows < 4 ? 1 : squares / (moments.Rows - 1)) / moments.Shots);
        double[] errors = Array.ConvertAll(moments.Squares.Row(0).ToArray(), Error);
        return model.Columns.Select((column, k) => new MeanTrace(
            model.Settings[s],
            column,
            moments.Shots,
            frontEnd.Times(),
            frontEnd.Delivered(moments.Mean.Row(0), k),
            frontEnd.Delivered(fit.Point.Records[s].Row(0), k),
            frontEnd.Delivered(errors, k)));
    }
}
