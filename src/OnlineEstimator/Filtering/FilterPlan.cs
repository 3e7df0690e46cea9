namespace OnlineSme.Filtering;

/// <summary>
/// The exact filter of one setting at one value of the parameters: the first state, and a map for each merged bin.
/// </summary>
internal sealed class FilterPlan
{
    /// <summary>The most numbers in one bin's series before it is thinned, and in all of a model's maps afterwards.</summary>
    public const int MostNumbers = 1 << 23;

    // Summing bins over a width w loses about (rate w)^2 / 12 of the information, and up to five times that when perfect
    // detection keeps the state pure: under 1%.
    private const double MostRateTimesWidth = 0.15;
    private readonly FilterEquations _equations;
    private readonly BinnedSystem _system;

    /// <param name="equations">The equations.</param>
    /// <param name="theta">The parameters.</param>
    /// <param name="merging">The samples in each merged bin, or null to choose them at these parameters.</param>
    /// <param name="budget">The most coefficients that the maps may hold.</param>
    /// <param name="white">If given, the bins come from this, and it alone merges samples.</param>
    /// <param name="mayStep">False makes every map a series.</param>
    /// <exception cref="ModelException">The filter cannot be made accurate; the message is the end of a sentence.</exception>
    public FilterPlan(
        FilterEquations equations,
        double[] theta,
        int[]? merging = null,
        int budget = MostNumbers,
        IWhiteRecord? white = null,
        bool mayStep = true)
    {
        _equations = equations;
        _system = new(equations, theta, white);
        White = white;
        RecordFormat record = _system.Record;
        Merging = white is null ? merging ?? Merge() : [.. Enumerable.Repeat(white.Width, record.Samples)];

        double[][] jet = _system.Jet(_system.Timeline.FirstTime);
        var state = new BinSeries(_system, new HermiteTerms(1, 0), 1, 1, jet.Length);
        for (int part = 0; part < jet.Length; part++)
        {
            equations.Reduced.AddInitialState(jet[part], state[part, 0]);
        }

        state.Advance(_system.Timeline.Before(record.DropFirst));
        state.AddDelay(_system.JustBefore(record.DropFirst), -1);
        FirstState = state.Values;

        var maker = new BinMapMaker(_system, white);
        if (mayStep && maker.PrefersSteps(record.Dt * (white is null ? Merging.Max() : 1)))
        {
            Bins = TrySteps(maker, budget) ?? Maps(maker.Series, budget);
        }
        else
        {
            try
            {
                Bins = Maps(maker.Series, budget);
            }
            catch (ModelException) when (mayStep && TrySteps(maker, budget) is { } stepped)
            {
                Bins = stepped;
            }
        }

        double signal = Math.Sqrt(Bins.Sum(bin => bin.Signal * bin.Signal));
        MostEnergy = LongestRecord(Bins.Length * equations.Columns, signal);
        LogJacobian = white?.LogJacobian
            ?? -Bins.Length * equations.Full.Columns.Sum(column => Math.Log(Math.Abs(jet[0][column.Gain])));
    }

    private FilterPlan(FilterPlan[] nodes, double[] weights)
    {
        _equations = nodes[0]._equations;
        _system = nodes[0]._system;
        Copies = nodes.Length;
        Merging = nodes[0].Merging;
        MostEnergy = nodes.Max(node => node.MostEnergy);
        LogJacobian = nodes[0].LogJacobian;
        FirstState = [..
            from part in Enumerable.Range(0, 1 + _equations.Parameters)
            from node in Enumerable.Range(0, Copies)
            from element in nodes[node].FirstState.Skip(part * _equations.Size).Take(_equations.Size)
            select weights[node] * element];

        // Bins that share a map at one node do so at all.
        Dictionary<BinMap, BinMap> shared = [];
        Bins = [.. nodes[0].Bins.Select((first, b) => shared.GetValueOrDefault(first)
            ?? (shared[first] = new MixedMap([.. nodes.Select(node => (SeriesMap)node.Bins[b])])))];
    }

    /// <summary>How many copies of rho the state holds.</summary>
    public int Copies { get; } = 1;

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

    /// <summary>That of a <see cref="Mixture"/>, from its nodes' series on the same bins and their weights.</summary>
    public static FilterPlan Mix(FilterPlan[] nodes, double[] weights) => new(nodes, weights);

    /// <summary>A squared length that so many unit normal numbers plus a signal exceed with a chance below 1e-12.</summary>
    public static double LongestRecord(int numbers, double signal)
    {
        double length = Math.Sqrt(numbers) + signal + 7.5;
        return length * length;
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

    // Each bin's first sample and its number of samples, in the system's record.
    private IEnumerable<(int Sample, int Samples)> Spans()
    {
        int sample = _system.Record.DropFirst;
        foreach (int samples in Merging.Select(merged => White is null ? merged : 1))
        {
            yield return (sample, samples);
            sample += samples;
        }
    }

    private BinMap[] Maps(Func<int, int, BinMap> make, int budget)
    {
        List<BinMap> maps = [];
        var shared = new Dictionary<(int Piece, int Samples, bool Delayed), BinMap>();
        foreach (var (sample, samples) in Spans())
        {
            var pieces = _system.Timeline.Of(sample, samples);
            var key = (pieces.IsEmpty ? -1 : pieces[0], samples, _system.DelayedEnds(sample, samples).End is not null);
            if (!shared.TryGetValue(key, out var map))
            {
                shared[key] = map = make(sample, samples);
                budget -= map.Size;
            }

            maps.Add(budget >= 0
                ? map
                : throw new ModelException("its tables would be too large. Use fewer levels or a shorter record."));
        }

        return [.. maps];
    }

    // Null if they are too large or too rough; the series then says why, unless it can serve.
    private BinMap[]? TrySteps(BinMapMaker maker, int budget)
    {
        try
        {
            BinMap[] maps = Maps(maker.Steps, budget);
            var bins = maps.Zip(Spans(), (map, span) => ((SteppedMap)map, span.Sample, span.Samples));
            return StepCheck.Passes(_system, FirstState[.._equations.Size], bins) ? maps : null;
        }
        catch (ModelException)
        {
            return null;
        }
    }
}
