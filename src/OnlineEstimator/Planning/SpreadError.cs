using OnlineSme.Dynamics;

namespace OnlineSme.Planning;

/// <summary>How the estimate moves if one parameter varies from shot to shot, and the model takes it as fixed.</summary>
/// <remarks>
/// The shift starts with the variance, but the next orders matter once the draws are a radian apart by the record's end. So the
/// mean record is averaged over the draws, by Gauss and Hermite's rule of five points.
/// </remarks>
internal sealed class SpreadError(ExperimentPlan plan, long shots, int parameter)
{
    // The sizes tried are these multiples of the first-order one.
    private static readonly double[] Ladder = [0.5, 0.7, 1, 1.4, 2];
    private static readonly (double Node, double Weight)[] Rule =
        [(1.355626180, 0.222075922), (-1.355626180, 0.222075922), (2.856970014, 0.011257411), (-2.856970014, 0.011257411)];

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

    // Null if a draw leaves the model undefined.
    private double[]? Shift(double size)
    {
        var pull = new double[plan.Theta.Length];
        foreach (int s in plan.Statistics.Active)
        {
            foreach (var (node, weight) in Rule)
            {
                double[] theta = [.. plan.Theta];
                theta[parameter] += node * size;
                if (!(_means[s] ??= new(plan.Tables.Settings[s])).EvaluateAt(theta, _record))
                {
                    return null;
                }

                TensorPrimitives.Subtract(_record.Row(0), plan.Point.Records[s].Row(0), _record.Row(0));
                TensorPrimitives.Multiply(_record.Row(0), weight, _record.Row(0));
                plan.AddPull(s, _record.Slice(0, 1), pull);
            }
        }

        return [.. (plan.Errors.After(shots).Bread.Inverse * pull).Zip(plan.Tables.Box.Widths, (x, width) => x * width)];
    }
}
