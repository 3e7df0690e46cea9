using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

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
    private readonly FilterEquations _equations;
    private readonly BinnedSystem _system;
    private readonly Dictionary<int, HermiteTerms> _terms = [];

    /// <param name="equations">The equations.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="merging">The samples in each merged bin, or null to choose them at these parameters.</param>
    /// <param name="budget">The most coefficients that the maps may hold.</param>
    /// <param name="white">If given, the bins come from this, and it alone merges samples.</param>
    /// <exception cref="ModelException">The filter cannot be made accurate; the message is the end of a sentence.</exception>
    public FilterPlan(
        FilterEquations equations, double[] theta, int[]? merging = null, int budget = MostNumbers, IWhiteRecord? white = null)
    {
        _equations = equations;
        _system = new(equations, theta, white);
        White = white;
        RecordFormat record = _system.Record;
        Merging = white is null ? merging ?? Merge() : [.. Enumerable.Repeat(white.Width, record.Samples)];

        double[][] jet = _system.Jet(_system.Timeline.FirstTime);
        var state = new BinSeries(_system, new HermiteTerms(1, 0), 1, 1);
        for (int part = 0; part < jet.Length; part++)
        {
            equations.Reduced.AddInitialState(jet[part], state[part, 0]);
        }

        Advance(state, _system.Timeline.Before(record.DropFirst));
        state.AddDelay(_system.JustBefore(record.DropFirst), -1);
        FirstState = state.Values;

        Bins = new BinMap[Merging.Length];
        var shared = new Dictionary<(int Piece, int Samples, bool Delayed), BinMap>();
        for (int b = 0, sample = record.DropFirst; b < Bins.Length; b++)
        {
            int samples = white is null ? Merging[b] : 1;
            var pieces = _system.Timeline.Of(sample, samples);
            var key = (pieces.IsEmpty ? -1 : pieces[0], samples, _system.DelayedEnds(sample, samples).End is not null);
            if (!shared.TryGetValue(key, out var map))
            {
                shared[key] = map = Map(sample, samples, jet);
                budget -= map.Size;
            }

            Bins[b] = budget >= 0
                ? map
                : throw new ModelException("its tables would be too large. Use fewer levels or a shorter record.");
            sample += samples;
        }

        double signal = Math.Sqrt(Bins.Sum(bin => bin.Signal * bin.Signal));
        MostEnergy = LongestRecord(Bins.Length * equations.Columns, signal);
        LogJacobian = white?.LogJacobian
            ?? -Bins.Length * equations.Full.Columns.Sum(column => Math.Log(Math.Abs(jet[0][column.Gain])));
    }

    /// <summary>The source of the bins, or null where they are sums of the delivered samples.</summary>
    public IWhiteRecord? White { get; }

    /// <summary>The delivered samples in each bin.</summary>
    public int[] Merging { get; }

    /// <summary>rho and its derivatives where the kept record begins: [part, element].</summary>
    public double[] FirstState { get; }

    public BinMap[] Bins { get; }

    /// <summary>A shot whose sum of u^2 exceeds this is wild.</summary>
    public double MostEnergy { get; }

    /// <summary>log |d u / d samples| of a whole shot, up to a constant of the merging.</summary>
    public double LogJacobian { get; }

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

    private int[] Merge()
    {
        RecordFormat record = _system.Record;
        var merging = new List<int>();
        double fastest = 0;
        int? previousRun = null;
        for (int sample = record.DropFirst; sample < record.Samples - record.DropLast; sample++)
        {
            // Only the whole bins of one stretch, or all before t = 0, are alike.
            ReadOnlySpan<int> pieces = _system.Timeline.Of(sample);
            bool whole = !pieces.IsEmpty && _system.Timeline.Pieces[pieces[0]].WholeBins > 0;
            int? run = pieces.IsEmpty ? -1 : whole ? _system.Timeline.Pieces[pieces[0]].Bin : null;
            double rate = whole ? _system.Rates[pieces[0]].Rate : 0;

            // Every sample's noise tells of a fitted gain, and a sum would lose that.
            if (run is not null && run == previousRun && !_equations.FitsGain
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

            previousRun = run;
        }

        return [.. merging];
    }

    private void Advance(BinSeries series, ReadOnlySpan<int> pieces)
    {
        while (!pieces.IsEmpty)
        {
            int repeats = pieces.IndexOfAnyExcept(pieces[0]) is > 0 and int found ? found : pieces.Length;
            Stretch piece = _system.Timeline.Pieces[pieces[0]];
            series.Advance(piece with { To = piece.From + (repeats * piece.Length) }, _system.Rates[pieces[0]].Rate);
            pieces = pieces[repeats..];
        }
    }

    private BinMap Map(int sample, int samples, double[][] jet)
    {
        var pieces = _system.Timeline.Of(sample, samples);
        int n = _equations.Size, columns = _equations.Columns, shifts = White?.Moved.Length > 0 ? columns : 0;
        double width = samples * _system.Record.Dt, signal = 0;
        foreach (int piece in pieces)
        {
            signal += _system.Timeline.Pieces[piece].Length * Math.Sqrt(_system.Rates[piece].Signal / width);
        }

        // The derivative by u has one degree more, and that by a gain two.
        int extra = White is not null ? Math.Sign(shifts) : _equations.FitsGain ? 2 : _equations.FitsOffset ? 1 : 0;
        var (order, lastTerm) = Truncation(signal, extra);
        double count = HermiteTerms.CountOf(columns, order);
        if (order > MostOrder || count > MostTerms || count * n * n * (jet.Length + shifts) > MostNumbers)
        {
            throw new ModelException("the measurement within one bin is too strong for its series. Record with a smaller dt.");
        }

        var terms = _terms.GetValueOrDefault(order) ?? (_terms[order] = new HermiteTerms(columns, order));
        var series = new BinSeries(_system, terms, width, n);
        for (int i = 0; i < n; i++)
        {
            series[0, 0][i * (n + 1)] = 1;
        }

        var (begin, end) = _system.DelayedEnds(sample, samples);
        series.AddDelay(begin, 1);
        Advance(series, pieces);
        series.AddDelay(end, -1);
        Detector[] detectors = White is null ? AddReadout(series, samples, jet) : [];
        return new(_equations, series, shifts) { Detectors = detectors, Signal = signal, LastTerm = lastTerm };
    }

    // Lets fitted gains and offsets into the series, and returns each column's way from u to the sum of its samples.
    private Detector[] AddReadout(BinSeries series, int samples, double[][] jet)
    {
        MonitoredColumn[] columns = _equations.Full.Columns;
        double width = samples * _system.Record.Dt;
        Detector DetectorOf(int k, double[] slots) => Detector.Of(columns[k], _system.Record, slots).Summing(samples, width);
        Detector[] detectors = [.. columns.Select((_, k) => DetectorOf(k, jet[0]))];
        for (int k = 0; k < columns.Length; k++)
        {
            double gain = detectors[k].Gain;
            if (!double.IsFinite(1 / gain))
            {
                throw new ModelException("a gain is zero there.");
            }

            for (int a = 0; a < _equations.Parameters; a++)
            {
                Detector slope = DetectorOf(k, jet[1 + a]);
                series.AddReadout(a, k, -slope.Offset / gain, -slope.Gain / gain);
            }
        }

        return detectors;
    }
}
