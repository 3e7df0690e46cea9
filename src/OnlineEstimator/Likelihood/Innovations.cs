using OnlineSme.Contrast;
using OnlineSme.Filtering;

namespace OnlineSme.Likelihood;

/// <summary>
/// Sums of the standardised innovations e = (u - E[u | past]) / sd. Under the model they have variance 1 and are uncorrelated.
/// </summary>
internal sealed class Innovations(int columns)
{
    private const int Moments = IFilterSums.InnovationMoments;

    /// <summary>
    /// For each column: the products of all pairs within a shot over its bins, then e^2, e^4 and neighbours. Last, the bins.
    /// </summary>
    public double[] Sums { get; } = new double[(Moments * columns) + 1];

    public double Bins => Sums[^1];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> moments, int bins)
    {
        for (int at = 0; at < moments.Length; at += Moments)
        {
            Sums[at] += ((moments[at] * moments[at]) - moments[at + 1]) / bins;
            Sums[at + 1] += moments[at + 1];
            Sums[at + 2] += moments[at + 2];
            Sums[at + 3] += moments[at + 3];
        }

        Sums[^1] += bins;
    }

    /// <summary>The variance, and how many standard deviations it lies from 1.</summary>
    public (double Value, double Deviation) Variance(int column)
    {
        // Under strong measurement a rare jump gives e heavy tails, and its variance fewer degrees of freedom.
        double variance = Sums[(Moments * column) + 1] / Bins;
        double kurtosis = Sums[(Moments * column) + 2] / Bins / (variance * variance);
        return (variance, Math.Abs(Tails.Deviate(variance, Bins * 2 / (kurtosis > 3 ? kurtosis - 1 : 2))));
    }

    /// <summary>The correlation of neighbouring bins, and how many standard deviations it lies from 0.</summary>
    public (double Value, double Deviation) NeighbourCorrelation(int column, long shots)
    {
        double pairs = Bins - shots, correlation = Sums[(Moments * column) + 3] / pairs / Variance(column).Value;
        return pairs > 0 ? (correlation, Math.Abs(correlation) * Math.Sqrt(pairs)) : (0, 0);
    }

    /// <summary>
    /// The noise power of a whole shot's sum over that of single bins, and how many standard deviations it lies from 1.
    /// </summary>
    public (double Value, double Deviation) SlowPower(int column, long shots)
    {
        double ratio = 1 + (Sums[Moments * column] / shots / Variance(column).Value);
        return (ratio, Math.Abs(Tails.Deviate(ratio, shots)));
    }
}
