using System.Numerics.Tensors;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Statistics;

namespace OnlineSme.Fitting;

/// <summary>A fit's mean traces and per-trajectory scores, in the user's units.</summary>
internal static class FitReadout
{
    public static List<MeanTrace> Traces(ContrastFit fit) => [.. FittedSettings(fit).SelectMany(s => Traces(fit, s))];

    /// <summary>eta = G (x - mu), from a whole row.</summary>
    public static void Score(ContrastFit fit, int setting, WorkingRow row, Span<double> score)
    {
        TensorPrimitives.Subtract(row.Samples.Row(0), fit.Point.Records[setting].Row(0), row.Samples.Row(0));
        MatrixKernels.Dots(fit.Point.Slopes(setting), row.Samples.View, score, 0);
        TensorPrimitives.Divide(score, fit.Prepared.Box.Widths, score);
    }

    /// <summary>eta = H (z - mean z) + G (mean x - mu), from the coordinates of recent rows.</summary>
    public static List<TrajectoryScore> Scores(
        ContrastFit fit, IEnumerable<(long Row, int Setting, long Shots, double[] Coordinates)> rows)
    {
        ParameterBox box = fit.Prepared.Box;
        var maps = FittedSettings(fit).ToDictionary(s => s, s =>
        {
            (var projected, var meanScore) = (new AlignedMatrix(box.Count, fit.Prepared.Bases[s].Size), new double[box.Count]);
            fit.Prepared.Bases[s].Project(fit.Point.Slopes(s), projected);
            MatrixKernels.Dots(fit.Point.Slopes(s), fit.Contrast.Residual(fit.Point, fit.Statistics, s).View, meanScore, 0);
            return (Projected: projected, MeanScore: meanScore, Difference: new double[projected.Columns]);
        });
        return [.. rows.Where(row => maps.ContainsKey(row.Setting)).Select(row =>
        {
            var (projected, meanScore, difference) = maps[row.Setting];
            Span<double> meanCoordinates = fit.Statistics[row.Setting].CoordinateMean.Row(0);
            TensorPrimitives.Subtract(row.Coordinates.AsSpan(0, difference.Length), meanCoordinates, difference);
            double[] score = [.. meanScore.Select((mean, a) =>
                (mean + TensorPrimitives.Dot<double>(projected.Row(a), difference)) / box.Widths[a])];
            return new TrajectoryScore(row.Row, fit.Prepared.Model.Settings[row.Setting], row.Shots, score);
        })];
    }

    private static IEnumerable<int> FittedSettings(ContrastFit fit) =>
        fit.Statistics.Active.Where(s => fit.Defined && fit.Contrast.Evaluate(fit.Point, s));

    private static IEnumerable<MeanTrace> Traces(ContrastFit fit, int s)
    {
        (Model model, SettingModel setting, Moments moments) = (fit.Prepared.Model, fit.Prepared.Settings[s], fit.Statistics[s]);

        // A few rows cannot show each sample's scatter, so the model's white noise stands in.
        double Error(double squares) => Math.Sqrt((moments.Rows < 4 ? 1 : squares / (moments.Rows - 1)) / moments.Shots);
        double[] errors = Array.ConvertAll(moments.Squares.Row(0).ToArray(), Error);
        return model.Columns.Select((column, k) => new MeanTrace(
            model.Settings[s],
            column,
            moments.Shots,
            setting.FrontEnd.Times(),
            setting.FrontEnd.Delivered(moments.Mean.Row(0), k),
            setting.FrontEnd.Delivered(fit.Point.Records[s].Row(0), k),
            setting.FrontEnd.Delivered(errors, k)));
    }
}
