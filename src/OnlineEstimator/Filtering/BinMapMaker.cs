using OnlineSme.Detection;

namespace OnlineSme.Filtering;

/// <summary>Makes the map of a span of samples, as a series or in steps.</summary>
/// <param name="system">The equations.</param>
/// <param name="white">The source of the bins, or null for the delivered samples.</param>
internal sealed class BinMapMaker(BinnedSystem system, IWhiteRecord? white)
{
    // Up to so many elements of rho, the exact series is fast enough whatever its order.
    private const int SmallState = 32;

    // About this share of a large series' coefficients is not negligible.
    private const double KeptShare = 0.1;

    private readonly FilterEquations _equations = system.Equations;
    private readonly double[][] _jet = system.Jet(system.Timeline.FirstTime);
    private readonly Dictionary<int, HermiteTerms> _terms = [];

    private int Shifts => white?.Moved.Length > 0 ? _equations.Columns : 0;

    // The derivative by u has one degree more, and that by a gain two.
    private int ExtraOrders => white is not null ? Math.Sign(Shifts) : _equations.FitsGain ? 2 : _equations.FitsOffset ? 1 : 0;

    /// <summary>Whether bins of up to this width are likely to take less work in steps.</summary>
    public bool PrefersSteps(double width)
    {
        double signal = Math.Sqrt(width * system.Rates.Select(each => each.Signal).DefaultIfEmpty().Max());
        double terms = HermiteTerms.CountOf(_equations.Columns, HermiteTerms.OrderFor(signal, ExtraOrders).Order);
        return _equations.Size > SmallState && KeptShare * terms * _equations.Size * _equations.Size > SteppedMap.WorkOf(system);
    }

    /// <exception cref="ModelException">The series would be too long.</exception>
    public BinMap Series(int sample, int samples)
    {
        int n = _equations.Size, columns = _equations.Columns;
        double signal = Signal(sample, samples);
        var (order, lastTerm) = HermiteTerms.OrderFor(signal, ExtraOrders);
        if (!HermiteTerms.CanMake(columns, order)
            || HermiteTerms.CountOf(columns, order) * n * n * (_jet.Length + Shifts) > FilterPlan.MostNumbers)
        {
            throw new ModelException(
                "both the measurement and the dynamics do too much within one bin. Record with a smaller dt.");
        }

        var terms = _terms.GetValueOrDefault(order) ?? (_terms[order] = new HermiteTerms(columns, order));
        var series = new BinSeries(system, terms, samples * system.Record.Dt, n, _jet.Length);
        for (int i = 0; i < n; i++)
        {
            series[0, 0][i * (n + 1)] = 1;
        }

        var (begin, end) = system.DelayedEnds(sample, samples);
        series.AddDelay(begin, 1);
        series.Advance(system.Timeline.Of(sample, samples));
        series.AddDelay(end, -1);
        var (detectors, slopes) = Readout(samples);
        Array.ForEach(slopes, series.AddReadout);
        return new SeriesMap(_equations, series, Shifts) { Detectors = detectors, Signal = signal, LastTerm = lastTerm };
    }

    /// <exception cref="ModelException">It would take too many steps.</exception>
    public BinMap Steps(int sample, int samples)
    {
        var (detectors, slopes) = Readout(samples);
        return new SteppedMap(
            system, system.SlowSteps(sample, samples), samples * system.Record.Dt, system.DelayedEnds(sample, samples))
        {
            Detectors = detectors,
            Readout = slopes,
            Signal = Signal(sample, samples),
        };
    }

    private double Signal(int sample, int samples)
    {
        double width = samples * system.Record.Dt, signal = 0;
        foreach (int piece in system.Timeline.Of(sample, samples))
        {
            signal += system.Timeline.Pieces[piece].Length * Math.Sqrt(system.Rates[piece].Signal / width);
        }

        return signal;
    }

    // Each column's way from u to the sum of its samples, and how fitted gains and offsets move it.
    private (Detector[] Detectors, ReadoutSlope[] Slopes) Readout(int samples)
    {
        MonitoredColumn[] columns = white is null ? _equations.Full.Columns : [];
        Detector DetectorOf(int k, double[] slots) =>
            Detector.Of(columns[k], system.Record, slots).Summing(samples, samples * system.Record.Dt);
        Detector[] detectors = [.. columns.Select((_, k) => DetectorOf(k, _jet[0]))];
        var slopes =
            from k in Enumerable.Range(0, columns.Length)
            from a in Enumerable.Range(0, _equations.Parameters)
            let slope = DetectorOf(k, _jet[1 + a])
            where slope.Offset != 0 || slope.Gain != 0
            select new ReadoutSlope(a, k, -slope.Offset / detectors[k].Gain, -slope.Gain / detectors[k].Gain);
        return detectors.All(detector => double.IsFinite(1 / detector.Gain))
            ? (detectors, [.. slopes])
            : throw new ModelException("a gain is zero there.");
    }
}
