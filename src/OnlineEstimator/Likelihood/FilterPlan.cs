using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Likelihood;

/// <summary>
/// The exact filter of one setting at one value of the parameters: the first state, and a map for each merged bin.
/// </summary>
internal sealed class FilterPlan
{
    /// <summary>The most numbers in one bin's series before it is thinned, and in all of a model's maps afterwards.</summary>
    public const int MostNumbers = 1 << 23;

    public const int MostTerms = 4096, LeastOrder = 3;

    // Summing bins over a width w loses about (rate w)^2 / 12 of the information, and up to five times that when perfect
    // detection keeps the state pure: under 1%.
    private const double MostRateTimesWidth = 0.15;
    private const int MostOrder = 150;
    private readonly ReducedSystem _system;
    private readonly double[] _theta;
    private readonly (double Rate, double Signal)[] _pieces;
    private readonly Dictionary<int, HermiteTerms> _terms = [];

    /// <param name="system">The equations.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="merging">The samples in each merged bin, or null to choose them at these parameters.</param>
    /// <param name="budget">The most coefficients that the maps may hold.</param>
    /// <exception cref="ModelException">The filter cannot be made accurate; the message is the end of a sentence.</exception>
    public FilterPlan(ReducedSystem system, double[] theta, int[]? merging = null, int budget = MostNumbers)
    {
        (_system, _theta) = (system, theta);
        var (record, timeline) = (system.Record, system.Timeline);
        double featureTime = DriveScan.FeatureTime(system.Full, record, [theta]);
        _pieces = [.. timeline.Pieces.Select(piece =>
            Measure(piece, system.Full.VariesSmoothly ? timeline.Probes(piece, featureTime) : 1))];
        Merging = merging ?? Merge();

        double[][] jet = system.Jet(theta, timeline.Pieces.Count > 0 ? timeline.Pieces[0].Middle : 0);
        var state = new BinSeries(system, new HermiteTerms(1, 0), 1, 1);
        for (int part = 0; part < jet.Length; part++)
        {
            system.InitialState(jet[part], state[part, 0]);
        }

        Advance(state, timeline.Order[..timeline.SampleStarts[record.DropFirst]]);
        FirstState = state.Values;

        Bins = new BinMap[Merging.Length];
        var shared = new Dictionary<(int Piece, int Samples), BinMap>();
        for (int b = 0, sample = record.DropFirst; b < Bins.Length; sample += Merging[b++])
        {
            var pieces = timeline.Order[timeline.SampleStarts[sample]..timeline.SampleStarts[sample + Merging[b]]];
            var key = (pieces.IsEmpty ? -1 : pieces[0], Merging[b]);
            if (!shared.TryGetValue(key, out var map))
            {
                shared[key] = map = Map(pieces, Merging[b], jet);
                budget -= map.Size;
            }

            Bins[b] = budget >= 0
                ? map
                : throw new ModelException("its tables would be too large. Use fewer levels or a shorter record.");
        }

        double signal = Math.Sqrt(Bins.Sum(bin => bin.Signal * bin.Signal));
        MostEnergy = LongestRecord(Bins.Length * system.Full.Columns.Length, signal);
        LogGain = Bins.Length * system.Full.Columns.Sum(column => Math.Log(Math.Abs(jet[0][column.Gain])));
    }

    public int[] Merging { get; }

    /// <summary>rho and its derivatives where the kept record begins: [part, element].</summary>
    public double[] FirstState { get; }

    public BinMap[] Bins { get; }

    /// <summary>A shot whose sum of u^2 exceeds this is wild.</summary>
    public double MostEnergy { get; }

    /// <summary>The sum of log |gain| over the merged record.</summary>
    public double LogGain { get; }

    /// <summary>A squared length that so many unit normal numbers plus a signal exceed with a chance below 1e-12.</summary>
    public static double LongestRecord(int numbers, double signal)
    {
        double length = Math.Sqrt(numbers) + signal + 7.5;
        return length * length;
    }

    // A degree-n term has the size a^n / sqrt(n!). By Cramer's inequality for He_n, an outcome four standard deviations
    // against the signal magnifies that, relative to the bin's likelihood, by at most exp(4 + 2 a - a^2 / 4).
    private static (int Order, double LastTerm) Truncation(double a, int extra)
    {
        double worst = Math.Min(a, 4), tolerance = 5e-3 * Math.Exp(-4 - (2 * worst) + (worst * worst / 4)), term = 1;
        int order = 0;
        while (order <= MostOrder && (order < LeastOrder || order < a * a || term * a / Math.Sqrt(order + 1) > tolerance))
        {
            term *= a / Math.Sqrt(++order);
        }

        return (order + extra, term * Math.Pow(a / Math.Sqrt(order + 1), extra));
    }

