namespace OnlineSme.Filtering;

/// <summary>
/// Turns one setting's shots, as a real detector delivers them, into white baseband bins at one value of the parameters.
/// The filter then ignores the columns' gains, offsets and response times.
/// </summary>
internal interface IWhiteRecord
{
    /// <summary>
    /// The bins in the system's own time, so with the delay taken off their start: increments with average timing, and
    /// nothing dropped. The filter merges none.
    /// </summary>
    RecordFormat Bins { get; }

    /// <summary>d delay / d theta_a, for every parameter. A larger delay lowers the bins' start.</summary>
    double[] DelaySlopes { get; }

    /// <summary>A further factor on the efficiency of each of <see cref="MonitoredSystem.Columns"/>; not fitted.</summary>
    double[] Efficiencies { get; }

    /// <summary>The parameters on which u depends.</summary>
    int[] Moved { get; }

    /// <summary>log |d u / d samples| of the whole shot.</summary>
    double LogJacobian { get; }

    /// <summary>Its derivative by each of <see cref="Moved"/>.</summary>
    double[] JacobianSlopes { get; }

    /// <summary>The delivered samples in one bin.</summary>
    int Width { get; }

    /// <summary>Fills [1 + moved, column, bin] with u = dY / sqrt(bin width), and then du / d theta.</summary>
    void Load(ReadOnlySpan<double> shot, Span<double> u);
}
