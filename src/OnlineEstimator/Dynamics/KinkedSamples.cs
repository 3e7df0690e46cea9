namespace OnlineSme.Dynamics;

/// <summary>
/// A generator sampled between the kinks of its tables, so that one Magnus step can span many of them. Such a step needs only
/// the integral of A and its first moment, and so sees the straight line that has the same two.
/// </summary>
internal sealed class KinkedSamples(GeneratorJet generator)
{
    /// <summary>The most pieces that are held at once.</summary>
    public const int MostPieces = 128;

    private readonly int _length = generator.Equations.Terms.Length * generator.Stride;

    // The terms that change with time; the others lie on their line.
    private readonly int[] _varying =
    [
        .. generator.Equations.Terms.Index()
            .Where(term => term.Item.Slot is int slot && generator.Equations.System.Coefficients.DependsOnTime(slot))
            .Select(term => term.Index),
    ];

    private readonly double[] _cuts = new double[MostPieces + 1];
    private readonly (double Time, double Width)[] _nodes = new (double, double)[GaussNodes.PerPiece * MostPieces];
    private readonly double[] _mean = generator.NewCoefficients();
    private readonly double[] _rise = generator.NewCoefficients();

    // [node, term, jet].
    private readonly double[] _samples =
        new double[GaussNodes.PerPiece * MostPieces * generator.Equations.Terms.Length * generator.Stride];

    // [varying term, node]: what each node adds to the integral of A less its line, and that integral up to the node.
    private double[] Gains => field ??= new double[_varying.Length * _nodes.Length];

    private double[] Lags => field ??= new double[_varying.Length * _nodes.Length];

    /// <summary>When a piece begins, or the last ends.</summary>
    public double this[int cut] => _cuts[cut];

    /// <summary>Samples the pieces between the cuts. False where the model is undefined.</summary>
    public bool Sample(ReadOnlySpan<double> cuts)
    {
        cuts.CopyTo(_cuts);
        for (int node = 0; node < GaussNodes.Count(cuts); node++)
        {
            _nodes[node] = GaussNodes.Of(cuts, node);
            if (!generator.Sample(_nodes[node].Time, _samples.AsSpan(node * _length, _length)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Fits the line between two cuts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fit(int first, int last)
    {
        double middle = (_cuts[first] + _cuts[last]) / 2, perTime = 1 / (_cuts[last] - _cuts[first]);
        for (int lane = 0; lane < _length; lane += Vector<double>.Count)
        {
            // Differences from one sample leave a constant term exactly constant, however large it is.
            Vector<double> origin = new(_samples, (GaussNodes.PerPiece * first * _length) + lane);
            Vector<double> sum = default, moment = default;
            for (int node = GaussNodes.PerPiece * first; node < GaussNodes.PerPiece * last; node++)
            {
                Vector<double> part = _nodes[node].Width * (new Vector<double>(_samples, (node * _length) + lane) - origin);
                sum += part;
                moment += (_nodes[node].Time - middle) * part;
            }

            (origin + (perTime * sum)).CopyTo(_mean, lane);
            (12 * perTime * perTime * moment).CopyTo(_rise, lane);
        }
    }

    /// <summary>The fitted line, at a fraction of the way from its first cut to its last.</summary>
    public void Line(double fraction, Span<double> coefficients) =>
        TensorPrimitives.MultiplyAdd<double>(_rise, fraction - 0.5, _mean, coefficients);

    /// <summary>What the line that was fitted between these cuts leaves out, with R(t) the integral of A less the line.</summary>
    /// <returns>The root mean square of R, and the area that R encloses: the Magnus term [R, dR] between two drives.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Lag, double Area) Remainder(int first, int last)
    {
        int start = GaussNodes.PerPiece * first, count = GaussNodes.PerPiece * (last - first);
        double middle = (_cuts[first] + _cuts[last]) / 2, perTime = 1 / (_cuts[last] - _cuts[first]), lag = 0, area = 0;
        for (int i = 0; i < _varying.Length; i++)
        {
            Span<double> gains = Gains.AsSpan(i * count, count), lags = Lags.AsSpan(i * count, count);
            int at = _varying[i] * generator.Stride;
            double norm = generator.Equations.Terms[_varying[i]].Norm, integral = 0, squares = 0;
            for (int n = 0; n < count; n++)
            {
                var (time, width) = _nodes[start + n];
                double line = _mean[at] + (_rise[at] * (time - middle) * perTime);
                gains[n] = norm * width * (_samples[((start + n) * _length) + at] - line);
                lags[n] = integral + (gains[n] / 2);
                integral += gains[n];
                squares += width * lags[n] * lags[n];
            }

            lag += Math.Sqrt(squares * perTime);
            for (int other = 0; other < i && squares > 0; other++)
            {
                area += Math.Abs(TensorPrimitives.Dot<double>(lags, Gains.AsSpan(other * count, count)));
            }
        }

        return (lag, area);
    }
}