    // The rate of everything that happens in a piece, and the bound on its squared signal.
    private (double Rate, double Signal) Measure(Piece piece, int probes)
    {
        double gap = piece.Length / probes;
        double[][] values = [.. Enumerable.Range(0, probes).Select(i => _system.Jet(_theta, piece.From + ((i + 0.5) * gap))[0])];
        double Size(double[] v) => Math.Max(ReducedSystem.Norm(_system.Matrix(_system.Full.Generator, v)), _system.SignalRate(v));
        if (probes == 1)
        {
            return (Size(values[0]), _system.SignalRate(values[0]));
        }

        // Each slot's largest value, slope and curvature. A changing generator is as fast as the root of its slope.
        double[] Largest(int span, Func<int, int, double> at) =>
            [.. values[0].Select((_, slot) => Enumerable.Range(0, probes - span).Select(i => at(i, slot)).MaxBy(Math.Abs))];
        double[] size = Largest(0, (i, s) => values[i][s]), slope = Largest(1, (i, s) => (values[i + 1][s] - values[i][s]) / gap);
        double[] bend = Largest(2, (i, s) => (values[i + 2][s] - (2 * values[i + 1][s]) + values[i][s]) / (gap * gap));
        double Change(double[] v) => ReducedSystem.Norm(_system.Matrix(_system.Full.Generator, v))
            + (Math.Sqrt(_system.SignalRate(size))
                * _system.Full.Columns.Sum(c => ReducedSystem.Norm(_system.Matrix(c.SignalMap, v))));
        double rate = Math.Max(Size(size), 2 * Math.Max(Math.Sqrt(Change(slope)), Math.Cbrt(Change(bend))));
        return (rate, Math.Max(_system.SignalRate(size), values.Max(_system.SignalRate)));
    }

    private int[] Merge()
    {
        var (record, timeline) = (_system.Record, _system.Timeline);
        var merging = new List<int>();
        double fastest = 0;
        for (int sample = record.DropFirst, before = -3; sample < record.Samples - record.DropLast; sample++)
        {
            // Only whole bins between the same two edges, or all before t = 0, are alike.
            var pieces = timeline.Order[timeline.SampleStarts[sample]..timeline.SampleStarts[sample + 1]];
            bool whole = pieces.Length == 1 && timeline.Pieces[pieces[0]].Length > (1 - Timeline.Rounding) * record.Dt;
            int era = pieces.IsEmpty ? -1 : whole ? Timeline.Era(_system.Full.Edges, timeline.Pieces[pieces[0]].Middle) : -2;
            double rate = whole ? _pieces[pieces[0]].Rate : 0;

            // Every sample's noise tells of a fitted gain, and a sum would lose that.
            if (era == before && era != -2 && !_system.FitsGain
                && (merging[^1] + 1) * record.Dt * Math.Max(fastest, rate) <= MostRateTimesWidth)
            {
                merging[^1]++;
                fastest = Math.Max(fastest, rate);
            }
            else
            {
                merging.Add(1);
                fastest = rate;
            }

            before = era;
        }

        return [.. merging];
    }

    private void Advance(BinSeries series, ReadOnlySpan<int> pieces)
    {
        while (!pieces.IsEmpty)
        {
            int repeats = pieces.IndexOfAnyExcept(pieces[0]) is > 0 and int found ? found : pieces.Length;
            var piece = _system.Timeline.Pieces[pieces[0]];
            if (repeats > 1)
            {
                // The repeated piece is the first of its kind, so stretching it about its middle keeps its coefficients.
                piece = new(piece.Middle - (repeats * piece.Length / 2), repeats * piece.Length);
            }

            series.Advance(_theta, piece, _pieces[pieces[0]].Rate);
            pieces = pieces[repeats..];
        }
    }

    private BinMap Map(ReadOnlySpan<int> pieces, int samples, double[][] jet)
    {
        var (record, columns, n) = (_system.Record, _system.Full.Columns, _system.Size);
        double width = samples * record.Dt, signal = 0;
        foreach (int piece in pieces)
        {
            signal += _system.Timeline.Pieces[piece].Length * Math.Sqrt(_pieces[piece].Signal / width);
        }

        var (order, lastTerm) = Truncation(signal, _system.FitsGain ? 2 : _system.FitsOffset ? 1 : 0);
        double count = HermiteTerms.CountOf(columns.Length, order);
        if (order > MostOrder || count > MostTerms || count * n * n * jet.Length > MostNumbers)
        {
            throw new ModelException("the measurement within one bin is too strong for its series. Record with a smaller dt.");
        }

        var terms = _terms.GetValueOrDefault(order) ?? (_terms[order] = new HermiteTerms(columns.Length, order));
        var series = new BinSeries(_system, terms, width, n);
        for (int i = 0; i < n; i++)
        {
            series[0, 0][i * (n + 1)] = 1;
        }

        Advance(series, pieces);
        var readout = new (double Scale, double Offset)[columns.Length];
        for (int k = 0; k < columns.Length; k++)
        {
            double gain = jet[0][columns[k].Gain];
            double scale = (record.Values == RecordValues.Current ? record.Dt : 1) / (gain * Math.Sqrt(width));
            readout[k] = double.IsFinite(scale)
                ? (scale, samples * jet[0][columns[k].Offset])
                : throw new ModelException("a gain is zero there.");
            for (int a = 0; a < _system.Parameters; a++)
            {
                series.AddReadout(a, k, -scale * samples * jet[1 + a][columns[k].Offset], -jet[1 + a][columns[k].Gain] / gain);
            }
        }

        return new(_system, series) { Samples = samples, Readout = readout, Signal = signal, LastTerm = lastTerm };
    }
}
