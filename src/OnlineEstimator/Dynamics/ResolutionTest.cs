namespace OnlineSme.Dynamics;

/// <summary>
/// Whether nodes s_n = n h resolve g(s) = w(s) (f(s) - f(0)), for a vector f and w = exp(-s^2 / 2). It keeps sums, not nodes.
/// </summary>
/// <remarks>
/// Two things must be small. One is g's content at the Nyquist frequency, sum_n (-1)^n g_n. That misses a frequency near
/// 2 pi / h, which looks constant at the nodes and would pass for a revival; a late record has no others to give it away. So
/// the nodes must also predict g in between, at probes p: g(p) = (h / pi) sin(pi p / h) sum_n (-1)^n g_n / (p - s_n).
/// </remarks>
/// <param name="parts">The lengths of the parts of f, each of which is judged on its own scale.</param>
/// <param name="firstSpacing">The first h.</param>
internal sealed class ResolutionTest(int[] parts, double firstSpacing)
{
    public const int Probes = 2;

    /// <summary>How many vectors as long as f it holds.</summary>
    public const int Vectors = 2 + Probes + (2 * (1 + Probes));

    // In first spacings. Near thirds and sevenths, they stay off the nodes at every halving; and no alias is the same at both.
    private static readonly double[] Places = [0.33374, -1.42917];

    private readonly double[] _centre = new double[parts.Sum()], _scratch = new double[parts.Sum()];
    private readonly double[] _floors = new double[parts.Length], _squares = new double[parts.Length];

    // g at each probe; and over the even and the odd nodes, the sum of g followed by those of g / (p - s).
    private readonly AlignedMatrix _probes = new(Probes, parts.Sum());
    private readonly AlignedMatrix _even = new(1 + Probes, parts.Sum()), _odd = new(1 + Probes, parts.Sum());
    private double _weight;

    public double Probe(int index) => Places[index] * firstSpacing;

    /// <summary>Begins with the node at 0, which the sum has just evaluated.</summary>
    public void Start(IDrawSum sum)
    {
        sum.Watched.CopyTo(_centre);
        for (int part = 0; part < parts.Length; part++)
        {
            _floors[part] = sum.Floor(part);
        }

        Array.Clear(_squares);
        _even.Data.Clear();
        _odd.Data.Clear();
        _weight = 1;
    }

    public void SetProbe(int index, ReadOnlySpan<double> f)
    {
        TensorPrimitives.Subtract(f, _centre, _scratch);
        TensorPrimitives.Multiply(_scratch, Math.Exp(-Probe(index) * Probe(index) / 2), _probes.Row(index));
    }

    public void Add(double s, double weight, bool odd, ReadOnlySpan<double> f)
    {
        TensorPrimitives.Subtract(f, _centre, _scratch);
        _weight += weight;
        for (int part = 0, first = 0; part < parts.Length; first += parts[part++])
        {
            _squares[part] += weight * TensorPrimitives.SumOfSquares<double>(_scratch.AsSpan(first, parts[part]));
        }

        for (int row = 0; row <= Probes; row++)
        {
            Lanes.AddScaled(_scratch, row == 0 ? weight : weight / (Probe(row - 1) - s), (odd ? _odd : _even).Row(row));
        }
    }

    /// <param name="h">The spacing of the nodes so far.</param>
    /// <param name="tolerance">A share of the root mean square of f - f(0).</param>
    public bool Passes(double h, double tolerance)
    {
        for (int row = 0; row <= Probes; row++)
        {
            TensorPrimitives.Subtract<double>(_even.Row(row), _odd.Row(row), _scratch);
            double scale = row == 0 ? 1 / _weight : h / Math.PI * double.SinPi(Probe(row - 1) / h);
            TensorPrimitives.Multiply(_scratch, scale, _scratch);
            Lanes.AddScaled(row == 0 ? [] : _probes.Row(row - 1), -1, _scratch);
            for (int part = 0, first = 0; part < parts.Length; first += parts[part++])
            {
                double left = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(_scratch.AsSpan(first, parts[part])));
                if (!(left <= (tolerance * Math.Sqrt(_squares[part] / _weight)) + _floors[part]))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>All nodes so far become the even ones of the next rule.</summary>
    public void Halve()
    {
        TensorPrimitives.Add<double>(_even.Data, _odd.Data, _even.Data);
        _odd.Data.Clear();
    }
}
