namespace OnlineSme.Filtering;

/// <summary>
/// A bin's map as a product of exponentials of sparse matrices, which <see cref="MapStepper{T}"/> applies shot by shot. It
/// serves large systems, whose <see cref="SeriesMap"/> grows with the fourth power of their levels.
/// </summary>
/// <remarks>
/// Within a bin of width w the record is a straight line plus a Brownian bridge. The line drives the state through
/// <code>
/// A + sum_k u_k C_k / sqrt(w),     A = Lin - sum_k C_k^2 / 2,
/// </code>
/// and the mean over the bridge adds, to leading order, half of this before and half after:
/// <code>
/// D = sum_k w^2 [C_k, [C_k, A]] / 12 + w^3 [C_k, A]^2 / 24.
/// </code>
/// So the measurement may be strong, as long as what it measures changes little within a bin. <see cref="StepCheck"/> sees to
/// that. Where C_k changes within a bin, one factor of C_k^2 is its mean.
/// </remarks>
internal sealed class SteppedMap : BinMap
{
    // A step's norm is at most this for a record so many standard deviations long, or Taylor's terms would cancel.
    private const double MostNorm = 8, TypicalRecord = 3;

    // Taylor's series of a step usually ends after so many terms.
    private const int TypicalOrder = 12;

    private const int MostSteps = 256;
    private readonly int _size;

    // Each piece's Lin and C_k / sqrt(w), times its length.
    private readonly List<(SparseMatrix Drift, SparseMatrix[] Signals, int Steps)> _pieces = [];

    /// <param name="system">The equations.</param>
    /// <param name="pieces">The coefficients that hold in turn. They may begin late, at t = 0.</param>
    /// <param name="width">The bin's.</param>
    /// <param name="ends">See <see cref="BinnedSystem.DelayedEnds"/>.</param>
    /// <exception cref="ModelException">It would take too many steps.</exception>
    public SteppedMap(
        BinnedSystem system, (double[][] Jet, double Length)[] pieces, double width, (double[]? Begin, double[]? End) ends)
    {
        _size = system.Equations.Size;

        // A delay lengthens the bin at its beginning and shortens it at its end: pieces of no length, but with a derivative.
        (double[][] Jet, double Length)[] Sliver(double[]? slots, int sign) => slots is null ? []
            : [([.. system.DelaySlopes.Prepend(0).Select(slope => Array.ConvertAll(slots, slot => slope * slot))], sign)];
        var (before, after) = (Sliver(ends.Begin, 1), Sliver(ends.End, -1));
        double[][] mean = Mean(system, [.. before, .. pieces, .. after], width);
        SparseJet[] meanSignals = system.Signals(mean, 1);
        SparseJet Straight(SparseJet drift, SparseJet[] signals, double scale) => SparseJet.Sum([
            (1, drift, null),
            .. signals.Zip(meanSignals).SelectMany(pair => new (double, SparseJet, SparseJet?)[]
            {
                (-scale / 4, pair.First, pair.Second),
                (-scale / 4, pair.Second, pair.First),
            }),
        ]);
        Stage StageOf((double[][] Jet, double Length) piece, bool whole)
        {
            SparseJet drift = system.Drift(piece.Jet, piece.Length);
            SparseJet[] signals = system.Signals(piece.Jet, piece.Length / Math.Sqrt(width));
            SparseJet straight = Straight(drift, signals, Math.Sqrt(width));
            double norm = straight.Parts[0].Norm() + (TypicalRecord * signals.Sum(signal => signal.Parts[0].Norm()));
            int steps = norm <= MostSteps * MostNorm
                ? (int)Math.Max(1, Math.Ceiling(norm / MostNorm))
                : throw BinSeries.TooFast();
            if (whole)
            {
                _pieces.Add((drift.Parts[0], [.. signals.Select(signal => signal.Parts[0])], steps));
            }

            return new([straight, .. signals], steps, IsSmall: !whole);
        }

        Stage bridge = new([HalfBridge(Straight(system.Drift(mean, 1), meanSignals, 1), meanSignals, width)], 1, IsSmall: true);
        Bridge = bridge.Matrices[0][0];
        Stages =
        [
            bridge,
            .. before.Select(piece => StageOf(piece, whole: false)),
            .. pieces.Select(piece => StageOf(piece, whole: true)),
            .. after.Select(piece => StageOf(piece, whole: false)),
            bridge,
        ];
        Moments = [.. meanSignals.Select((_, k) => FindMoments(system.Equations.Reduced.Diagonal, k))];
    }

    public Stage[] Stages { get; }

    /// <summary>D / 2.</summary>
    public SparseMatrix Bridge { get; }

    /// <summary>How fitted gains and offsets move u, where the bins are sums of the delivered samples.</summary>
    public required ReadoutSlope[] Readout { get; init; }

    public override int Size => Stages.Skip(1).Sum(stage => stage.Matrices.Sum(Entries));

