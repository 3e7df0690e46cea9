using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Whether the parts that a fit's statistics were merged from pull the parameters apart.</summary>
internal static class PartComparison
{
    /// <summary>Each machine watches only its own shots, so none of them can see that it differs from the others.</summary>
    public static EstimateWarning? OfMachines(ContrastFit fit, List<RecordStatistics> machines)
    {
        int count = fit.Tables.Box.Count;
        double[][] pulls = [.. machines.Where(machine => fit.Defined && machine.Shots >= TestLevels.EnoughRows)
            .Select(machine => Standardise(fit, machine, count))];
        double PValue(int a) => Tails.ChiSquare(pulls.Sum(pull => pull[a] * pull[a]), pulls.Length - 1);
        string[] names = [.. Enumerable.Range(0, count)
            .Where(a => pulls.Length > 1 && fit.Tables.Model.Quantities.Matters[a] && PValue(a) < TestLevels.Machines / count)
            .Select(a => fit.Tables.Box.Parameters[a].Name)];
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
    public static Widening? OfWindow(ContrastFit fit, IEnumerable<RecordStatistics> blocks)
    {
        int count = fit.Tables.Box.Count;
        double[][] standardised = [.. blocks.Select(block => Standardise(fit, block, count))];
        double[][] series = [.. Enumerable.Range(0, count).Select(a => standardised.Select(block => block[a]).ToArray())];
        Model model = fit.Tables.Model;
        series = model.Estimation.Trend ? Array.ConvertAll(series, Detrend) : series;
        return ShotCorrelation.Test(series, model.Quantities.Matters);
    }

    private static double[] Detrend(double[] values)
    {
        double[] ages = [.. values.Select((_, i) => i - ((values.Length - 1) / 2.0))];
        double slope = TensorPrimitives.Dot<double>(ages, values) / Math.Max(1e-9, TensorPrimitives.SumOfSquares<double>(ages));
        return [.. values.Zip(ages, (value, age) => value - (slope * age))];
    }

    // The block's pull on each parameter, over its standard deviation.
    private static double[] Standardise(ContrastFit fit, RecordStatistics block, int count)
    {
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

        fit.Sandwich.Enclose(variance, variance);
        double[] pulls = fit.Sandwich.Bread.Inverse * sum;
        return [.. pulls.Select((pull, a) => variance[a, a] > 0 ? pull / Math.Sqrt(variance[a, a]) : 0)];
    }
}
