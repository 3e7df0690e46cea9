using OnlineSme.Detection;
using OnlineSme.Inference;

namespace OnlineSme.Contrast;

/// <summary>
/// <c>calibrate</c>: the <see cref="Mixer"/> that the noise shows, and the statistics with it undone, which the contrast fits.
/// </summary>
/// <remarks>
/// The state's noise depends on the estimate and the estimate on the gain, so a review takes turns between them. The mixer then
/// stands until the next review.
/// </remarks>
internal sealed class Calibration(ContrastTables tables, RecordStatistics raw)
{
    // Noise that is this small beside the samples, or a Q so little apart from I, is rounding.
    private const double Rounding = 1e-12, Apart = 1e-4;

    // In standard errors of the mixer.
    private const double Tolerance = 0.01;

    // For lone rows, the gain first follows the signal: in at most so many rounds, until a step is smaller than this share.
    private const int MostMatches = 15;
    private const double Matched = 0.01;

    private readonly NoiseProbe _probe = new(tables);
    private NoiseBand[] _bands = [];
    private NoiseLine[][] _measured = [];
    private int _matchesLeft;

    public Mixer Mixer { get; } = new(tables.Model.Columns.Count);

    public RecordStatistics Statistics { get; } = new(tables);

    /// <summary>Why there is no calibration, or why it cannot be trusted.</summary>
    public EstimateWarning? Warning { get; private set; }

    /// <summary>Whether the last <see cref="Refine"/> changed nothing that matters.</summary>
    public bool Settled { get; private set; }

    /// <summary>What the mixer's errors do to the last review's fit.</summary>
    public CalibrationErrors? Errors { get; set; }

    /// <summary>The same for one shot in a long run at a point whose quadratic is known.</summary>
    public static CalibrationErrors Plan(ContrastTables tables, RecordStatistics shares, ContrastPoint point, SmallMatrix bread)
    {
        var calibration = new Calibration(tables, shares);
        calibration.Statistics.Merge(shares);
        calibration.Measure(point.X, withState: true, expected => expected);
        return calibration.Propagate(point, bread, null);
    }

    /// <summary>Brings <see cref="Statistics"/> up to date. Does not allocate once warm.</summary>
    public void Refresh()
    {
        Statistics.Clear();
        Statistics.Merge(raw);
        foreach (int setting in Statistics.Active)
        {
            Statistics[setting].Undo(Mixer);
        }
    }

    /// <summary>A first mixer, for want of a fit, from the detector's noise alone. False if there is no noise.</summary>
    public bool Begin()
    {
        Array.Fill(Mixer.Gains, 1);
        Array.Clear(Mixer.Leans);
        Refresh();

        _matchesLeft = Statistics.Active.All(setting => Statistics[setting].Rows == 1) ? MostMatches : 0;

        // A lone row's signal lies in its slowest cosines, so the fastest stand in for them.
        NoiseLine[][] Lines(NoiseLine[][] expected)
        {
            NoiseLine[][] lines = _probe.Measured(Statistics, setting => (Statistics[setting].Mean.Row(0).ToArray(), []));
            return Statistics.Active.All(setting => Statistics[setting].Rows > 1)
                ? lines
                : [.. lines.Zip(expected, Mirror)];
        }

        return double.IsFinite(Update(Measure(tables.Box.Guess, withState: false, Lines)));
    }

    /// <summary>Measures the mixer again at a fit. Returns its largest relative change; NaN if it cannot be measured.</summary>
    public double Refine(ContrastFunction function, ContrastPoint point)
    {
        LoneRow Lone(int setting) => new(tables, Statistics, setting, function, point, Mixer);

        // A precise row's signal swamps its noise in every cosine, until the model has been scaled to fit it.
        if (_matchesLeft-- > 0 && MatchSignal([.. Statistics.Active.Select(Lone)]) is > Matched and double change)
        {
            Settled = false;
            return change;
        }

        _matchesLeft = 0;
        return Update(Measure(
            point.X, withState: true, _ => _probe.Measured(Statistics, setting => Lone(setting).Noise(Channels()))));
    }

