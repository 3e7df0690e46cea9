namespace OnlineSme.Filtering;

/// <summary>Tries a plan's stepped maps against the exact series, which is cheap for a single state and a single bin.</summary>
internal static class StepCheck
{
    // The error of a bin, as a share of what the record does in the strongest; and the least that can be told.
    private const double MostError = 1e-3, Rounding = 1e-6;

    // The series is the reference here, and so goes further than the filter's would.
    private const int ExtraOrders = 4;

    // The records that are tried lie so many standard deviations from their mean, in each column.
    private static readonly double[] Deviations = [-1.5, 1.5];

    /// <summary>Whether the maps are accurate in the bin where the bridge matters most to the mean state.</summary>
    /// <param name="system">The equations.</param>
    /// <param name="first">The state in which the record begins.</param>
    /// <param name="bins">The maps, with their first samples and their numbers of samples.</param>
    public static bool Passes(BinnedSystem system, double[] first, IEnumerable<(SteppedMap Map, int Sample, int Samples)> bins)
    {
        double[] state = [.. first], change = new double[first.Length];
        double strength = 0;
        (bool Whole, double Size) worst = (false, -1);
        Func<double> error = () => 0;
        foreach (var (map, sample, samples) in bins)
        {
            Array.Clear(change);
            map.Bridge.MultiplyAdd(1, state, change);

            // A bin with an edge in it is less accurate, but is one of few.
            var pieces = system.Timeline.Of(sample, samples);
            bool whole = !pieces.IsEmpty && system.Timeline.Pieces[pieces[0]].WholeBins > 0;
            var here = (whole, TensorPrimitives.Norm<double>(change));
            if (here.CompareTo(worst) > 0)
            {
                double[] before = [.. state];
                worst = here;
                error = () => Error(system, map, sample, samples, before);
            }

            strength = Math.Max(strength, map.Strength(state));
            map.Average(state);
        }

        return error() <= Rounding + (MostError * Math.Min(1, strength));
    }

    // The largest relative error of the mapped state, which counts that of the bin's likelihood too.
    private static double Error(BinnedSystem system, SteppedMap map, int sample, int samples, double[] state)
    {
        int n = state.Length, columns = system.Equations.Columns, parts = 1 + system.Equations.Parameters;
        int order = HermiteTerms.OrderFor(map.Signal, ExtraOrders).Order;
        if (!HermiteTerms.CanMake(columns, order))
        {
            return double.PositiveInfinity;
        }

        var series = new BinSeries(system, new HermiteTerms(columns, order), samples * system.Record.Dt, 1, parts: 1);
        state.CopyTo(series[0, 0]);
        foreach (var (jet, length) in system.SlowSteps(sample, samples))
        {
            series.Exponentiate(jet[..1], length);
        }

        var stepper = new MapStepper<NativeRegister>(n, parts, columns);
        LaneArray<NativeRegister> u = new(columns), mapped = new(parts * n), polynomials = new(series.Terms.Count);
        double ErrorAt(double deviation, int alternation)
        {
            for (int k = 0; k < columns; k++)
            {
                double mean = map.Moments[k].Zip(state, (moment, element) => moment.First * element).Sum();
                u.Span[k] = NativeRegister.Of(mean + (k % 2 == 0 ? deviation : alternation * deviation));
            }

            mapped.Span.Clear();
            for (int i = 0; i < n; i++)
            {
                mapped.Span[i] = NativeRegister.Of(state[i]);
            }

            stepper.Apply(map, u.Span, [], [], mapped.Span);
            series.Terms.Evaluate<NativeRegister>(u.Span, polynomials.Span);
            var exact = new double[n];
            for (int q = 0; q < series.Terms.Count; q++)
            {
                Lanes.AddScaled(series[0, q], polynomials.Scalars[q * NativeRegister.Count], exact);
            }

            double[] found = [.. exact.Select((_, i) => mapped.Scalars[i * NativeRegister.Count])];
            return TensorPrimitives.Distance<double>(found, exact) / TensorPrimitives.Norm<double>(exact);
        }

        // Unlike Enumerable.Max, this keeps a NaN.
        return Deviations.SelectMany(deviation => new[] { ErrorAt(deviation, 1), ErrorAt(deviation, -1) }).Aggregate(Math.Max);
    }
}
