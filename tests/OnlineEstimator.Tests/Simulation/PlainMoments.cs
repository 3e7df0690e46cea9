using OnlineSme.Models;

namespace OnlineSme.Tests.Simulation;

/// <summary>
/// Moments of the record from Runge-Kutta steps on the whole density matrix, sharing no code with the simulator.
/// </summary>
internal sealed class PlainMoments(Model model, double[] theta, int setting = 0)
{
    private readonly MonitoredSystem _system = model.Systems[setting];
    private readonly ScalarEvaluator _evaluator = model.Systems[setting].Coefficients.CreateEvaluator();

    public double[] Values(double time)
    {
        var values = new double[_system.Coefficients.Slots];
        Assert.True(_evaluator.Evaluate(theta, time, values));
        return values;
    }

    public double[] InitialState()
    {
        double[] values = Values(0);
        return [.. Enumerable.Range(0, _system.StateSize).Select(i =>
            _system.InitialState.Sum(term => values[term.Slot] * term.Value[i]))];
    }

    public double Trace(ReadOnlySpan<double> state)
    {
        double trace = 0;
        for (int i = 0; i < _system.Dimension; i++)
        {
            trace += state[i * (_system.Dimension + 1)];
        }

        return trace;
    }

    /// <summary>result += scale (the generator, or a column's signal map) state.</summary>
    public void Apply(int? column, double[] values, double scale, ReadOnlySpan<double> state, Span<double> result)
    {
        foreach (var term in column is int k ? _system.Columns[k].SignalMap : _system.Generator)
        {
            term.Value.MultiplyAdd(scale * values[term.Slot], state[.._system.StateSize], result);
        }
    }

    /// <summary>Integrates x' = slope(coefficients, x) over the part of a span that follows t = 0.</summary>
    public double[] Integrate(double[] x, double from, double to, Func<double[], double[], double[]> slope, int steps = 40)
    {
        double[] cuts = [Math.Max(from, 0), .. _system.Edges.Where(edge => edge > from && edge < to), Math.Max(to, 0)];
        foreach (var (begin, end) in cuts.Zip(cuts.Skip(1)).Where(span => span.Second > span.First))
        {
            double h = (end - begin) / steps;
            for (int i = 0; i < steps; i++)
            {
                double[] middle = Values(begin + ((i + 0.5) * h)), k1 = slope(Values(begin + ((i + 1e-9) * h)), x);
                double[] k2 = slope(middle, Plus(x, h / 2, k1)), k3 = slope(middle, Plus(x, h / 2, k2));
                double[] k4 = slope(Values(begin + ((i + 1 - 1e-9) * h)), Plus(x, h, k3));
                x = Plus(Plus(Plus(Plus(x, h / 6, k1), h / 3, k2), h / 3, k3), h / 6, k4);
            }
        }

        return x;
    }

    /// <summary>The expected shot, as delivered.</summary>
    public double[] Mean(int steps = 40)
    {
        // After rho come, for each column, its filter's output and its integrated signal.
        var (record, n, columns) = (model.Record, _system.StateSize, _system.Columns);
        double Signal(int k, double[] values, double[] x)
        {
            var image = new double[n];
            Apply(k, values, 1, x, image);
            return Trace(image);
        }

        double Output(int k, double[] values, double[] x) =>
            columns[k].ResponseTime is null ? Signal(k, values, x) : x[n + (2 * k)];
        double[] Slope(double[] values, double[] x)
        {
            var slope = new double[x.Length];
            Apply(null, values, 1, x, slope);
            for (int k = 0; k < columns.Length; k++)
            {
                slope[n + (2 * k)] = columns[k].ResponseTime is int tau
                    ? (Signal(k, values, x) - x[n + (2 * k)]) / values[tau]
                    : 0;
                slope[n + (2 * k) + 1] = Output(k, values, x);
            }

            return slope;
        }

        var mean = new double[model.ShotLength];
        double[] before =
            Integrate([.. InitialState(), .. new double[2 * columns.Length]], 0, record.Start, Slope), constants = Values(0);
        for (int j = 0; j < record.Samples; j++)
        {
            double from = record.Start + (j * record.Dt), to = from + record.Dt;
            double[] after = Integrate(before, from, to, Slope, steps);
            for (int k = 0; k < columns.Length; k++)
            {
                double y = record.Timing switch
                {
                    RecordTiming.Start => from < 0 ? 0 : record.Dt * Output(k, Values(from), before),
                    RecordTiming.End => to <= 0 ? 0 : record.Dt * Output(k, Values(to), after),
                    _ => after[n + (2 * k) + 1] - before[n + (2 * k) + 1],
                };
                double gain = constants[columns[k].Gain] / (record.Values == RecordValues.Current ? record.Dt : 1);
                mean[(k * record.Samples) + j] = (gain * y) + constants[columns[k].Offset];
            }

            before = after;
        }

        return mean;
    }

    /// <summary>E[Y^2] for Y = the sum over columns and samples of weight dY, by the quantum regression theorem.</summary>
    public double SecondMoment(Func<int, int, double> weight)
    {
        // The first three Taylor coefficients in s of the evolution under Lin + s sum_k weight C_k.
        var (record, n, columns) = (model.Record, _system.StateSize, _system.Columns.Length);
        double[] Slope(int? j, double[] values, double[] x)
        {
            var slope = new double[3 * n];
            for (int q = 0; q < 3; q++)
            {
                Apply(null, values, 1, x.AsSpan(q * n), slope.AsSpan(q * n));
                for (int k = 0; k < columns && q > 0 && j is not null; k++)
                {
                    Apply(k, values, weight(k, j.Value), x.AsSpan((q - 1) * n), slope.AsSpan(q * n));
                }
            }

            return slope;
        }

        double[] state =
            Integrate([.. InitialState(), .. new double[2 * n]], 0, record.Start, (values, x) => Slope(null, values, x));
        double white = 0;
        for (int j = 0; j < record.Samples; j++)
        {
            state = Integrate(state, record.Start + (j * record.Dt), record.Start + ((j + 1) * record.Dt), (values, x) =>
                Slope(j, values, x));
            white += Enumerable.Range(0, columns).Sum(k => weight(k, j) * weight(k, j)) * record.Dt;
        }

        return white + (2 * Trace(state.AsSpan(2 * n)));
    }

    private static double[] Plus(double[] a, double h, double[] b)
    {
        var sum = new double[a.Length];
        System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(b, h, a, sum);
        return sum;
    }
}
