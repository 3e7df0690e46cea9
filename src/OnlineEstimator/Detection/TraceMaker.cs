namespace OnlineSme.Detection;

/// <summary>Turns one setting's working vectors into traces in the delivered units. A carrier's are of its envelope.</summary>
/// <param name="frontEnd">The setting's.</param>
/// <param name="means">The mean of the shots.</param>
/// <param name="fits">The model's expectation.</param>
/// <param name="offsets">The part of that which is offset.</param>
/// <param name="standardErrors">The standard error of each mean.</param>
internal sealed class TraceMaker(FrontEnd frontEnd, double[] means, double[] fits, double[] offsets, double[] standardErrors)
{
    public IEnumerable<MeanTrace> Traces(Model model, int setting, long shots)
    {
        RecordFormat record = frontEnd.Record;
        double Time(double sample) => record.Start + ((sample + 0.5) * record.Dt);
        foreach (var (k, converter) in frontEnd.Converters.Index())
        {
            if (!converter.Path.HasCarrier)
            {
                double[] times = [.. Enumerable.Range(record.DropFirst, record.Kept).Select(j => Time(j))];
                yield return new(
                    model.Settings[setting], model.Columns[k], shots, times,
                    Delivered(means, k), Delivered(fits, k), Delivered(standardErrors, k));
            }
            else if (!converter.IsQ)
            {
                var (samples, mean, fit, errors) = converter.Path.Heterodyne ? OfPair(k) : OfOne(k);
                MeanTrace Trace(string part, Func<Complex, double> of) => new(
                    model.Settings[setting], $"{converter.Path.Name}.{part}", shots,
                    [.. samples.Select(Time)], [.. mean.Select(of)], [.. fit.Select(of)], errors)
                { Carrier = converter.Path.Carrier };
                yield return Trace("I", z => z.Real);
                yield return Trace("Q", z => z.Imaginary);
            }
        }
    }

    private double[] Delivered(double[] x, int k) =>
        [.. frontEnd.Column(x, k).ToArray().Select(value => value * frontEnd.Units[k])];

    private double[] Signal(double[] x, int k) =>
        [.. Delivered(x, k).Zip(Delivered(offsets, k), (value, offset) => value - offset)];

    // Where the estimator has not decimated, the shortest blocks that part the carrier from its image are shown.
    private Envelopes OfOne(int k)
    {
        RecordFormat record = frontEnd.Record;
        double carrier = frontEnd.Converters[k].Path.Carrier;
        Decimator? own = frontEnd.Decimators[k];
        Decimator blocks = own
            ?? new(carrier, record, (int)Math.Min(record.Kept, Math.Ceiling(Decimator.ShortestBlock(carrier, record))), []);
        Complex[] Envelope(double[] x)
        {
            var reduced = new double[blocks.Length];
            blocks.Apply(frontEnd.Expand(k, Signal(x, k)), reduced);
            return blocks.Envelope(reduced);
        }

        double[] errors = Delivered(standardErrors, k);
        double Error(int b) =>
            (own is null ? errors[(int)blocks.Middle(b) - record.DropFirst]
                : double.Hypot(errors[b], errors[own.Blocks + b]) / Math.Sqrt(2))
            * double.Hypot(1 / blocks.Norms(b).Cos, 1 / blocks.Norms(b).Sin) / Math.Sqrt(2);
        var all = Enumerable.Range(0, blocks.Blocks);
        return new([.. all.Select(blocks.Middle)], Envelope(means), Envelope(fits), [.. all.Select(Error)]);
    }

    // Two converters have no image, so that without decimation each sample is simply turned back.
    private Envelopes OfPair(int k)
    {
        if (frontEnd.Decimators[k] is not null)
        {
            Envelopes i = OfOne(k), q = OfOne(k + 1);
            static Complex Join(Complex ofI, Complex ofQ) => (ofI + (Complex.ImaginaryOne * ofQ)) / 2;
            return new(
                i.Samples, [.. i.Mean.Zip(q.Mean, Join)], [.. i.Fit.Zip(q.Fit, Join)],
                [.. i.Errors.Zip(q.Errors, (a, b) => double.Hypot(a, b) / 2)]);
        }

        RecordFormat record = frontEnd.Record;
        double[] samples = [.. Enumerable.Range(record.DropFirst, record.Kept).Select(j => (double)j)];
        Complex[] Envelope(double[] x) => [.. samples.Zip(Signal(x, k), Signal(x, k + 1)).Select(each =>
            new Complex(each.Second, each.Third)
                / SampleResponse.Phase(frontEnd.Converters[k].Path.Carrier, record, each.First))];
        double[] errors =
            [.. Delivered(standardErrors, k).Zip(Delivered(standardErrors, k + 1), (a, b) => double.Hypot(a, b) / Math.Sqrt(2))];
        return new(samples, Envelope(means), Envelope(fits), errors);
    }

    private sealed record Envelopes(double[] Samples, Complex[] Mean, Complex[] Fit, double[] Errors);
}
