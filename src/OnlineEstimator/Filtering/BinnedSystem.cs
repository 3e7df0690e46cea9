using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>One setting's equations at one value of the parameters, cut at the edges of the filter's bins.</summary>
internal sealed class BinnedSystem
{
    // As a share of a piece. It keeps a probe off the end, where a box may switch.
    private const double Inset = 1e-7;

    private const int MostSlowSteps = 64;

    private readonly double[] _theta, _efficiencies;
    private readonly double[]?[] _ends;

    // Lin and then each C_k, as a constant matrix for each slot.
    private Term<SparseMatrix>[][]? _bySlot;

    /// <param name="equations">The equations.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="white">The source of the bins, or null for the delivered samples.</param>
    public BinnedSystem(FilterEquations equations, double[] theta, IWhiteRecord? white)
    {
        Equations = equations;
        _theta = theta;
        _efficiencies = white?.Efficiencies ?? [.. Enumerable.Repeat(1.0, equations.Columns)];
        Record = white?.Bins ?? equations.Record;
        Timeline = white is null ? equations.Timeline : new(equations.Full, Record);
        DelaySlopes = white?.DelaySlopes ?? new double[equations.Parameters];
        SignalMaps = [.. equations.Reduced.SignalMaps.Zip(_efficiencies, (map, efficiency) =>
            Array.ConvertAll(map, entry => entry with { Value = entry.Value * Math.Sqrt(efficiency) }))];
        double featureTime = DriveScan.FeatureTime(equations.Full, Record, [theta]);
        Rates = [.. Timeline.Pieces.Select(piece => RatesOf(piece, featureTime))];
        _ends = new double[]?[Rates.Length];
    }

    public FilterEquations Equations { get; }

    public RecordFormat Record { get; }

    public PieceTable Timeline { get; }

    /// <inheritdoc cref="IWhiteRecord.DelaySlopes"/>
    public double[] DelaySlopes { get; }

    /// <summary>C_k for each column, with all of its efficiency.</summary>
    public MapEntry[][] SignalMaps { get; }

    /// <summary>
    /// For each piece, the rate of everything that happens in it, that of its drive's changes alone, and a bound on its squared
    /// signal.
    /// </summary>
    public (double Rate, double Change, double Signal)[] Rates { get; }

    private Term<SparseMatrix>[][] BySlot => _bySlot ??=
    [
        .. SignalMaps.Prepend(Equations.Reduced.Generator).Select(map => map.GroupBy(entry => entry.Slot)
            .Select(same => new Term<SparseMatrix>(
                same.Key, SparseMatrix.FromEntries(Equations.Size, same.Select(e => (e.Row, e.Column, e.Value))))).ToArray()),
    ];

    /// <inheritdoc cref="FilterEquations.Jet"/>
    public double[][] Jet(double time, (double From, double To) step = default) => Equations.Jet(_theta, time, step);

    /// <summary>A multiple of Lin at the given coefficients.</summary>
    public SparseJet Drift(double[][] jet, double scale) => SparseJet.Of(Equations.Size, BySlot[0], jet, scale);

    /// <summary>Likewise each C_k.</summary>
    public SparseJet[] Signals(double[][] jet, double scale) =>
        Array.ConvertAll(BySlot[1..], terms => SparseJet.Of(Equations.Size, terms, jet, scale));

    /// <summary>Some of the timeline's pieces, with repeats joined into one, and the index of each.</summary>
    public List<(Stretch Piece, int Index)> Runs(ReadOnlySpan<int> pieces)
    {
        List<(Stretch, int)> runs = [];
        while (!pieces.IsEmpty)
        {
            int repeats = pieces.IndexOfAnyExcept(pieces[0]) is > 0 and int found ? found : pieces.Length;
            Stretch piece = Timeline.Pieces[pieces[0]];
            runs.Add((piece with { To = piece.From + (repeats * piece.Length) }, pieces[0]));
            pieces = pieces[repeats..];
        }

        return runs;
    }

    /// <summary>Constant coefficients that stand for a piece in turn. Only a smooth drive needs the number of steps.</summary>
    public IEnumerable<(double[][] Jet, double Length)> Steps(Stretch piece, double steps)
    {
        if (!Equations.Full.VariesSmoothly)
        {
            yield return (Jet(piece.Middle), piece.Length);
            yield break;
        }

        // A commutator-free Magnus step of fourth order: two exponentials of mixtures of the Gauss points' generators.
        double h = piece.Length / steps, node = Math.Sqrt(3) / 6;
        double[] shares = [0.5 - (2 * node), 0.5 + (2 * node)];
        for (int i = 0; i < steps; i++)
        {
            double middle = piece.From + ((i + 0.5) * h);
            var step = (middle - (h / 2), middle + (h / 2));
            double[][] early = Jet(middle - (node * h), step), late = Jet(middle + (node * h), step);
            foreach (double share in shares)
            {
                double[] Mix(double[] first, double[] second) => [.. first.Zip(second, (a, b) => double.Lerp(a, b, share))];
                yield return ([.. early.Zip(late, Mix)], h / 2);
            }
        }
    }

