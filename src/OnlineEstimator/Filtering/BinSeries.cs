using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>
/// The matrices A_q of a bin's exact map rho -> sum_q A_q rho h_q(u), u = dY / sqrt(width), and their derivatives.
/// They start from A_0 = 1 and obey dA_q / dt = Lin A_q + sum_k sqrt(q_k / width) C_k A_(q - e_k).
/// </summary>
/// <remarks>
/// With only the term q = 0 and one column in each matrix, the same equation carries a state through unrecorded time.
/// </remarks>
internal sealed class BinSeries(BinnedSystem system, HermiteTerms terms, double width, int matrixColumns, int parts)
{
    // In multiplications: some ten seconds.
    private const double MostWork = 4e10;

    // The rate of a smooth drive's generator times the length of a step.
    private const double MostTurn = 0.3;

    private readonly int _block = system.Equations.Size * matrixColumns;
    private readonly ReducedSystem _reduced = system.Equations.Reduced;
    private double[] _term = new double[parts * terms.Count * system.Equations.Size * matrixColumns];
    private double[] _next = new double[parts * terms.Count * system.Equations.Size * matrixColumns];
    private double _work;

    public HermiteTerms Terms => terms;

    /// <summary>[value or derivative, term, row, column].</summary>
    public double[] Values => field ??= new double[_term.Length];

    /// <summary>A_q for <paramref name="part"/> 0, and its derivative by parameter a for part 1 + a; by rows.</summary>
    public Span<double> this[int part, int term] => Block(Values, part, term);

    public static ModelException TooFast() =>
        new("its dynamics are too fast for the bins there. Check the units, or move to a rotating frame.");

    /// <summary>Evolves through some of the timeline's pieces.</summary>
    public void Advance(ReadOnlySpan<int> pieces)
    {
        foreach (var (piece, index) in system.Runs(pieces))
        {
            double steps = Math.Max(1, Math.Ceiling(piece.Length * system.Rates[index].Rate / MostTurn));
            Spend(system.Equations.Full.VariesSmoothly ? steps * 1e5 : 0);
            foreach (var (jet, length) in system.Steps(piece, steps))
            {
                Exponentiate(jet, length);
            }
        }
    }

    /// <summary>
    /// Adds the derivative of the white noise's density phi(u) h_q(u) / gain. As phi' = -u phi, that is again a Hermite series.
    /// </summary>
    public void AddReadout(ReadoutSlope slope)
    {
        var (parameter, column, shift, stretch) = slope;
        for (int q = 0; q < Terms.Count; q++)
        {
            int n = Terms.Power(q, column), once = Terms.Raise(q, column), twice = Terms.Raise(once, column);
            Lanes.AddScaled(this[0, q], -stretch * n, this[1 + parameter, q]);
            if (once >= 0)
            {
                Lanes.AddScaled(this[0, q], -shift * Math.Sqrt(n + 1), this[1 + parameter, once]);
            }

            if (twice >= 0)
            {
                Lanes.AddScaled(this[0, q], -stretch * Math.Sqrt((n + 1) * (n + 2)), this[1 + parameter, twice]);
            }
        }
    }

    /// <summary>What <see cref="AddReadout"/> adds for a unit shift of each u_k: [k, term, row, column].</summary>
    public double[] Shifted(int columns)
    {
        var shifted = new double[columns * Terms.Count * _block];
        for (int k = 0; k < columns; k++)
        {
            for (int q = 0; q < Terms.FirstOfTopDegree; q++)
            {
                Lanes.AddScaled(this[0, q], -Math.Sqrt(Terms.Power(q, k) + 1), Block(shifted, k, Terms.Raise(q, k)));
            }
        }

        return shifted;
    }

