using MathNet.Numerics.Distributions;

namespace OnlineSme.Dynamics;

/// <summary>
/// Turns standard normal numbers s into one shot's draws z, for the simulator and the quadrature alike. For one thread; does
/// not allocate.
/// </summary>
/// <remarks>
/// Draws are made in the table's order. Each is normal, cut to the range (a, b) around 0 in which the model is defined, given
/// the earlier draws and with the later ones at 0. With Phi the normal distribution function and phi its density,
/// <code>
/// Phi(z) = Phi(a) Phi(-s) + Phi(b) Phi(s),     phi(z) z' = phi(a) a' Phi(-s) + phi(b) b' Phi(s)
/// </code>
/// where ' is d / d theta. So z = s without limits, and an average over s has fixed weights and no edge.
/// </remarks>
internal sealed class SpreadPoint
{
    // No uniform double maps to a normal number beyond this, so a limit there cuts nothing.
    private const double Reach = 8.3;
    private const int ScanSteps = 8, Halvings = 52;

    private readonly Spread _spread;
    private readonly ScalarEvaluator _evaluator;
    private readonly int _parameters;
    private readonly double[] _normals, _inside, _outside, _gradients;

    // For each draw: a and b, each followed by its derivatives.
    private readonly double[][] _lower, _upper;

    // How many draws' limits still hold.
    private int _known;

    public SpreadPoint(MonitoredSystem system)
    {
        _spread = system.Spread!;
        _evaluator = _spread.Limits.CreateEvaluator();
        _parameters = _spread.Limits.Parameters;
        _normals = new double[_spread.Draws.Length];
        _inside = new double[_spread.Limits.Slots];
        _outside = new double[_spread.Limits.Slots];
        _gradients = new double[_spread.Limits.Slots * _parameters];
        _lower = [.. _spread.Draws.Select(_ => new double[1 + _parameters])];
        _upper = [.. _spread.Draws.Select(_ => new double[1 + _parameters])];
        Point = new double[system.PointLength];
    }

    /// <summary>Theta followed by the draws, as a <see cref="ScalarProgram"/> takes them.</summary>
    public double[] Point { get; }

    /// <summary>Theta itself, and then theta with each draw 2 sd to either side, unless it has its draws already.</summary>
    public static IEnumerable<double[]> Around(MonitoredSystem system, double[] theta)
    {
        yield return theta;
        SpreadPoint? point = system.Spread is null || theta.Length == system.PointLength ? null : new(system);
        point?.MoveTo(theta);
        for (int side = 0; point is not null && side < 2 * point._normals.Length; side++)
        {
            var normals = new double[point._normals.Length];
            normals[side / 2] = side % 2 == 0 ? -2 : 2;
            if (point.Draw(normals))
            {
                yield return [.. point.Point];
            }
        }
    }

    public void MoveTo(ReadOnlySpan<double> theta)
    {
        theta.CopyTo(Point);
        _known = 0;
    }

    /// <summary>Fills <see cref="Point"/> from one s for each draw. False if the model is undefined even at z = 0.</summary>
    public bool Draw(ReadOnlySpan<double> normals)
    {
        for (int i = 0; i < normals.Length; i++)
        {
            Span<double> z = Point.AsSpan(Place(i), 1 + _parameters);
            if (!_spread.Draws[i].IsLimited)
            {
                z[0] = normals[i];
            }
            else if (i < _known || FindLimits(i))
            {
                Cut(normals[i], _lower[i], _upper[i], z);
            }
            else
            {
                return false;
            }

            _known = i < _known && normals[i] == _normals[i] ? _known : i + 1;
            _normals[i] = normals[i];
        }

        return true;
    }

    private static void Cut(double s, double[] lower, double[] upper, Span<double> z)
    {
        double a = lower[0], b = upper[0];
        if (double.IsInfinity(a) && double.IsInfinity(b))
        {
            z.Clear();
            z[0] = s;
            return;
        }

        // The smaller tail keeps its digits.
        double below = (Below(a) * Below(-s)) + (Below(b) * Below(s)), above = (Below(-a) * Below(-s)) + (Below(-b) * Below(s));
        z[0] = Math.Clamp(below < above ? Normal.InvCDF(0, 1, below) : -Normal.InvCDF(0, 1, above), a, b);
        double ofLower = Math.Exp(((z[0] * z[0]) - (a * a)) / 2) * Below(-s);
        double ofUpper = Math.Exp(((z[0] * z[0]) - (b * b)) / 2) * Below(s);
        for (int row = 1; row < z.Length; row++)
        {
            z[row] = (ofLower * lower[row]) + (ofUpper * upper[row]);
        }
    }

    private static double Below(double z) => Normal.CDF(0, 1, z);

    private int Place(int draw) => _spread.Limits.DrawPlace(_spread.Draws[draw].Index);

    private bool FindLimits(int draw)
    {
        Point.AsSpan(Place(draw)).Clear();
        if (FirstFault(draw, 0) >= 0)
        {
            return false;
        }

        FindLimit(draw, -1, _lower[draw]);
        FindLimit(draw, 1, _upper[draw]);
        return true;
    }

    private void FindLimit(int draw, int side, double[] limit)
    {
        Array.Clear(limit);
        int step = 1;
        while (step <= ScanSteps && FirstFault(draw, side * step * Reach / ScanSteps) < 0)
        {
            step++;
        }

        if (step > ScanSteps)
        {
            limit[0] = side * double.PositiveInfinity;
            return;
        }

        double inside = side * (step - 1) * Reach / ScanSteps, outside = side * step * Reach / ScanSteps;
        for (int i = 0; i < Halvings; i++)
        {
            double middle = (inside + outside) / 2;
            (inside, outside) = FirstFault(draw, middle) < 0 ? (middle, outside) : (inside, middle);
        }

        limit[0] = inside;
        FindSlopes(draw, _spread.Times[FirstFault(draw, outside)], limit);
    }

    // The limit keeps g(theta, z) at zero, for the g that changes sign there: so it moves by -(dg / d theta) / (dg / dz).
    private void FindSlopes(int draw, double time, double[] limit)
    {
        Point[Place(draw)] = limit[0];
        _evaluator.Evaluate(Point, time, _inside, _gradients);
        for (int slot = 0; slot < _spread.Ranges + _spread.Roots; slot++)
        {
            if (_inside[slot] >= 0 && !(_outside[slot] > 0 && double.IsFinite(_outside[slot])) && _inside[slot] != _outside[slot])
            {
                double along = _evaluator.SlopeAlongDraw(_spread.Draws[draw].Index, slot);
                TensorPrimitives.Divide(_gradients.AsSpan(slot * _parameters, _parameters), -along, limit.AsSpan(1));
                return;
            }
        }
    }

    // The index of the first time at which this z leaves the model undefined, or -1.
    private int FirstFault(int draw, double z)
    {
        Point[Place(draw)] = z;
        for (int i = 0; i < _spread.Times.Length; i++)
        {
            _evaluator.Evaluate(Point, _spread.Times[i], _outside);
            for (int slot = 0; slot < _outside.Length; slot++)
            {
                if (slot < _spread.Ranges ? !(_outside[slot] >= 0)
                    : slot >= _spread.Ranges + _spread.Roots && !double.IsFinite(_outside[slot]))
                {
                    return i;
                }
            }
        }

        return -1;
    }
}
