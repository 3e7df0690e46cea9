namespace OnlineSme.Sweeps;

/// <summary>A sweep's means and scores at its fit, in the user's units.</summary>
internal static class SweepReadout
{
    // How many rows the pooled noise is worth beside a point's own scatter.
    private const int PooledRows = 4;

    public static List<SweepTrace> Traces(SweepFit fit)
    {
        Model model = fit.Model;
        int[] points = [.. fit.Statistics.Active.ToArray().Where(j => fit.Defined && j < fit.Point.Evaluated)];
        Array.Sort(points, (one, other) => fit.Points[one].AsSpan().SequenceCompareTo(fit.Points[other]));
        Noise Variance(PointMoments rows) =>
            1.0 / rows.Shots / (PooledRows + rows.Rows - 1) * (rows.Scatter + (PooledRows * fit.Noise.Pooled));
        return
        [
            .. from own in points.GroupBy(fit.Points.Setting)
               from k in Enumerable.Range(0, model.Columns.Count)
               select new SweepTrace(
                   model.Settings[own.Key],
                   model.Columns[k],
                   [.. model.Controls.Select((_, c) => own.Select(j => fit.Points[j][1 + c]).ToArray())],
                   [.. own.Select(j => fit.Statistics[j].Shots)],
                   [.. own.Select(j => Part(fit.Statistics[j].Mean, k))],
                   [.. own.Select(j => Part(fit.Point.Values[j][0], k))],
                   [.. own.Select(j => Variance(fit.Statistics[j])).Select(each => Math.Sqrt(k == 0 ? each.II : each.QQ))]),
        ];
    }

    /// <summary>eta = G (y - mu) / sigma^2, with the pooled noise. False if the fit does not hold the point.</summary>
    public static bool TryScore(SweepFit fit, int point, Complex result, Span<double> score)
    {
        if (!fit.Defined || point < 0 || point >= fit.Point.Evaluated)
        {
            return false;
        }

        Span<Complex> jet = fit.Point.Values[point];
        double variance = fit.Noise.Pooled.Trace > 0 ? fit.Noise.Pooled.Trace / fit.Model.Columns.Count : 1;
        score.Clear();
        SweepNoise.AddScore(score, jet[1..], (result - jet[0]) / variance);
        TensorPrimitives.Divide(score, fit.Box.Widths, score);
        return true;
    }

    private static double Part(Complex value, int column) => column == 0 ? value.Real : value.Imaginary;
}
