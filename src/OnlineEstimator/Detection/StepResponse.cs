using MathNet.Numerics;

namespace OnlineSme.Detection;

/// <summary>A filter's output at a time after its input has stepped from 0 to 1. That is all that the rest needs of it.</summary>
/// <param name="At">The output, for a time &gt;= 0.</param>
/// <param name="Memory">The time after which it has settled to 1, within 1e-7.</param>
/// <param name="Detail">The time in which it changes.</param>
internal sealed record StepResponse(Func<double, double> At, double Memory, double Detail)
{
    private const double Settled = 1e-7;

    public static StepResponse Of(ChannelFilter filter) => filter switch
    {
        ChannelFilter.Butterworth poles => OfPoles(ButterworthPoles(poles.Order), Math.Tau * poles.Cutoff),
        ChannelFilter.Bessel poles => OfPoles(BesselPoles(poles.Order), Math.Tau * poles.Cutoff),
        ChannelFilter.Fir fir => OfTaps(fir.Taps, fir.Step),
        _ => throw new ArgumentOutOfRangeException(nameof(filter)),
    };

    public static StepResponse Of(LowPass filter) => OfPoles([-1], 1 / filter.Tau);

    private static Complex[] ButterworthPoles(int order) =>
        [.. Enumerable.Range(0, order)
            .Select(k => Complex.FromPolarCoordinates(1, Math.PI * (order + 1 + (2 * k)) / (2 * order)))];

    // The roots of the reverse Bessel polynomial, scaled so that the 3 dB point is at 1.
    private static Complex[] BesselPoles(int order)
    {
        // In units of the order, the roots are near the unit circle and well conditioned.
        double Coefficient(int k) => SpecialFunctions.Factorial((2 * order) - k)
            / (SpecialFunctions.Factorial(k) * SpecialFunctions.Factorial(order - k) * Math.Pow(2 * order, order - k));
        Complex[] poles = new Polynomial([.. Enumerable.Range(0, order + 1).Select(Coefficient)]).Roots();
        double LogGain(double omega) => poles.Sum(pole => Math.Log(pole.Magnitude / (pole - new Complex(0, omega)).Magnitude));
        double cutoff = FindRoots.OfFunction(omega => LogGain(omega) + (Math.Log(2) / 2), 0.01, 2, 1e-14);
        return [.. poles.Select(pole => pole / cutoff)];
    }

    // H(s) = prod p / (p - s) has the step response 1 - sum_k exp(p_k t) prod_(j != k) p_j / (p_j - p_k).
    private static StepResponse OfPoles(Complex[] poles, double omega)
    {
        Complex[] weights = [.. poles.Select((pole, k) =>
            poles.Where((_, j) => j != k).Aggregate(Complex.One, (product, other) => product * other / (other - pole)))];
        double At(double time)
        {
            double output = 1;
            for (int k = 0; k < poles.Length; k++)
            {
                output -= (weights[k] * Complex.Exp(poles[k] * (omega * time))).Real;
            }

            return output;
        }

        double memory = poles.Select((pole, k) => Math.Log(weights[k].Magnitude / Settled) / -pole.Real).Max();
        return new(At, memory / omega, 1 / omega);
    }

    private static StepResponse OfTaps(double[] taps, double step)
    {
        var sums = new double[taps.Length + 1];
        for (int k = 0; k < taps.Length; k++)
        {
            sums[k + 1] = sums[k] + taps[k];
        }

        double At(double time) =>
            time / step is var steps && steps < taps.Length ? sums[(int)steps] + (steps % 1 * taps[(int)steps]) : 1;
        return new(At, taps.Length * step, step);
    }
}