    /// <param name="point">The fit.</param>
    /// <param name="bread">I-hat^-1 there.</param>
    /// <param name="function">Gives its residuals; null in a plan, which has none.</param>
    public CalibrationErrors Propagate(ContrastPoint point, SmallMatrix bread, ContrastFunction? function)
    {
        // How the mixer would change if the estimate did.
        Mixer? Moved(int parameter, double step)
        {
            double[] x = [.. point.X];
            x[parameter] += step;
            return _probe.Expected(Statistics, x, withState: true) is { } expected ? Solve(expected) : null;
        }

        Converter[] converters = tables.Model.Converters;
        NoiseBand?[] bandOf =
            [.. converters.Select((_, k) => Channels().Zip(_bands).FirstOrDefault(each => each.First.Contains(k)).Second)];
        return new(tables, Statistics, Mixer, bandOf, point, bread, function, Moved);
    }

    private static NoiseLine[] Mirror(NoiseLine[] measured, NoiseLine[] expected) => [.. measured.Select((_, n) =>
    {
        int fast = Math.Max(n, measured.Length - 1 - n);
        double scale = expected[n].Variance / expected[fast].Variance;
        return new NoiseLine(scale * measured[fast].Variance, scale * measured[fast].WithI);
    })];

    private double MatchSignal(LoneRow[] rows)
    {
        var rest = new Mixer(tables.Model.Columns.Count);
        foreach (int[] channel in Channels())
        {
            double scale = LoneRow.Scale(rows, channel);
            Array.ForEach(channel, k => rest.Gains[k] = scale);
        }

        double change = rest.Gains.Max(gain => Math.Abs(Math.Log(gain)));
        if (change > Matched)
        {
            Mixer.Refine(rest);
            Refresh();
        }

        return change;
    }

    private IEnumerable<int[]> Channels() => tables.Model.Converters.Index().Where(each => each.Item.Path.Calibrate)
        .GroupBy(each => each.Item.FirstColumn, each => each.Index).Select(channel => channel.ToArray());

    // Returns what is left to undo, or null where the model is undefined.
    private Mixer? Measure(double[] x, bool withState, Func<NoiseLine[][], NoiseLine[][]> measure)
    {
        Warning = null;
        if (_probe.Expected(Statistics, x, withState: false) is not { } detector)
        {
            return null;
        }

        NoiseLine[][]? whole = withState ? _probe.Expected(Statistics, x, withState) : detector;
        NoiseLine[][] expected = whole ?? detector;
        _measured = measure(expected);
        _bands = [.. Channels()
            .Select(channel => new NoiseBand(channel, _measured, expected, detector, NoiseProbe.Dof(Statistics)))];
        foreach (var (channel, _) in Channels().Zip(_bands)
            .Where(each => each.Second is { IsFlat: false, Doubt: > TestLevels.DoubtfulGain }))
        {
            Warn(channel[0], "it has no level floor at the signal's frequencies. A simulated mean record has none; nor has noise "
                + "behind a narrow filter, unless the channel declares it");
        }

        if (whole is null)
        {
            Warn(Channels().First()[0], "the model is too stiff or too large here to say what it adds to that noise");
        }

        return Solve(expected);
    }

    private Mixer Solve(NoiseLine[][] expected)
    {
        var rest = new Mixer(tables.Model.Columns.Count);
        Array.ForEach(_bands, band => band.Solve(_measured, expected, rest));
        return rest;
    }

    private double Update(Mixer? rest)
    {
        if (rest is null || Channels().SelectMany(channel => channel).Any(k => IsSilent(rest, k)))
        {
            return double.NaN;
        }

        Mixer.Refine(rest);
        Refresh();
        double change = rest.Gains.Select(gain => Math.Log(gain)).Concat(rest.Leans).Max(Math.Abs);
        Settled = change * Math.Sqrt(2 * _bands.Max(band => band.Dof)) < Tolerance;
        return change;
    }

    private bool IsSilent(Mixer rest, int k)
    {
        FrontEnd frontEnd = tables.Settings[0].FrontEnd;
        double size =
            raw.Active.Max(s => Math.Abs(TensorPrimitives.MaxMagnitude<double>(frontEnd.Column(raw[s].Mean.Row(0), k))));
        if (!(rest.Gains[k] * Mixer.Gains[k] > Rounding * size && rest.Gains[k] > Apart * Math.Abs(rest.Leans[k])))
        {
            Warn(k, rest.Leans[k] is > 0 or < 0
                ? "it is a copy of the noise of I"
                : "these rows are noiseless: they do not differ. Check that they are measured shots");
            return true;
        }

        return false;
    }

    private void Warn(int converter, string cause) => Warning = new(
        WarningCodes.NoiseScale,
        $"calibrate takes the gain of '{tables.Model.Columns[converter]}' from its noise, but {cause}. Otherwise, give the gain.",
        Blocking: true);
}
