namespace OnlineSme.Dynamics;

/// <summary>
/// The coefficients as an integrator should sample them within one step. Where tables have kinks in the step, single points
/// say little of a measured envelope, and nothing of its slope; the straight line with the same integral and first moment
/// stands in. For one thread.
/// </summary>
internal sealed class StepEvaluator(ScalarProgram program)
{
    private readonly ScalarEvaluator _evaluator = program.CreateEvaluator();
    private readonly KinkFinder _kinks = new(program);
    private readonly double[] _values = new double[program.Slots];
    private readonly double[] _gradients = new double[program.Slots * program.Parameters];

    /// <summary>
    /// As <see cref="ScalarEvaluator"/> does, at a time within the step. Without a step, it is the value at that very time.
    /// <paramref name="gradients"/> may be empty.
    /// </summary>
    public bool Evaluate(
        ReadOnlySpan<double> theta, double time, (double From, double To) step, Span<double> values, Span<double> gradients)
    {
        ReadOnlySpan<double> cuts = step.To > step.From ? _kinks.Cut(theta, step.From, step.To) : [];
        if (cuts.Length <= 2)
        {
            return AtPoint(theta, time, values, gradients);
        }

        values.Clear();
        gradients.Clear();
        Span<double> slopes = _gradients.AsSpan(0, gradients.Length);
        double middle = (step.From + step.To) / 2, length = step.To - step.From;
        for (int node = 0; node < GaussNodes.Count(cuts); node++)
        {
            var (at, width) = GaussNodes.Of(cuts, node);
            if (!AtPoint(theta, at, _values, slopes))
            {
                return false;
            }

            double weight = width / length * (1 + (12 * (at - middle) * (time - middle) / (length * length)));
            TensorPrimitives.MultiplyAdd<double>(_values, weight, values, values);
            TensorPrimitives.MultiplyAdd<double>(slopes, weight, gradients, gradients);
        }

        return true;
    }

    private bool AtPoint(ReadOnlySpan<double> theta, double time, Span<double> values, Span<double> gradients) =>
        gradients.IsEmpty ? _evaluator.Evaluate(theta, time, values) : _evaluator.Evaluate(theta, time, values, gradients);
}
