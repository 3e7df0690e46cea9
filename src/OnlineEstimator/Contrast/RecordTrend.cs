using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>What a window over records gives to a <see cref="TrendFit"/>.</summary>
internal static class RecordTrend
{
    public static TrendFit Of(ContrastFit fit, BlockWindow<RecordBlock> window)
    {
        double span = fit.Shots,
            centre = fit.Statistics.Active.Sum(s => fit.Statistics.Share(s) * window.Total.Times(s).MeanTime);
        var trend = new TrendFit(fit, (window.Now - centre) / span);
        var score = new double[fit.Box.Count];
        foreach (int s in fit.Statistics.Active)
        {
            TimeMoments times = window.Total.Times(s);
            double share = fit.Statistics.Share(s), age = (times.MeanTime - centre) / span;
            double[] products = [.. times.Products];
            fit.Mixer?.Undo(products);
            AlignedMatrix residual = fit.Function.Residual(fit.Point, fit.Statistics, s);
            for (int a = 0; a < score.Length; a++)
            {
                double within = TensorPrimitives.Dot<double>(fit.Scores.Projected(s).Row(a), products) / (span * span);
                score[a] =
                    within + (share * age * TensorPrimitives.Dot<double>(fit.Point.Records[s].Row(1 + a), residual.Row(0)));
            }

            double squares = (share * age * age) + (times.Squares / Math.Pow(span, 3));
            trend.Add(fit.Point.SettingInformation[s], fit.Scores.SettingSigma(s), (share * age, squares), score);
        }

        return trend;
    }

    /// <summary>For <see cref="TrendFit.Bias"/>.</summary>
    public static double[]? Pull(ContrastFit fit, double[] x)
    {
        var moved = new ContrastPoint(fit.Tables, x);
        double[] pull = new double[x.Length], part = new double[x.Length];
        foreach (int s in fit.Statistics.Active)
        {
            if (!fit.Function.Evaluate(moved, s))
            {
                return null;
            }

            MatrixKernels.Dots(fit.Point.Slopes(s), ContrastFunction.Difference(moved, fit.Point, s).View, part, 0);
            Lanes.AddScaled(part, fit.Statistics.Share(s), pull);
        }

        return pull;
    }
}
