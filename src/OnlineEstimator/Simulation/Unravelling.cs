namespace OnlineSme.Simulation;

/// <summary>
/// The master equation as a stochastic Schroedinger equation in which every jump operator is detected perfectly.
/// Records that nobody keeps are thrown away, and an inefficient detector mixes its record with fresh noise.
/// The kept records then have exactly the law that the stochastic master equation gives them.
/// </summary>
internal sealed class Unravelling
{
    private readonly List<(Term<OperatorEntry[]>[] Terms, double Scale, int Column)> _jumps = [];
    private readonly MonitoredSystem _system;

    public Unravelling(Coefficients coefficients, double[] values)
    {
        _system = coefficients.System;
        Space = new KetSpace(_system, values);
        Efficiencies = [.. _system.Columns.Select(column => coefficients.Efficiency(column.Channel, values))];
        for (int k = 0; k < Efficiencies.Length; k++)
        {
            if (Efficiencies[k] > 0)
            {
                _jumps.Add((_system.Columns[k].Operator, 1 / Math.Sqrt(Efficiencies[k]), k));
            }
        }

        var unseen = _system.Channels.Where((_, channel) => coefficients.Efficiency(channel, values) == 0);
        _jumps.AddRange(unseen.Concat(_system.Dissipators).Select(terms => (terms, 1.0, -1)));
        JumpColumns = [.. _jumps.Select(jump => jump.Column)];
    }

    public KetSpace Space { get; }

    /// <summary>For each column, the share of its noise that comes from the perfect record.</summary>
    public double[] Efficiencies { get; }

    /// <summary>For each jump operator, the column that records it, or -1.</summary>
    public int[] JumpColumns { get; }

    /// <summary>-i H.</summary>
    public SmallMatrix Rotation(double[] values) => Space.Matrix(_system.Hamiltonian, values, -Complex.ImaginaryOne);

    public SmallMatrix Jump(int index, double[] values) => Space.Matrix(_jumps[index].Terms, values, _jumps[index].Scale);

    public bool SameJump(int index, double[] a, double[] b) =>
        Array.TrueForAll(_jumps[index].Terms, term => a[term.Slot] == b[term.Slot]);

    /// <summary>
    /// A rate r such that the splitting's relative error with step h is about (r h)^2 / 12. It combines the rate of
    /// measurement with the frequency at which H turns the jump operators; frequencies that H alone has cost nothing.
    /// </summary>
    public double Rate(double[] values)
    {
        var rotation = Rotation(values);
        double measurement = 0, turning = 0;
        for (int j = 0; j < _jumps.Count; j++)
        {
            var c = Jump(j, values);
            double strength = (c.Transposed() * c).Norm;
            if (strength > 0)
            {
                var once = (rotation * c) - (c * rotation);
                measurement += 2 * strength;
                turning = Math.Max(turning, ((rotation * once) - (once * rotation)).Norm / Math.Sqrt(strength));
            }
        }

        return Math.Sqrt((measurement * measurement) + turning);
    }

    /// <summary>A bound on the generator's norm for coefficients of the given sizes, in the order of the slots.</summary>
    /// <param name="sizes">The size of each coefficient or of one of its time derivatives.</param>
    /// <param name="largest">The largest size of each coefficient itself.</param>
    public double Bound(double[] sizes, double[] largest) => Bound(_system.Hamiltonian, sizes)
        + _jumps.Sum(jump => 2 * jump.Scale * jump.Scale * Bound(jump.Terms, sizes) * Bound(jump.Terms, largest));

    private double Bound(Term<OperatorEntry[]>[] terms, double[] sizes)
    {
        Span<double> rows = stackalloc double[_system.Dimension];
        foreach (var term in terms)
        {
            foreach (var entry in term.Value)
            {
                rows[entry.Row] += Math.Abs(sizes[term.Slot]) * entry.Value.Magnitude;
            }
        }

        return TensorPrimitives.Max<double>(rows);
    }
}
