using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Models.Compilation;

namespace OnlineSme.Planning;

/// <summary>What a definition's error e adds to an estimate: Slope e + Curvature e^2, for |e| up to Reach.</summary>
internal readonly record struct Bias(double Slope, double Curvature, double Reach)
{
    /// <summary>The least |e| at which it is this large; null if that is out of reach.</summary>
    public double? SizeThatGives(double bias)
    {
        double size = 2 * bias / (Math.Abs(Slope) + Math.Sqrt((Slope * Slope) + (4 * Math.Abs(Curvature) * bias)));
        return size <= Reach ? size : null;
    }
}

/// <summary>How the estimate moves if one numeric definition is not what the model says.</summary>
/// <remarks>
/// The model is compiled again with two other values. The second order is needed, as for a detuning of 0, which has no first.
/// A definition's unit is unknown, so those values are chosen by how much they change the mean record.
/// </remarks>
internal sealed class DefinitionError(ExperimentPlan plan, long shots, string name, double value, CancellationToken stop)
{
    // The trial error should change the signal by about the first of these shares. The second is rounding.
    private const double WantedChange = 0.01, NoChange = 1e-9;

    // A trial's largest share of the value, and its first size where that is 0.
    private const double LargestShare = 0.1, BesideZero = 1e-12;
    private const double LargestGrowth = 1000;
    private const int MostTrials = 12, Refinements = 4;

    // In trial errors. By then the whole signal has changed.
    private const double Reach = 1 / WantedChange;

    private readonly AlignedMatrix _record = new(1 + plan.Theta.Length, plan.Tables.Length);

    /// <summary>One for each quantity. Null if it has no effect, or if no other value will do, as for a size.</summary>
    public Bias[]? Biases()
    {
        if (FirstTrial() is not { } first || (Try(-first.Error) ?? Try(first.Error / 2)) is not { } second
            || Shifts(first) is not { } one || Shifts(second) is not { } other)
        {
            return null;
        }

        double reach = Reach * Math.Abs(first.Error);
        return [.. one.Zip(other, (near, far) =>
        {
            double curvature = ((near / first.Error) - (far / second.Error)) / (first.Error - second.Error);
            return new Bias((near / first.Error) - (curvature * first.Error), curvature, reach);
        })];
    }

    private Trial? FirstTrial()
    {
        double signal = Math.Max(plan.SignalSize, NoChange);
        double largest = value == 0 ? double.MaxValue : LargestShare * Math.Abs(value);
        double size = value == 0 ? BesideZero : WantedChange * Math.Abs(value);
        for (int round = 0; round < MostTrials; round++)
        {
            // At a limit, such as an efficiency of 1, only one sign will do.
            if ((Try(size) ?? Try(-size)) is not { } trial || Change(trial, plan.Theta) is not var (_, length))
            {
                return null;
            }

            // The change goes with the error or with its square. This power closes in on either.
            double change = length / signal;
            double next = Math.Min(largest, size * Math.Min(Math.Pow(WantedChange / change, 2.0 / 3), LargestGrowth));
            if (next > size / 2 && next < 2 * size)
            {
                return change > NoChange || MovesDerived(trial) ? trial : null;
            }

            size = next;
        }

        return null;
    }

    private bool MovesDerived(Trial trial) =>
        !trial.Model.Quantities.Values(plan.Theta).SequenceEqual(plan.Tables.Model.Quantities.Values(plan.Theta));

    private Trial? Try(double error) => ModelVariants.WithDefinitionMoved(plan.Tables.Model, name, error) is { } model
        ? new(error, model, plan.Tables.Variant(model, stop)!)
        : null;

    // Estimate minus truth, for the truth whose estimate is the planned point. The first step is I^-1 G d. The others keep an
    // error that a nuisance absorbs from leaking into the rest at the second order.
    private double[]? Shifts(Trial trial)
    {
        double[] Truth(double[] shift) => [.. plan.Theta.Zip(shift, (theta, step) => theta - step)];
        var (balanced, steps) = plan.Balance(shots, Refinements, shift => Change(trial, Truth(shift))?.Pull);
        return steps == 0 ? null : [.. plan.Tables.Model.Quantities.Values(plan.Theta)
            .Zip(trial.Model.Quantities.Values(Truth(balanced)), (estimate, truth) => estimate - truth)];
    }

    // G d and |d|, with d the trial's mean record at theta less the planned one. Null where the trial is undefined.
    private (double[] Pull, double Length)? Change(Trial trial, double[] theta)
    {
        var pull = new double[theta.Length];
        double squares = 0;
        foreach (int s in plan.Statistics.Active)
        {
            var mean = new MeanRecord(trial.Settings[s]);
            if (!mean.EvaluateAt(theta, _record) && !mean.EvaluateAt(plan.Tables.Box.Inside(theta), _record))
            {
                return null;
            }

            // Working units go with the gain, which may be what has changed.
            FrontEnd own = trial.Settings[s].FrontEnd, planned = plan.Tables.Settings[s].FrontEnd;
            for (int k = 0; k < own.Units.Length; k++)
            {
                Span<double> column = own.Column(_record.Row(0), k);
                TensorPrimitives.Multiply(column, own.Units[k] / planned.Units[k], column);
            }

            TensorPrimitives.Subtract(_record.Row(0), plan.Point.Records[s].Row(0), _record.Row(0));
            plan.AddPull(s, _record.Slice(0, 1), pull);
            squares += plan.Statistics.Share(s) * TensorPrimitives.SumOfSquares<double>(_record.Row(0));
        }

        return (pull, Math.Sqrt(squares));
    }

    private sealed record Trial(double Error, Model Model, SettingModel[] Settings);
}
