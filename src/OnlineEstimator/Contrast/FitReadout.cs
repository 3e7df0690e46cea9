using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>A fit's mean traces and per-trajectory scores, in the user's units.</summary>
internal static class FitReadout
{
    public static List<MeanTrace> Traces(ContrastFit fit) => [.. FittedSettings(fit).SelectMany(s => Traces(fit, s))];

    /// <summary>eta = G (x - mu), from a padded x, which it overwrites.</summary>
    public static void Score(ContrastFit fit, int setting, Span<double> x, Span<double> score)
    {
        fit.Mixer?.Undo(x[..fit.Tables.Length]);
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
        Score(fit, setting, fit.Raw[setting].Mean.Data.ToArray(), meanScore);
        return z =>
        {
            TensorPrimitives.Subtract(z.AsSpan(0, difference.Length), fit.Raw[setting].CoordinateMean.Row(0), difference);
            fit.Mixer?.Undo(difference);
            return [.. meanScore.Select((mean, a) =>
                mean + (TensorPrimitives.Dot<double>(projected.Row(a), difference) / widths[a]))];
        };
    }

    private static IEnumerable<int> FittedSettings(ContrastFit fit) =>
        fit.Raw.Active.Where(s => fit.Defined && fit.Function.Evaluate(fit.Point, s));

    private static IEnumerable<MeanTrace> Traces(ContrastFit fit, int s)
    {
        SettingModel setting = fit.Tables.Settings[s];
        Moments moments = fit.Raw[s];
        double[] expected = fit.Point.Records[s].Row(0).ToArray();
        fit.Mixer?.Apply(expected);

        // A few rows cannot show each sample's scatter, so the model's white noise stands in.
        double Noise(double squares, int at) =>
            moments.Rows < 4 ? fit.Mixer?.Gains[at / setting.FrontEnd.Bins] ?? 1 : Math.Sqrt(squares / (moments.Rows - 1));
        double[] errors =
            [.. moments.Squares.Row(0).ToArray().Select((squares, at) => Noise(squares, at) / Math.Sqrt(moments.Shots))];
        return new TraceMaker(
            setting.FrontEnd, moments.Mean.Row(0).ToArray(), expected, setting.Offsets(fit.Point.X, null), errors)
            .Traces(fit.Tables.Model, s, moments.Shots);
    }
}
