namespace OnlineSme.Models;

/// <summary>
/// The box Theta, in which a periodic side is a circle. Single coordinates are unit ones, x = (theta - min) / (max - min), so
/// that the parameters' units drop out. Whole points named theta are in the parameters' own units.
/// </summary>
internal sealed class ParameterBox(IReadOnlyList<Parameter> parameters)
{
    // A coordinate this close to a bound differs from it by rounding.
    private const double Rounding = 1e-13;

    private readonly Parameter[] _parameters = [.. parameters];
    private readonly double[] _increments = Increments(parameters.Count);

    public IReadOnlyList<Parameter> Parameters => _parameters;

    public int Count => _parameters.Length;

    /// <summary>The parameters' own, unless the owner of this box has borrowed others.</summary>
    public Prior?[] Priors { get; } = [.. parameters.Select(p => p.Prior)];

    public double[] Widths { get; } = [.. parameters.Select(p => p.Max - p.Min)];

    public double[] Guess => ToUnit([.. _parameters.Select(p => p.Guess)]);

    public bool IsBorrowed(int a) => !ReferenceEquals(Priors[a], _parameters[a].Prior);

    public bool IsPeriodic(int a) => _parameters[a].Periodic;

    public bool IsAtBound(int a, double x) => !IsPeriodic(a) && x is <= 0 or >= 1;

    public double ToTheta(int a, double x) => x >= 1 ? _parameters[a].Max : _parameters[a].Min + (x * Widths[a]);

    public void ToTheta(ReadOnlySpan<double> x, Span<double> theta)
    {
        for (int a = 0; a < Count; a++)
        {
            theta[a] = ToTheta(a, x[a]);
        }
    }

    public double[] ToTheta(double[] x) => [.. x.Select((value, a) => ToTheta(a, value))];

    public double ToUnit(int a, double theta) => (theta - _parameters[a].Min) / Widths[a];

    public double[] ToUnit(double[] theta) => [.. theta.Select((value, a) => ToUnit(a, value))];

    /// <summary>The nearest coordinate inside the box.</summary>
    public double Confine(int a, double x) => IsPeriodic(a) ? x - Math.Floor(x) : Math.Clamp(x, 0, 1);

    /// <summary>to - from, the short way round for a periodic parameter.</summary>
    public double Difference(int a, double to, double from) => IsPeriodic(a) ? to - from - Math.Round(to - from) : to - from;

    /// <summary>The same between two values of theta, in their own units.</summary>
    public double[] Difference(double[] to, double[] from) =>
        [.. to.Select((value, a) => Widths[a] * Difference(a, (value - from[a]) / Widths[a], 0))];

    /// <summary>theta + scale * step, brought into the box.</summary>
    public double[] Move(double[] theta, double[] step, double scale = 1) => [.. theta.Select((value, a) =>
    {
        double x = Confine(a, ToUnit(a, value + (scale * step[a])));
        return ToTheta(a, x is > Rounding and < 1 - Rounding ? x : Math.Round(x));
    })];

    /// <summary>theta moved a little off the bounds that it touches, where a root or a reciprocal may be undefined.</summary>
    public double[] Inside(double[] theta) =>
        [.. ToUnit(theta).Select((x, a) => IsAtBound(a, x) ? ToTheta(a, Math.Clamp(x, 1e-6, 1 - 1e-6)) : theta[a])];

    /// <summary>Fills theta for a point moved just inside the box. False if it was inside already.</summary>
    public bool MoveOffBounds(ReadOnlySpan<double> x, Span<double> theta)
    {
        bool moved = false;
        for (int a = 0; a < Count; a++)
        {
            moved |= x[a] is <= 0 or >= 1;
            theta[a] = ToTheta(a, Math.Clamp(x[a], Rounding, 1 - Rounding));
        }

        return moved;
    }

    /// <summary>
    /// A point of a low-discrepancy sequence. Every other point is drawn towards small magnitudes, because a wide box for a rate
    /// usually holds its value near the low end.
    /// </summary>
    public void Sample(int index, Span<double> x)
    {
        for (int a = 0; a < Count; a++)
        {
            double u = (0.5 + ((index + 1) * _increments[a])) % 1;
            x[a] = index % 2 == 0 || IsPeriodic(a) ? u : Math.Clamp(ToUnit(a, TowardsSmall(_parameters[a], u)), 0, 1);
        }
    }

    /// <summary>A few values of theta that stand for the box: the guess, two opposite corners and some in between.</summary>
    public IEnumerable<double[]> Probes()
    {
        yield return ToTheta(Guess);
        yield return ToTheta([.. _parameters.Select(_ => 0.01)]);
        yield return ToTheta([.. _parameters.Select(_ => 0.99)]);
        for (int i = 0; i < 4; i++)
        {
            var x = new double[Count];
            Sample(i, x);
            yield return ToTheta(x);
        }
    }

    private static double TowardsSmall(Parameter p, double u)
    {
        if (p.Min > 0 || p.Max < 0)
        {
            return p.Min * Math.Pow(p.Max / p.Min, u);
        }

        double root = double.Lerp(-Math.Sqrt(-p.Min), Math.Sqrt(p.Max), u);
        return root * Math.Abs(root);
    }

    // Square roots of primes are independent over the rationals, so the points fill the box and each axis evenly.
    private static double[] Increments(int count) =>
        [.. Enumerable.Range(2, 200).Where(IsPrime).Take(count).Select(n => Math.Sqrt(n) % 1)];

    private static bool IsPrime(int n) => Enumerable.Range(2, n - 2).All(d => n % d != 0);
}
