namespace OnlineSme.Dynamics;

/// <summary>Something that is averaged over the draws of <c>[spread]</c>, and keeps its own weighted sum.</summary>
internal interface IDrawSum
{
    /// <summary>Numbers from the last <see cref="Add"/>, whose averages must be accurate.</summary>
    ReadOnlySpan<double> Watched { get; }

    /// <summary>Roughly the nanoseconds that the last <see cref="Add"/> took.</summary>
    double Work { get; }

    /// <summary>Evaluates at theta and some draws, and adds that with a weight, which may be 0. False where undefined.</summary>
    bool Add(double[] point, double weight);

    /// <summary>The size of the numerical error in a part of <see cref="Watched"/>.</summary>
    double Floor(int part);
}

/// <summary>How closely an average is taken.</summary>
/// <param name="Reach">The nodes cover so many standard deviations.</param>
/// <param name="Intervals">The first rule has so many on each side of 0.</param>
/// <param name="Tolerance">
/// The most that may be left at the Nyquist frequency, as a share of how much the draws change the function. The error of a
/// smooth function's average is at most about the square of this.
/// </param>
internal sealed record SpreadAccuracy(double Reach, int Intervals, double Tolerance)
{
    public static SpreadAccuracy Fine { get; } = new(6, 10, 1e-4);

    public static SpreadAccuracy Rough { get; } = new(4.2, 5, 2e-2);

    /// <summary>About how many times more nodes a fit takes than a scan of the box.</summary>
    public static double FinePerRough(MonitoredSystem system) => Math.Pow(2.5, system.Spread?.Draws.Length ?? 0);
}

/// <summary>
/// Averages a function f over independent standard normal s: E f = sum_n w_n f(s_n) / sum_n w_n, with s_n = n h and
/// w_n = exp(-s_n^2 / 2). For one thread; does not allocate.
/// </summary>
/// <remarks>
/// A spread in frequency gives f = exp(i k s), where k is the sd times the time. This rule then errs by
/// exp(-(2 pi / h - k)^2 / 2), so its nodes grow as k, where those of Gauss and Hermite grow as k^2. No k is assumed:
/// h is halved until a <see cref="ResolutionTest"/> passes. The result depends on theta alone, and a change of h moves it
/// only by its error. With several draws, each h is found along a line, and the nodes are a grid within a ball.
/// </remarks>
internal sealed class SpreadQuadrature(MonitoredSystem system, SpreadAccuracy accuracy, int[] parts)
{
    public const int MostHalvings = 7, MostGridNodes = 100_000;

    // A kink, as from a spread in the delay, converges slowly. The last rule may leave this multiple of the tolerance.
    private const double LastAllowance = 10;

    // The test is passed with a factor of 2 to spare, of which a grid spends some.
    private const double GridStretch = 1.5;

    // A line through 0 could lie in a plane of symmetry, where the other draws switch this one's effect off.
    private const double LineOffset = 0.7;

    // A node this light is left out if the model is undefined, or too stiff, there.
    private const double NegligibleWeight = 1e-6;

    private readonly Draw[] _draws = system.Spread!.Draws;
    private readonly SpreadPoint _point = new(system);
    private readonly ResolutionTest _test = new(parts, accuracy.Reach / accuracy.Intervals);
    private readonly double[] _normals = new double[system.Spread!.Draws.Length];
    private readonly double[] _spacings = new double[system.Spread!.Draws.Length];

    /// <summary>The sum of the weights that were added, by which the caller divides.</summary>
    public double Weight { get; private set; }

    /// <summary>Roughly the nanoseconds that the last average took.</summary>
    public double Work { get; private set; }

    /// <summary>If the last average failed for lack of nodes, the draws that needed them.</summary>
    public ArraySegment<Draw> Unresolved { get; private set; }

    /// <summary>Adds every node to the sum. False where the model is undefined, or the average cannot be made accurate.</summary>
    public bool Average(ReadOnlySpan<double> theta, IDrawSum sum)
    {
        _point.MoveTo(theta);
        Weight = Work = 0;
        Unresolved = default;
        if (_draws.Length == 1)
        {
            return Refine(0, sum, share: 1);
        }

        double nodes = _draws.Length == 2 ? Math.PI : 4 * Math.PI / 3;
        for (int draw = 0; draw < _draws.Length; draw++)
        {
            Array.Fill(_normals, LineOffset);
            if (!Refine(draw, sum, share: 0))
            {
                return false;
            }

            _spacings[draw] *= GridStretch;
            nodes *= accuracy.Reach / _spacings[draw];
        }

        Unresolved = nodes > MostGridNodes ? _draws : default(ArraySegment<Draw>);
        return nodes <= MostGridNodes && AddGrid(0, 0, sum);
    }

    // Finds one draw's spacing. Each rule keeps the nodes of the last, which enter the sum with this share of their weights.
    private bool Refine(int draw, IDrawSum sum, double share)
    {
        bool Visit(double s, double weight)
        {
            _normals[draw] = s;
            return Add(sum, share * weight);
        }

        if (!Visit(0, 1))
        {
            return false;
        }

        _test.Start(sum);
        for (int i = 0; i < ResolutionTest.Probes; i++)
        {
            if (!Visit(_test.Probe(i), 0))
            {
                return false;
            }

            _test.SetProbe(i, sum.Watched);
        }

        for (int halvings = 0; halvings <= MostHalvings; halvings++)
        {
            int last = accuracy.Intervals << halvings;
            double h = _spacings[draw] = accuracy.Reach / last;
            for (int n = -last; n <= last; n++)
            {
                double s = n * h, weight = Math.Exp(-s * s / 2);
                bool odd = int.IsOddInteger(n);
                if (n == 0 || (halvings > 0 && !odd))
                {
                    continue;
                }

                if (Visit(s, weight))
                {
                    _test.Add(s, weight, odd, sum.Watched);
                }
                else if (!MayLeaveOut(weight))
                {
                    return false;
                }
            }

            if (_test.Passes(h, accuracy.Tolerance * (halvings == MostHalvings ? LastAllowance : 1)))
            {
                return true;
            }

            _test.Halve();
        }

        Unresolved = new(_draws, draw, 1);
        return false;
    }

    private bool AddGrid(int draw, double squares, IDrawSum sum)
    {
        if (draw == _draws.Length)
        {
            return Add(sum, Math.Exp(-squares / 2)) || MayLeaveOut(Math.Exp(-squares / 2));
        }

        int last = (int)(Math.Sqrt(Math.Max(0, (accuracy.Reach * accuracy.Reach) - squares)) / _spacings[draw]);
        for (int n = -last; n <= last; n++)
        {
            double s = _normals[draw] = n * _spacings[draw];
            if (!AddGrid(draw + 1, squares + (s * s), sum))
            {
                return false;
            }
        }

        return true;
    }

    private bool MayLeaveOut(double weight) => weight < NegligibleWeight && Work <= Propagator.WorkLimit;

    private bool Add(IDrawSum sum, double weight)
    {
        if (Work > Propagator.WorkLimit || !_point.Draw(_normals))
        {
            return false;
        }

        bool defined = sum.Add(_point.Point, weight);
        Work += sum.Work;
        Weight += defined ? weight : 0;
        return defined;
    }
}
