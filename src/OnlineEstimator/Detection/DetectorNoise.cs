namespace OnlineSme.Detection;

/// <summary>The covariance that the detectors' own noise gives a working vector.</summary>
/// <param name="frontEnd">The converters.</param>
/// <param name="responses">One for each of them.</param>
internal sealed class DetectorNoise(FrontEnd frontEnd, SampleResponse[] responses)
{
    /// <summary>The longest decimated vector whose whole covariance is kept.</summary>
    public const int LongestKept = 256;

    // An element sees only its block's samples, so all elements together cost no more than a few directions that see them all.
    private const int ManyDirections = 16;

    private readonly double[]?[] _lagSums = new double[]?[responses.Length];
    private AlignedMatrix? _whole;

    private int Length => responses.Length * frontEnd.Bins;

    /// <summary>Cov(d_a . x, d_b . x), by rows.</summary>
    /// <param name="directions">The d_a, as working vectors.</param>
    /// <param name="gains">Each converter's, in working units.</param>
    public double[] Covariance(in MatrixView directions, double[] gains)
    {
        int count = directions.Rows;
        AlignedMatrix weights = new(count, Length), spread = new(count, Length);
        for (int a = 0; a < count; a++)
        {
            for (int k = 0; k < gains.Length; k++)
            {
                Span<double> column = frontEnd.Column(directions.Data[(a * directions.Stride)..], k);
                TensorPrimitives.Multiply(column, gains[k], frontEnd.Column(weights.Row(a), k));
            }
        }

        if (frontEnd.Decimates && Length <= LongestKept && count >= ManyDirections)
        {
            _whole ??= Spread(AlignedMatrix.Square(Length, (i, j) => i == j ? 1 : 0), new(Length, Length));
            MatrixKernels.Multiply(weights.View, _whole.View, spread.View);
        }
        else
        {
            Spread(weights, spread);
        }

        var covariance = new double[count * count];
        MatrixKernels.Dots(weights.View, spread.View, covariance, count);
        return covariance;
    }

    /// <summary>For one converter at gain 1, the sums over its bins of Cov(x_j, x_(j + lag)), from lag 0.</summary>
    public double[] LagSums(int converter, int lags)
    {
        if (frontEnd.Decimators[converter] is not { } decimator || !responses[converter].IsFiltered)
        {
            return [.. Enumerable.Range(0, lags + 1)
                .Select(lag => Math.Max(0, frontEnd.Bins - lag) * responses[converter].Covariance(false, false, lag))];
        }

        if (_lagSums[converter] is { } known)
        {
            return known;
        }

        // The noise is stationary, so I and Q together are alike in all whole blocks.
        double Of(int first, int second) => Between(converter, first, second);
        double OfBlocks(int first, int lag) =>
            Of(first, first + lag) + Of(decimator.Blocks + first, decimator.Blocks + first + lag);
        double others = OfBlocks(decimator.Blocks - 1, 0) - OfBlocks(0, 0)
            + Enumerable.Range(2 * decimator.Blocks, decimator.Offsets.Length).Sum(bin => Of(bin, bin));
        return _lagSums[converter] = [.. Enumerable.Range(0, lags + 1)
            .Select(lag =>
                lag >= decimator.Blocks ? 0 : ((decimator.Blocks - lag) * OfBlocks(0, lag)) + (lag == 0 ? others : 0))];
    }

    private double Between(int converter, int first, int second)
    {
        double[] Row(int bin) =>
            frontEnd.Expand(converter, [.. Enumerable.Range(0, frontEnd.Bins).Select(i => i == bin ? 1.0 : 0)]);
        var spread = new double[responses.Length * frontEnd.Record.Kept];
        Spread(converter, Row(first), spread);
        return TensorPrimitives.Dot<double>(Row(second), spread.AsSpan(converter * frontEnd.Record.Kept, frontEnd.Record.Kept));
    }

    // Fills each row with the covariances, at gain 1, of a working vector's elements with that row's weighted sum of them.
    private AlignedMatrix Spread(AlignedMatrix weights, AlignedMatrix rows)
    {
        int kept = frontEnd.Record.Kept;
        var samples = new double[responses.Length * kept];
        for (int a = 0; a < weights.Rows; a++)
        {
            Array.Clear(samples);
            for (int k = 0; k < responses.Length; k++)
            {
                Spread(k, frontEnd.Expand(k, frontEnd.Column(weights.Row(a), k)), samples);
            }

            for (int k = 0; k < responses.Length; k++)
            {
                frontEnd.Reduce(k, samples.AsSpan(k * kept, kept), frontEnd.Column(rows.Row(a), k), 1);
            }
        }

        return rows;
    }

    // Adds each sample's covariance with a weighted sum of one converter's samples.
    private void Spread(int converter, ReadOnlySpan<double> weights, Span<double> all)
    {
        Converter of = frontEnd.Converters[converter];
        int kept = weights.Length, reach = Math.Min(kept, responses[converter].Autocovariance.Length) - 1;
        int from = Math.Max(0, weights.IndexOfAnyExcept(0)), to = weights.LastIndexOfAnyExcept(0) + 1;
        foreach (var (k, other) in frontEnd.Converters.Index().Where(each => each.Item.FirstColumn == of.FirstColumn))
        {
            for (int lag = -reach; lag <= reach; lag++)
            {
                int first = Math.Max(from, -lag), end = Math.Min(to, kept - lag);
                if (first < end && responses[k].Covariance(other.IsQ, of.IsQ, lag) is var value and not 0)
                {
                    Lanes.AddScaled(weights[first..end], value, all[((k * kept) + first + lag)..]);
                }
            }
        }
    }
}
