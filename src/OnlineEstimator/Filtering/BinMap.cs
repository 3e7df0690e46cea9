using OnlineSme.Detection;

namespace OnlineSme.Filtering;

/// <summary>What one bin does to rho and its derivatives, given the bin's record u.</summary>
internal abstract class BinMap
{
    /// <summary>The number of coefficients, which measures memory.</summary>
    public abstract int Size { get; }

    /// <summary>Roughly the multiplications for one shot.</summary>
    public abstract double Work { get; }

    /// <summary>For each column, the way from u to the sum of the bin's delivered samples. None for a white record.</summary>
    public required Detector[] Detectors { get; init; }

    /// <summary>A bound on the length of the vector E[u].</summary>
    public required double Signal { get; init; }

    /// <summary>[column][element]: the functionals of rho that give E[u] and E[u^2] - 1.</summary>
    public (double First, double Second)[][] Moments { get; protected init; } = [];

    /// <summary>The standardised innovation (u - E[u]) / sd(u) of one column, given a state of trace 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Innovation<T>(int column, ReadOnlySpan<T> state, in T u)
        where T : unmanaged, ILanes<T>
    {
        T mean = default, square = T.Of(1);
        var moments = Moments[column];
        for (int j = 0; j < moments.Length; j++)
        {
            mean = T.MultiplyAdd(state[j], moments[j].First, mean);
            square = T.MultiplyAdd(state[j], moments[j].Second, square);
        }

        return (u - mean) / T.Sqrt(T.Max(square - (mean * mean), T.Of(1e-3)));
    }
}
