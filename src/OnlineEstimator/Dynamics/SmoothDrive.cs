namespace OnlineSme.Dynamics;

/// <summary>Steps through a smoothly varying drive with the fourth-order commutator-free Magnus method.</summary>
/// <param name="generator">The matrix to sample and load.</param>
/// <param name="propagator">Applies each exponential.</param>
/// <param name="featureTime">No step is longer than this, so none jumps over a narrow pulse.</param>
/// <param name="tolerance">The error allowed in one step.</param>
internal sealed class SmoothDrive(GeneratorJet generator, Propagator propagator, double featureTime, double tolerance)
{
    private const int MaxHalvings = 10;

    // Keeps probes off the ends, where a box may switch.
    private const double Inset = 1e-7;

    private static readonly double Node = Math.Sqrt(3) / 6;
    private static readonly double[] Probes = [Inset, 0.5 - Node, 0.5, 0.5 + Node, 1 - Inset];

    private readonly double[][] _samples = [.. Probes.Select(_ => generator.NewCoefficients())];

    /// <summary>Whether the drive, with its derivatives, is as good as constant over this time.</summary>
    public bool IsFlat(double from, double to)
    {
        int probes = (int)Math.Clamp(2 * (to - from) / featureTime, 4, 1 << 20);
        double[] first = _samples[0], other = _samples[1];
        for (int i = 0; i <= probes; i++)
        {
            double time = double.Lerp(from, to, Math.Clamp((double)i / probes, Inset, 1 - Inset));
            if (!generator.Sample(time, i == 0 ? first : other))
            {
                return false;
            }

            for (int at = 0; at < first.Length && i > 0; at++)
            {
                double norm = generator.Equations.Terms[at / generator.Stride].Norm;
                if (Math.Abs(other[at] - first[at]) * norm * (to - from) > 1e-4 * tolerance)
                {
                    return false;
                }
            }
        }

        return true;
    }

    public bool Advance(double from, double to, int halvings = 0)
    {
        double middle = (from + to) / 2;
        if (to - from > featureTime)
        {
            return IsFlat(from, to)
                ? generator.Load(middle) && propagator.Advance(to - from)
                : Advance(from, middle) && Advance(middle, to);
        }

        for (int i = 0; i < Probes.Length; i++)
        {
            if (!generator.Sample(double.Lerp(from, to, Probes[i]), _samples[i]))
            {
                return false;
            }
        }

        if (halvings < MaxHalvings && Error(to - from) > tolerance)
        {
            return Advance(from, middle, halvings + 1) && Advance(middle, to, halvings + 1);
        }

        return HalfStep(_samples[1], _samples[3], to - from) && HalfStep(_samples[3], _samples[1], to - from);
    }

    private bool HalfStep(double[] near, double[] far, double h)
    {
        double[] mixed = _samples[0];
        for (int i = 0; i < mixed.Length; i++)
        {
            mixed[i] = ((0.5 + (2 * Node)) * near[i]) + ((0.5 - (2 * Node)) * far[i]);
        }

        generator.Load(mixed);
        return propagator.Advance(h / 2);
    }

    // The quadrature's error, from Gauss against Simpson, plus the size of the fifth-order commutators.
    private double Error(double h)
    {
        double size = 0, slope = 0, curvature = 0, quadrature = 0;
        for (int t = 0; t < generator.Equations.Terms.Length; t++)
        {
            double weight = h * generator.Equations.Terms[t].Norm;
            int at = t * generator.Stride;
            double ends = _samples[0][at] + _samples[4][at], centre = _samples[2][at];
            size += weight * Math.Abs(centre);
            slope += weight * Math.Abs(_samples[3][at] - _samples[1][at]) / (2 * Node);
            curvature += weight * 2 * Math.Abs(ends - (2 * centre));
            quadrature += weight * Math.Abs(((ends + (4 * centre)) / 6) - ((_samples[1][at] + _samples[3][at]) / 2));
        }

        return quadrature + (((size * size) + slope) * ((size * slope) + curvature) / 500);
    }
}