    public override double Work => Stages.Sum(stage => (stage.IsSmall ? 1.0 : TypicalOrder * stage.Steps)
        * stage.Matrices.Select((matrices, part) => Entries(matrices) + (part > 0 ? Entries(stage.Matrices[0]) : 0)).Sum());

    /// <summary>Roughly the work of a bin, for each of its parts, without making one.</summary>
    public static double WorkOf(BinnedSystem system) =>
        (double)TypicalOrder * (system.Equations.Reduced.Generator.Length + system.SignalMaps.Sum(map => map.Length));

    /// <summary>Carries a state through the bin without looking at the record.</summary>
    public void Average(double[] state) => _pieces.ForEach(piece =>
        Exponentiate(state, piece.Steps, (from, to) => piece.Drift.MultiplyAdd(1, from, to)));

    /// <summary>The sum of w |C_k rho|^2: the variance that the record gives to the state and to the likelihood.</summary>
    public double Strength(double[] state) => Moments.Select((_, k) =>
    {
        var change = new double[_size];
        _pieces.ForEach(piece => piece.Signals[k].MultiplyAdd(1, state, change));
        return TensorPrimitives.SumOfSquares<double>(change);
    }).Sum();

    private static int Entries(SparseMatrix[] matrices) => matrices.Sum(matrix => matrix.Values.Length);

    private static double[][] Mean(BinnedSystem system, (double[][] Jet, double Length)[] pieces, double width)
    {
        double[][] mean = [.. Enumerable.Range(0, 1 + system.Equations.Parameters)
            .Select(_ => new double[system.Equations.Full.Coefficients.Slots])];
        foreach (var (jet, length) in pieces)
        {
            for (int part = 0; part < mean.Length; part++)
            {
                Lanes.AddScaled(jet[part], length / width, mean[part]);
            }
        }

        return mean;
    }

    private static SparseJet HalfBridge(SparseJet straight, SparseJet[] signals, double width) => SparseJet.Sum([
        .. signals.Select(signal => (Signal: signal, Change: SparseJet.Commutator(signal, straight)))
            .SelectMany(each => new (double, SparseJet, SparseJet?)[]
            {
                (width * width / 24, each.Signal, each.Change),
                (-width * width / 24, each.Change, each.Signal),
                (width * width * width / 48, each.Change, each.Change),
            }),
    ]);

    // x -> exp(M) x, given what adds M times one vector to another.
    private static void Exponentiate(double[] x, int steps, Action<double[], double[]> multiplyAdd)
    {
        const double Negligible = 1e-20;
        double[] term = new double[x.Length], next = new double[x.Length];
        for (int step = 0; step < steps; step++)
        {
            x.CopyTo(term, 0);
            for (int order = 1;
                TensorPrimitives.SumOfSquares<double>(term) > Negligible * TensorPrimitives.SumOfSquares<double>(x);
                order++)
            {
                Array.Clear(next);
                multiplyAdd(term, next);
                TensorPrimitives.Divide(next, (double)steps * order, term);
                TensorPrimitives.Add(x, term, x);
            }
        }
    }

    // to += scale * from * matrix, for row vectors.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MultiplyRow(double scale, ReadOnlySpan<double> from, SparseMatrix matrix, Span<double> to)
    {
        for (int row = 0; row < matrix.Size; row++)
        {
            for (int e = matrix.RowStarts[row]; e < matrix.RowStarts[row + 1]; e++)
            {
                to[matrix.Columns[e]] += scale * from[row] * matrix.Values[e];
            }
        }
    }

    // These are exact: the trace of exp(w Lin + z sqrt(w) C_k) rho, differentiated once and twice by z. Lin keeps the trace.
    private (double First, double Second)[] FindMoments(int[] diagonal, int column)
    {
        int n = _size;
        var rows = new double[3 * n];
        Array.ForEach(diagonal, i => rows[i] = 1);
        foreach (var (drift, signals, steps) in Enumerable.Reverse(_pieces))
        {
            Exponentiate(rows, steps, (from, to) =>
            {
                for (int degree = 1; degree <= 2; degree++)
                {
                    MultiplyRow(1, from.AsSpan(degree * n), drift, to.AsSpan(degree * n));
                    MultiplyRow(degree, from.AsSpan((degree - 1) * n), signals[column], to.AsSpan(degree * n));
                }
            });
        }

        return [.. rows[n..(2 * n)].Zip(rows[(2 * n)..])];
    }

    /// <summary>exp(X + sum_k u_k Y_k).</summary>
    /// <param name="Jets">X, and then any Y_k.</param>
    /// <param name="Steps">In how many equal steps it is taken.</param>
    /// <param name="IsSmall">Whether the first order will do.</param>
    internal sealed record Stage(SparseJet[] Jets, int Steps, bool IsSmall)
    {
        /// <summary>The same as [part][X or Y_k].</summary>
        public SparseMatrix[][] Matrices { get; } =
            [.. Jets[0].Parts.Select((_, part) => Array.ConvertAll(Jets, jet => jet.Parts[part]))];
    }
}
