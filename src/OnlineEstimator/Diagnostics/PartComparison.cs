using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Whether the parts that a fit's statistics were merged from pull the parameters apart.</summary>
internal static class PartComparison
{
    /// <summary>Each machine watches only its own shots, so none of them can see that it differs from the others.</summary>
    public static EstimateWarning? OfMachines(ContrastFit fit, List<RecordStatistics> machines) => OfMachines(
        fit,
        [.. machines.Where(machine => fit.Defined && machine.Shots >= TestLevels.EnoughRows).Select(each => Pulls(fit, each))]);

    /// <summary>The same, from what <see cref="Standardise"/> gives for each machine.</summary>
    public static EstimateWarning? OfMachines(IMaximum fit, double[][] pulls)
    {
        int count = fit.Box.Count;
        double PValue(int a) => Tails.ChiSquare(pulls.Sum(pull => pull[a] * pull[a]), pulls.Length - 1);
        string[] names = [.. Enumerable.Range(0, count)
            .Where(a => pulls.Length > 1 && fit.Model.Quantities.Matters[a] && PValue(a) < TestLevels.Machines / count)
            .Select(a => fit.Box.Parameters[a].Name)];
        return names.Length == 0 ? null : new(
            WarningCodes.Drift,
            $"The machines' shots disagree about {Phrases.List(names)}, so this estimate mixes different values. "
            + "Check that they measure the same system at the same time, with the same gain and offset; "
            + "then reset the experiment.",
            Blocking: true);
    }

    /// <summary>
    /// The test of <see cref="ShotCorrelation"/> on a window's own blocks, so that what it has dropped does not count.
    /// </summary>
    public static Widening? OfWindow(ContrastFit fit, IEnumerable<RecordStatistics> blocks) =>
        OfWindow(fit.Model, [.. blocks.Select(block => Pulls(fit, block))]);

    /// <summary>The same, from what <see cref="Standardise"/> gives for each block.</summary>
    public static Widening? OfWindow(Model model, double[][] pulls)
    {
        double[][] series = [.. model.Parameters.Select((_, a) => pulls.Select(block => block[a]).ToArray())];
        series = model.Estimation.Trend ? Array.ConvertAll(series, Detrend) : series;
        return ShotCorrelation.Test(series, model.Quantities.Matters);
    }

    /// <summary>A part's pull on each parameter, over its standard deviation.</summary>
    /// <param name="sandwich">The whole's.</param>
    /// <param name="sum">The sum of the part's scores.</param>
    /// <param name="variance">Its covariance, which is overwritten.</param>
    public static double[] Standardise(Sandwich sandwich, double[] sum, SmallMatrix variance)
    {
        sandwich.Enclose(variance, variance);
        return [.. (sandwich.Bread.Inverse * sum).Select((pull, a) => variance[a, a] > 0 ? pull / Math.Sqrt(variance[a, a]) : 0)];
    }

    private static double[] Detrend(double[] values)
    {
        double[] ages = [.. values.Select((_, i) => i - ((values.Length - 1) / 2.0))];
        double slope = TensorPrimitives.Dot<double>(ages, values) / Math.Max(1e-9, TensorPrimitives.SumOfSquares<double>(ages));
        return [.. values.Zip(ages, (value, age) => value - (slope * age))];
    }

    private static double[] Pulls(ContrastFit fit, RecordStatistics block)
    {
        int count = fit.Box.Count;
        double[] sum = new double[count], score = new double[count];
        var variance = new SmallMatrix(count);
        foreach (int setting in block.Active)
        {
            var difference = new AlignedMatrix(1, fit.Tables.Bases[setting].Size);
            TensorPrimitives.Subtract(
                block[setting].CoordinateMean.Data, fit.Raw[setting].CoordinateMean.Data, difference.Data);
            fit.Mixer?.Undo(difference.Row(0));
            MatrixKernels.Dots(fit.Scores.Projected(setting).View, difference.View, score, 0);
            Lanes.AddScaled(score, block[setting].Shots, sum);
            variance.Add(block[setting].Shots, fit.Scores.SettingSigma(setting));
        }

        return Standardise(fit.Sandwich, sum, variance);
    }
}