    /// <summary>
    /// Adds sign G A times each parameter's slope of the delay to its derivative, with the generator G at the given
    /// coefficients. Null stands for the time up to t = 0, in which nothing happens.
    /// </summary>
    public void AddDelay(double[]? slots, int sign)
    {
        if (slots is null)
        {
            return;
        }

        SparseMatrix generator = _reduced.Matrix(_reduced.Generator, slots);
        SparseMatrix[] signals = Array.ConvertAll(system.SignalMaps, map => _reduced.Matrix(map, slots));
        foreach (var (a, slope) in system.DelaySlopes.Index().Where(slope => slope.Item != 0))
        {
            for (int q = 0; q < Terms.Count; q++)
            {
                generator.MultiplyAdd(sign * slope, this[0, q], this[1 + a, q]);
                for (int k = 0; k < signals.Length && q < Terms.FirstOfTopDegree; k++)
                {
                    double coupling = Math.Sqrt((Terms.Power(q, k) + 1) / width);
                    signals[k].MultiplyAdd(sign * slope * coupling, this[0, q], this[1 + a, Terms.Raise(q, k)]);
                }
            }
        }
    }

    /// <summary>Evolves under constant coefficients, in substeps so short that Taylor's terms do not cancel.</summary>
    public void Exponentiate(double[][] jet, double length)
    {
        SparseMatrix[] Matrices(MapEntry[] map) => Array.ConvertAll(jet, slots => _reduced.Matrix(map, slots));
        SparseMatrix[] generator = Matrices(_reduced.Generator);
        SparseMatrix[][] signals = Terms.Count > 1 ? Array.ConvertAll(system.SignalMaps, Matrices) : [];
        double norm = generator[0].Norm() + (signals.Sum(signal => signal[0].Norm()) / Math.Sqrt(width));
        double steps = Math.Max(1, Math.Ceiling(norm * length / 5));
        double entries = generator[0].Values.Length + signals.Sum(signal => signal[0].Values.Length);
        Spend(steps * 25 * ((entries * Values.Length / _reduced.Size) + 500));
        int part = Values.Length / jet.Length;
        for (int step = 0; step < steps; step++)
        {
            Values.CopyTo(_term, 0);
            for (int order = 1, small = 0; small < 2 && order < 400; order++)
            {
                Differentiate(generator, signals, length / steps / order);
                TensorPrimitives.Add(Values, _term, Values);
                bool negligible = true;
                for (int at = 0; at < Values.Length && negligible; at += part)
                {
                    negligible = !(TensorPrimitives.SumOfMagnitudes<double>(_term.AsSpan(at, part))
                        > 1e-12 * TensorPrimitives.SumOfMagnitudes<double>(Values.AsSpan(at, part)));
                }

                small = negligible ? small + 1 : 0;
            }
        }
    }

    private Span<double> Block(double[] all, int part, int term) => all.AsSpan(((part * Terms.Count) + term) * _block, _block);

    private void Spend(double work)
    {
        _work += work;
        if (!(_work <= MostWork))
        {
            throw TooFast();
        }
    }

    // Replaces the Taylor term by h times its time derivative.
    private void Differentiate(SparseMatrix[] generator, SparseMatrix[][] signals, double h)
    {
        Array.Clear(_next);
        for (int q = 0; q < Terms.Count; q++)
        {
            ProductRule(generator, h, q, q);
            for (int k = 0; k < signals.Length && q < Terms.FirstOfTopDegree; k++)
            {
                ProductRule(signals[k], h * Math.Sqrt((Terms.Power(q, k) + 1) / width), q, Terms.Raise(q, k));
            }
        }

        (_term, _next) = (_next, _term);
    }

    private void ProductRule(SparseMatrix[] map, double scale, int from, int to)
    {
        for (int part = 0; part < map.Length; part++)
        {
            if (Block(_term, part, from).ContainsAnyExcept(0))
            {
                map[0].MultiplyAdd(scale, Block(_term, part, from), Block(_next, part, to));
            }

            if (part > 0 && map[part].Values.Length > 0)
            {
                map[part].MultiplyAdd(scale, Block(_term, 0, from), Block(_next, part, to));
            }
        }
    }
}
