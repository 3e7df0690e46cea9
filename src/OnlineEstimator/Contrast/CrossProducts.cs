using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>Products of I's and Q's deviations, which show a mixer's skew. A part of <see cref="Moments"/>.</summary>
/// <param name="pairs">The Q converters that are followed; I is the one before.</param>
/// <param name="bins">The numbers in a working column.</param>
internal sealed class CrossProducts(int[] pairs, int bins)
{
    private const int Lags = RecordCovariance.Lags;

    // [pair, lag], from lag 0: the mean of the two orders, summed over the bins.
    private readonly double[] _sums = new double[pairs.Length * (Lags + 1)];

    /// <summary>The degrees of freedom behind the sums. Rows that were saved in format 1 are not among them.</summary>
    public long Dof { get; private set; }

    /// <summary>The heterodyne channels whose mixer is taken as ideal. On a carrier, a flaw goes to the image.</summary>
    public static int[] PairsOf(Model model) => [.. Enumerable.Range(0, model.Converters.Length)
        .Where(k => model.Converters[k] is { IsQ: true, Path: { Calibrate: false, HasCarrier: false } })];

    /// <summary>A pair's sums for one shot, by lag.</summary>
    public double[] PerShot(int pair) => [.. _sums.Skip(pair * (Lags + 1)).Take(Lags + 1).Select(sum => sum / Dof)];

    public void Add(ReadOnlySpan<double> deviation, double weight)
    {
        Dof += weight > 0 ? 1 : 0;
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            ReadOnlySpan<double> i = deviation.Slice((pairs[pair] - 1) * bins, bins);
            ReadOnlySpan<double> q = deviation.Slice(pairs[pair] * bins, bins);
            _sums[pair * (Lags + 1)] += weight * TensorPrimitives.Dot(i, q);
            for (int lag = 1; lag <= Math.Min(Lags, bins - 1); lag++)
            {
                _sums[(pair * (Lags + 1)) + lag] +=
                    weight * (TensorPrimitives.Dot(i[lag..], q[..^lag]) + TensorPrimitives.Dot(q[lag..], i[..^lag])) / 2;
            }
        }
    }

    public void Merge(CrossProducts other)
    {
        Dof += other.Dof;
        TensorPrimitives.Add<double>(_sums, other._sums, _sums);
    }

    public void Clear()
    {
        Dof = 0;
        Array.Clear(_sums);
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Dof);
        writer.WriteDoubles(_sums);
    }

    public void Read(SavedReader reader)
    {
        if (reader.Version >= 2)
        {
            Dof = reader.ReadInt64();
            reader.ReadDoubles(_sums);
        }
    }
}
