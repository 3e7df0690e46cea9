namespace OnlineSme.Simulation;

/// <summary>
/// A system's kets as real vectors (Re, Im of each amplitude), without the elements that can never leave zero.
/// An operator becomes a real matrix, and its adjoint the transpose.
/// </summary>
internal sealed class KetSpace
{
    private readonly int[] _place;

    /// <param name="system">The equations.</param>
    /// <param name="values">The coefficients at t = 0, which show the terms that vanish at these parameters.</param>
    public KetSpace(MonitoredSystem system, double[] values)
    {
        int full = 2 * system.Dimension;
        var kets = Ensemble(system, values);
        var occupied = Enumerable.Range(0, full).Where(i => kets.Exists(ket => ket[i] != 0));

        bool Active(Term<OperatorEntry[]> term) => values[term.Slot] != 0 || system.Coefficients.DependsOnTime(term.Slot);
        var links = new List<(int Row, int Column, double Value)>();
        var hamiltonian = system.Hamiltonian.Where(Active);
        links.AddRange(hamiltonian.SelectMany(term => RealEntries(term.Value, -Complex.ImaginaryOne)));
        var jumps = system.Dissipators.Concat(system.Channels).Concat(system.Columns.Select(column => column.Operator));
        foreach (var jump in jumps)
        {
            // c^+ c joins any two elements that c sends to the same place.
            var sources = new Dictionary<int, int>();
            foreach (var link in jump.Where(Active).SelectMany(term => RealEntries(term.Value, 1)))
            {
                links.Add(link);
                if (!sources.TryAdd(link.Row, link.Column))
                {
                    links.Add((link.Column, sources[link.Row], 1));
                    links.Add((sources[link.Row], link.Column, 1));
                }
            }
        }

        HashSet<int> reached = Graphs.Reachable(occupied, links.ToLookup(link => link.Column, link => link.Row));
        _place = new int[full];
        for (int i = 0; i < full; i++)
        {
            _place[i] = reached.Contains(i) ? Size++ : -1;
        }

        InitialKets = [.. kets.Select(ket => ket.Where((_, i) => reached.Contains(i)).ToArray())];
    }

    public int Size { get; }

    /// <summary>Kets whose projectors add up to the initial state; the squared norm of each is its probability.</summary>
    public double[][] InitialKets { get; }

    /// <summary>The matrix of <paramref name="factor"/> times an operator with the given coefficients.</summary>
    public SmallMatrix Matrix(Term<OperatorEntry[]>[] terms, ReadOnlySpan<double> values, Complex factor)
    {
        var matrix = new SmallMatrix(Size);
        foreach (var term in terms)
        {
            foreach (var (row, column, value) in RealEntries(term.Value, factor * values[term.Slot]))
            {
                if (_place[row] >= 0 && _place[column] >= 0)
                {
                    matrix[_place[row], _place[column]] += value;
                }
            }
        }

        return matrix;
    }

    private static IEnumerable<(int Row, int Column, double Value)> RealEntries(OperatorEntry[] entries, Complex factor)
    {
        foreach (var (row, column, unscaled) in entries)
        {
            var value = unscaled * factor;
            if (value.Real != 0)
            {
                yield return (2 * row, 2 * column, value.Real);
                yield return ((2 * row) + 1, (2 * column) + 1, value.Real);
            }

            if (value.Imaginary != 0)
            {
                yield return (2 * row, (2 * column) + 1, -value.Imaginary);
                yield return ((2 * row) + 1, 2 * column, value.Imaginary);
            }
        }
    }

    // The columns of a pivoted Cholesky factor of the initial state.
    private static List<double[]> Ensemble(MonitoredSystem system, double[] values)
    {
        int d = system.Dimension;
        var state = new double[d * d];
        foreach (var term in system.InitialState)
        {
            TensorPrimitives.MultiplyAdd(term.Value, values[term.Slot], state, state);
        }

        var rest = new Complex[d * d];
        for (int i = 0; i < d; i++)
        {
            rest[(i * d) + i] = state[(i * d) + i];
            for (int j = i + 1; j < d; j++)
            {
                rest[(i * d) + j] = new Complex(state[(i * d) + j], state[(j * d) + i]) / Math.Sqrt(2);
                rest[(j * d) + i] = Complex.Conjugate(rest[(i * d) + j]);
            }
        }

        var kets = new List<double[]>();
        while (kets.Count < d)
        {
            int pivot = Enumerable.Range(0, d).MaxBy(i => rest[(i * d) + i].Real);
            double weight = rest[(pivot * d) + pivot].Real;
            if (weight < 1e-13)
            {
                break;
            }

            // Rounding in a typed state can leave off-diagonal remainders that no positive matrix has; they are cut.
            var ket = new Complex[d];
            for (int i = 0; i < d; i++)
            {
                var amplitude = rest[(i * d) + pivot] / Math.Sqrt(weight);
                ket[i] = amplitude.Magnitude > 2 * Math.Sqrt(weight) ? 0 : amplitude;
            }

            for (int e = 0; e < rest.Length; e++)
            {
                rest[e] -= ket[e / d] * Complex.Conjugate(ket[e % d]);
            }

            kets.Add([.. ket.SelectMany(amplitude => (double[])[amplitude.Real, amplitude.Imaginary])]);
        }

        return kets.Count > 0 && rest.All(element => element.Magnitude < 0.02)
            ? kets
            : throw new ArgumentException("The initial state is not a density matrix at these parameters.");
    }
}
