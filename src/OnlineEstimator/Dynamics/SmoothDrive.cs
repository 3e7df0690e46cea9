namespace OnlineSme.Dynamics;

/// <summary>Steps through a smoothly varying drive, taking it in each step as the line through two Gauss points.</summary>
/// <remarks>
/// That is of fourth order, and exact between the points of a table. A step too long for a Taylor series takes the
/// commutator-free Magnus method instead, whose exponentials cope with stiff systems.
/// </remarks>
/// <param name="generator">The matrix to sample and load.</param>
/// <param name="propagator">Applies each exponential.</param>
/// <param name="featureTime">No step is longer than this, so none jumps over a narrow pulse.</param>
/// <param name="tolerance">The error allowed in one step.</param>
internal sealed class SmoothDrive(GeneratorJet generator, Propagator propagator, double featureTime, double tolerance)
{
    private const int MaxHalvings = 10;

    // What a series may leave out, as a share of the tolerance.
    private const double SeriesShare = 1e-3;

    // Keeps probes off the ends, where a box may switch.
    private const double Inset = 1e-7;

    // A parabola c u^2 on a unit step leaves a remainder whose integral has the root mean square c / sqrt(7560).
    private const double CurvaturePerLag = 87;

    private static readonly double Node = Math.Sqrt(3) / 6;
    private static readonly double[] Probes = [Inset, 0.5 - Node, 0.5, 0.5 + Node, 1 - Inset];

    private readonly double[][] _samples = [.. Probes.Select(_ => generator.NewCoefficients())];
    private readonly KinkFinder? _kinks =
        generator.Equations.System.Coefficients is { Tables: not [] } program ? new(program) : null;

    public double FeatureTime { get; set; } = featureTime;

    private KinkedSamples Kinked => field ??= new(generator);

    /// <summary>Whether the drive, with its derivatives, is as good as constant over this time.</summary>
    public bool IsFlat(double from, double to) => Cut(from, to).Length <= 2 && IsFlatBetweenKinks(from, to);

    public bool Advance(double from, double to) => _kinks is null ? Smooth(from, to) : Across(Cut(from, to));

    private bool IsFlatBetweenKinks(double from, double to)
    {
        int probes = (int)Math.Clamp(2 * (to - from) / FeatureTime, 4, 1 << 20);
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

    private ReadOnlySpan<double> Cut(double from, double to) => _kinks is null ? [] : _kinks.Cut(generator.Theta, from, to);

    // Through the pieces between the kinks of tables.
    private bool Across(ReadOnlySpan<double> cuts)
    {
        int pieces = cuts.Length - 1;
        if (pieces == 1)
        {
            return Smooth(cuts[0], cuts[1]);
        }

        if (pieces > KinkedSamples.MostPieces || cuts[^1] - cuts[0] > FeatureTime)
        {
            return Across(cuts[..((pieces / 2) + 1)]) && Across(cuts[(pieces / 2)..]);
        }

        double sampleCost = 20 + (3 * generator.Jets * generator.Equations.System.Coefficients.Tape.Length);
        return propagator.Spend(GaussNodes.Count(cuts) * sampleCost) && Kinked.Sample(cuts) && Together(0, pieces);
    }

    // One step for several sampled pieces, if it errs no more than a step for each would be allowed to.
    private bool Together(int first, int last)
    {
        if (last - first == 1)
        {
            return Smooth(Kinked[first], Kinked[last]);
        }

        Kinked.Fit(first, last);
        for (int i = 0; i < Probes.Length; i++)
        {
            Kinked.Line(Probes[i], _samples[i]);
        }

        double h = Kinked[last] - Kinked[first];
        if (Error(h) <= tolerance && Error(h, Kinked.Remainder(first, last)) <= (last - first) * tolerance)
        {
            return Step(h);
        }

        int middle = (first + last) / 2;
        return Together(first, middle) && Together(middle, last);
    }

    private bool Smooth(double from, double to, int halvings = 0)
    {
        double middle = (from + to) / 2;
        if (to - from > FeatureTime)
        {
            return IsFlatBetweenKinks(from, to)
                ? generator.Load(middle) && propagator.Advance(to - from)
                : Smooth(from, middle) && Smooth(middle, to);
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
            return Smooth(from, middle, halvings + 1) && Smooth(middle, to, halvings + 1);
        }

        return Step(to - from);
    }

    private bool Step(double h)
    {
        double[] early = _samples[1], late = _samples[3], start = _samples[0], rise = _samples[4];
        var (size, slope) = Extent(h);
        if (!SuitsSeries(size, slope))
        {
            return HalfStep(early, late, h) && HalfStep(late, early, h);
        }

        for (int i = 0; i < start.Length; i++)
        {
            rise[i] = (late[i] - early[i]) / (2 * Node);
            start[i] = (early[i] + late[i] - rise[i]) / 2;
        }

        generator.LoadRamp(start, rise);
        return propagator.Ramp(h, size, SeriesShare * tolerance);
    }

    private static bool SuitsSeries(double size, double slope) => size + slope <= SparsePropagator.TaylorRadius;

    // Bounds on h A in the middle of the step, and on its change over the step.
    private (double Size, double Slope) Extent(double h)
    {
        double size = 0, slope = 0;
        for (int t = 0; t < generator.Equations.Terms.Length; t++)
        {
            double weight = h * generator.Equations.Terms[t].Norm;
            int at = t * generator.Stride;
            size += weight * Math.Abs(_samples[2][at]);
            slope += weight * Math.Abs(_samples[3][at] - _samples[1][at]) / (2 * Node);
        }

        return (size, slope);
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
    private double Error(double h, (double Lag, double Area) remainder = default)
    {
        var (size, slope) = Extent(h);
        double curvature = CurvaturePerLag * remainder.Lag, quadrature = 0;
        for (int t = 0; t < generator.Equations.Terms.Length; t++)
        {
            double weight = h * generator.Equations.Terms[t].Norm;
            int at = t * generator.Stride;
            double ends = _samples[0][at] + _samples[4][at], centre = _samples[2][at];
            curvature += weight * 2 * Math.Abs(ends - (2 * centre));
            quadrature += weight * Math.Abs(((ends + (4 * centre)) / 6) - ((_samples[1][at] + _samples[3][at]) / 2));
        }

        double secondOrder = remainder.Area + (size * remainder.Lag * remainder.Lag);
        double splitting = SuitsSeries(size, slope) ? 0 : size * slope;
        return quadrature + secondOrder + (((size * size) + slope) * (splitting + curvature) / 500);
    }
}
