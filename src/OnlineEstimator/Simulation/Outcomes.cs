using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>
/// What a readout may give at one point: gain * eigenvalue + offset with Born's probabilities, and normal noise.
/// </summary>
/// <remarks>It follows the whole density matrix by plain steps of its own, so that it can test <see cref="SweepMean"/>.</remarks>
internal sealed record Outcomes(Complex[] Levels, double[] Chances, double Noise)
{
    // The fastest rate times a step: for a series under a constant generator, and for Runge and Kutta's under a smooth one.
    private const double SeriesStep = 1, SmoothStep = 0.04;
    private const int SeriesTerms = 18, StepsInFeature = 16, NormProbes = 64;
    private const double MostWork = 3e9;

    public Complex Mean => Levels.Zip(Chances).Aggregate(Complex.Zero, (sum, each) => sum + (each.First * each.Second));

    /// <exception cref="ArgumentException">The model is undefined there.</exception>
    /// <exception cref="ModelException">It is too stiff.</exception>
    public static Outcomes At(ReadoutModel model, double[] theta, double[] controls)
    {
        Readout readout = model.Readout;
        double[] point = [.. theta, .. controls], slots = Slots(readout.Detector, point, 0);
        double[] state = Evolve(model, point, controls, Math.Max(0, slots[Readout.Time]));
        int d = readout.System.Dimension;
        var measured = Matrix<Complex>.Build.Dense(d, d);
        foreach (var (k, column) in readout.System.Columns.Index())
        {
            foreach (OperatorEntry entry in column.Operator.SelectMany(term => term.Value))
            {
                measured[entry.Row, entry.Column] += 2 * slots[Readout.FirstTerm + k] * entry.Value;
            }
        }

        var rho = Matrix<Complex>.Build.Dense(d, d, (i, j) => i == j ? state[i * (d + 1)]
            : new Complex(
                state[(Math.Min(i, j) * d) + Math.Max(i, j)], Math.Sign(j - i) * state[(Math.Max(i, j) * d) + Math.Min(i, j)])
                / Math.Sqrt(2));
        var eigen = measured.Evd(Symmetricity.Hermitian);
        double[] chances =
            [.. eigen.EigenVectors.EnumerateColumns()
                .Select(vector => Math.Max(0, vector.ConjugateDotProduct(rho * vector).Real))];
        Complex gain = new(slots[Readout.Gain], slots[Readout.Gain + 1]);
        Complex offset = new(slots[Readout.Offset], slots[Readout.Offset + 1]);
        return new(
            [.. eigen.EigenValues.Select(value => (gain * Math.Round(value.Real, 13)) + offset)],
            [.. chances.Select(chance => chance / chances.Sum())],
            slots[readout.Noise]);
    }

    private static double[] Slots(ScalarProgram program, double[] point, double time)
    {
        var slots = new double[program.Slots];
        return program.CreateEvaluator().Evaluate(point, time, slots)
            ? slots
            : throw new ArgumentException("The model is undefined at these parameters and controls.");
    }

    private static double[] Evolve(ReadoutModel model, double[] point, double[] controls, double end)
    {
        MonitoredSystem system = model.Readout.System;
        double[] edges = model.Edges(controls), state = new double[system.StateSize];
        double[] cuts = [0, .. edges.Where(edge => edge < end), end];
        double[] first = Slots(system.Coefficients, point, 1e-12 * model.Readout.End);
        Array.ForEach(system.InitialState, term => Lanes.AddScaled(term.Value, first[term.Slot], state));
        double feature = model.FeatureTime(controls, edges);
        foreach (var (from, to) in cuts.Zip(cuts.Skip(1)).Where(piece => piece.Second > piece.First))
        {
            double[] At(double share) =>
                Slots(system.Coefficients, point, double.Lerp(from, to, Math.Clamp(share, 1e-9, 1 - 1e-9)));
            int probes = system.VariesSmoothly ? NormProbes : 1;
            double norm = Enumerable.Range(0, probes).Select(i => At((i + 0.5) / probes))
                .Max(slots => system.Generator.Sum(term => Math.Abs(slots[term.Slot]) * RowNorm(term.Value)));
            double steps = Math.Ceiling(
                (to - from)
                    * (system.VariesSmoothly ? Math.Max(norm / SmoothStep, StepsInFeature / feature) : norm / SeriesStep));
            if (steps * SeriesTerms * system.Generator.Sum(term => 20 + term.Value.Values.Length) > MostWork)
            {
                throw new ModelException("The model is too stiff to simulate: check the units of its rates and its time.");
            }

            double[] constant = At(0.5);
            for (int step = 0; step < steps; step++)
            {
                double h = (to - from) / steps;
                state = system.VariesSmoothly
                    ? RungeKutta(system, state, h, At(step / steps), At((step + 0.5) / steps), At((step + 1) / steps))
                    : Series(system, state, h, constant);
            }
        }

        return state;
    }

    private static double RowNorm(SparseMatrix matrix) =>
        matrix.Entries().AggregateBy(e => e.Row, 0.0, (sum, e) => sum + Math.Abs(e.Value)).Select(row => row.Value)
            .DefaultIfEmpty().Max();

    // start + h Lin x
    private static double[] Push(MonitoredSystem system, double[] start, double h, double[] slots, double[] x)
    {
        double[] result = [.. start];
        foreach (var (slot, matrix) in system.Generator)
        {
            matrix.MultiplyAdd(h * slots[slot], x, result);
        }

        return result;
    }

    private static double[] Series(MonitoredSystem system, double[] state, double h, double[] slots)
    {
        double[] sum = state;
        for (int n = SeriesTerms; n >= 1; n--)
        {
            sum = Push(system, state, h / n, slots, sum);
        }

        return sum;
    }

    private static double[] RungeKutta(
        MonitoredSystem system, double[] x, double h, double[] start, double[] middle, double[] end)
    {
        double[] a = Push(system, x, h / 2, start, x), b = Push(system, x, h / 2, middle, a), c = Push(system, x, h, middle, b);
        return Push(system, [.. x.Select((value, i) => (a[i] + (2 * b[i]) + c[i] - value) / 3)], h / 6, end, c);
    }
}
