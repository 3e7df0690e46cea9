namespace OnlineSme.Filtering;

/// <summary>Moves a channel's white bins by a part of a bin, into step with another's. That costs the last bin.</summary>
/// <remarks>
/// It is an all-pass filter of the first order, written as a chain of rotations that starts from the first bin. So white noise
/// stays exactly white, which interpolating would not leave it.
/// </remarks>
/// <param name="advance">In bins, between -1 and 1: a slow signal comes out this much earlier.</param>
internal sealed class BinShift(double advance)
{
    private readonly double _direct = advance / (2 - advance);

    /// <summary>From [bin, part] to the same with one bin fewer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> bins, int parts, Span<double> shifted)
    {
        double crossed = Math.Sqrt(1 - (_direct * _direct));
        for (int part = 0; part < parts; part++)
        {
            double held = bins[part];
            for (int at = part + parts; at < bins.Length; at += parts)
            {
                shifted[at - parts] = (_direct * bins[at]) + (crossed * held);
                held = (crossed * bins[at]) - (_direct * held);
            }
        }
    }

    /// <summary>Its answer to a signal that turns by so many radians in a bin, over that of an exact shift.</summary>
    public Complex Error(double turn)
    {
        Complex next = Complex.FromPolarCoordinates(1, turn);
        return ((_direct * next) + 1) / (1 + (_direct / next)) / Complex.FromPolarCoordinates(1, advance * turn);
    }
}