    /// <summary>
    /// The steps through a span of samples that follow the drive's changes alone. A large system's norm lies in levels that are
    /// nearly empty, and would ask for many more.
    /// </summary>
    /// <exception cref="ModelException">Even these are too many.</exception>
    public (double[][] Jet, double Length)[] SlowSteps(int sample, int count) =>
    [
        .. Runs(Timeline.Of(sample, count)).SelectMany(run =>
            Math.Max(1, Math.Ceiling(run.Piece.Length * Rates[run.Index].Change)) is var steps and <= MostSlowSteps
                ? Steps(run.Piece, steps)
                : throw BinSeries.TooFast()),
    ];

    /// <summary>
    /// The coefficients just before a span of samples begins and just before it ends, null up to t = 0. A delay moves the
    /// span's map A at the rate A G(begin) - G(end) A, where G is the whole generator. Both are null if that vanishes.
    /// </summary>
    /// <remarks>
    /// Where a pulse's edge or t = 0 lies on a bin's border the likelihood has a kink. Taking both ends from the same side
    /// gives the derivative towards larger delays; from inside the bin, the edge would tell nothing of the delay.
    /// </remarks>
    public (double[]? Begin, double[]? End) DelayedEnds(int sample, int count)
    {
        if (!DelaySlopes.ContainsAnyExcept(0))
        {
            return default;
        }

        double[]? begin = JustBefore(sample), end = JustBefore(sample + count);
        var pieces = Timeline.Of(sample, count);
        bool constant = !Equations.Full.VariesSmoothly && pieces.Length == 1 && begin.SequenceEqual(end);
        return constant ? default : (begin, end);
    }

    /// <summary>The coefficients just before a sample begins, or null up to t = 0.</summary>
    public double[]? JustBefore(int sample)
    {
        if (Timeline.Before(sample) is not [.., int last])
        {
            return null;
        }

        Stretch piece = Timeline.Pieces[last];
        return _ends[last] ??= Jet(Equations.Full.VariesSmoothly ? piece.To - (Inset * piece.Length) : piece.Middle)[0];
    }

    private (double Rate, double Change, double Signal) RatesOf(Stretch piece, double featureTime)
    {
        ReducedSystem reduced = Equations.Reduced;
        double Norm(MapEntry[] map, double[] slots) => reduced.Matrix(map, slots).Norm();
        double Rate(double[] slots) => Math.Max(Norm(reduced.Generator, slots), SignalRate(slots));
        if (!Equations.Full.VariesSmoothly)
        {
            double[] slots = Jet(piece.Middle)[0];
            return (Rate(slots), 0, SignalRate(slots));
        }

        // A changing generator is as fast as the root of its slope.
        double[][] values = [.. Timeline.Probes(piece, featureTime).Select(time => Jet(time)[0])];
        var (size, slope, bend) = DriveScan.Extremes(values, piece.Length);
        double Change(double[] slots) =>
            Norm(reduced.Generator, slots) + (Math.Sqrt(SignalRate(size)) * SignalMaps.Sum(map => Norm(map, slots)));
        double change = 2 * Math.Max(Math.Sqrt(Change(slope)), Math.Cbrt(Change(bend)));
        return (Math.Max(Rate(size), change), change, Math.Max(SignalRate(size), values.Max(SignalRate)));
    }

    // A bound on the sum of the columns' squared signals: 4 |c|^2 for each channel.
    private double SignalRate(double[] slots) => Equations.Full.Columns
        .Zip(_efficiencies, (column, efficiency) => (column.Channel, Rate: 4 * efficiency * SquaredNorm(column.Operator, slots)))
        .GroupBy(column => column.Channel).Sum(channel => channel.Max(column => column.Rate));

    // The largest absolute row sum times the largest column sum.
    private double SquaredNorm(Term<OperatorEntry[]>[] terms, double[] slots)
    {
        var entries = terms.SelectMany(term => term.Value.Select(entry => entry with { Value = slots[term.Slot] * entry.Value }));
        double[] rows = new double[Equations.Full.Dimension], columns = new double[Equations.Full.Dimension];
        foreach (var (place, value) in entries.AggregateBy(e => (e.Row, e.Column), Complex.Zero, (sum, e) => sum + e.Value))
        {
            rows[place.Row] += value.Magnitude;
            columns[place.Column] += value.Magnitude;
        }

        return rows.Max() * columns.Max();
    }
}
