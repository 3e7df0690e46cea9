using OnlineSme.Dynamics;

namespace OnlineSme.Planning;

/// <summary>How the estimate moves if one parameter varies from shot to shot, and the model takes it as fixed.</summary>
/// <remarks>
/// The shift starts with the variance, but the next orders matter once the draws are a radian apart by the record's end. So the
/// mean record is averaged over the draws, by Gauss and Hermite's rule of five points, and fitted.
/// </remarks>
internal sealed class SpreadError(ExperimentPlan plan, long shots, int parameter)
{
    private const int Steps = 5;

    // The sizes tried are these multiples of the first-order one.
    private static readonly double[] Ladder = [0.5, 0.7, 1, 1.4, 2];
    private static readonly (double Node, double Weight)[] Rule =
    [
        (0, 8.0 / 15),
        .. from root in new[] { Math.Sqrt(10), -Math.Sqrt(10) }
           from side in new[] { 1, -1 }
           select (side * Math.Sqrt(5 + root), (7 - (2 * root)) / 60),
    ];

    private readonly AlignedMatrix _record = new(1 + plan.Theta.Length, plan.Tables.Length);
    private readonly MeanRecord?[] _means = new MeanRecord?[plan.Tables.Settings.Length];

    /// <summary>The standard deviation that moves a quantity by its error, or the first-order one if no other is found.</summary>
    public double Refine(double firstOrder, Linearised quantity, double error)
    {
        (double Variance, double Shift) last = (0, 0);
        foreach (double size in Ladder.Select(factor => factor * firstOrder))
        {
            if (Shift(size) is not { } step)
            {
                break;
            }

            double shift = Math.Abs(quantity.Along(step));
            if (shift >= error)
            {
                return Math.Sqrt(double.Lerp(last.Variance, size * size, (error - last.Shift) / (shift - last.Shift)));
            }

            last = (size * size, shift);
        }

        return firstOrder;
    }

    // The fit of the averaged record, less the truth. Null if a draw leaves the model undefined.
    private double[]? Shift(double size)
    {
        double[]?[] averages = [.. plan.Statistics.Active.Select(s => Average(s, size))];
        return plan.Balance(shots, Steps, shift => Pull(averages, shift)) is (var balanced, Steps) ? balanced : null;
    }

    private double[]? Pull(double[]?[] averages, double[] shift)
    {
        var pull = new double[shift.Length];
        foreach (var (s, average) in plan.Statistics.Active.Zip(averages))
        {
            if (average is null || !Evaluate(s, [.. plan.Theta.Zip(shift, (theta, step) => theta + step)]))
            {
                return null;
            }

            TensorPrimitives.Subtract(average, _record.Row(0), _record.Row(0));
            for (int a = 0; a < pull.Length; a++)
            {
                pull[a] += plan.Statistics.Share(s) * TensorPrimitives.Dot<double>(_record.Row(1 + a), _record.Row(0));
            }
        }

        return pull;
    }

    private double[]? Average(int setting, double size)
    {
        var sum = new double[plan.Tables.Length];
        foreach (var (node, weight) in Rule)
        {
            double[] theta = [.. plan.Theta];
            theta[parameter] += node * size;
            if (!Evaluate(setting, theta))
            {
                return null;
            }

            Lanes.AddScaled(_record.Row(0), weight, sum);
        }

        return sum;
    }

    private bool Evaluate(int setting, double[] theta) =>
        (_means[setting] ??= new(plan.Tables.Settings[setting])).EvaluateAt(theta, _record);
}
