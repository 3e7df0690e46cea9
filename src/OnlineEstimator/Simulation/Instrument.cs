namespace OnlineSme.Simulation;

/// <summary>
/// Homodyne detection of one jump operator c for a short time h. The outcome u = dY / sqrt(h) is drawn with the first
/// three cumulants that the ket gives it, and the ket is then multiplied by the Kraus operator
/// K(u) = exp(-h c^+ c / 4) exp(sqrt(h) c u - h c^2 / 2) exp(-h c^+ c / 4), whose middle factor is cut after He_3(u).
/// </summary>
internal sealed class Instrument
{
    private const double Negligible = 1e-13;
    private readonly Element[] _moments;
    private readonly Element[] _kraus;

    public Instrument(SmallMatrix c, double h)
    {
        var b = Math.Sqrt(h) * c;
        var adjoint = b.Transposed();
        var rate = adjoint * b;
        var identity = SmallMatrix.Identity(c.Size);

        // E[He_k(u)] is the expectation of the k-th power of the adjoint signal map, applied to the identity.
        var first = b + adjoint;
        var second = (adjoint * first) + (first * b);
        var third = (adjoint * second) + (second * b);
        first = first.Plus(0.5, (adjoint * first * b).Plus(-0.5, (rate * first) + (first * rate)));
        _moments = Elements([identity, first, second, third], symmetric: true);

        var damping = identity.Plus(-1 / 4.0, rate).Plus(1 / 32.0, rate * rate);
        var square = b * b;
        var cube = b * square;
        SmallMatrix[] powers = [identity.Plus(-0.5, square), b.Plus(-0.5, cube), 0.5 * square, 1 / 6.0 * cube];
        _kraus = Elements(Array.ConvertAll(powers, power => damping * power * damping), symmetric: false);
    }

    /// <summary>The table's size, which measures both its memory and its work.</summary>
    public int Size => _moments.Length + _kraus.Length;

    /// <summary>
    /// Draws the outcome from a standard normal number, and gives its mean and a factor that keeps the norm near 1.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw<T>(ReadOnlySpan<T> ket, in T normal, out T outcome, out T mean, out T rescale)
        where T : unmanaged, ILanes<T>
    {
        T norm = default, m1 = default, m2 = default, m3 = default;
        foreach (ref readonly var e in _moments.AsSpan())
        {
            var product = ket[e.Row] * ket[e.Column];
            norm = T.MultiplyAdd(product, e.A0, norm);
            m1 = T.MultiplyAdd(product, e.A1, m1);
            m2 = T.MultiplyAdd(product, e.A2, m2);
            m3 = T.MultiplyAdd(product, e.A3, m3);
        }

        var inverse = T.Of(1) / norm;
        rescale = T.MultiplyAdd(inverse, 0.5, T.Of(0.5));
        m1 *= inverse;
        mean = m1;

        // Cornish and Fisher: u = mean + sqrt(1 + excess) z + (third cumulant / 6) (z^2 - 1).
        var square = m1 * m1;
        var excess = (m2 * inverse) - square;
        var skew = T.MultiplyAdd(m3 * inverse, 1 / 6.0, m1 * T.MultiplyAdd(excess, -0.5, square * (-1 / 6.0)));
        var width = T.MultiplyAdd(T.MultiplyAdd(excess, -0.125, T.Of(0.5)), excess, T.Of(1));
        outcome = T.MultiplyAdd(T.MultiplyAdd(skew, normal, width), normal, m1 - skew);
    }

    /// <summary><paramref name="result"/> = rescale K(outcome) ket.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply<T>(ReadOnlySpan<T> ket, in T outcome, in T rescale, Span<T> result)
        where T : unmanaged, ILanes<T>
    {
        T u = outcome, sum = default;
        foreach (ref readonly var e in _kraus.AsSpan())
        {
            var factor = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(u, e.A3, T.Of(e.A2)), u, T.Of(e.A1)), u, T.Of(e.A0));
            sum = T.MultiplyAdd(factor, ket[e.Column], sum);
            if (e.EndsRow)
            {
                result[e.Row] = sum * rescale;
                sum = default;
            }
        }
    }

    // The first matrix is near the identity, so no row is empty.
    private static Element[] Elements(SmallMatrix[] m, bool symmetric)
    {
        var elements = new List<Element>();
        for (short i = 0; i < m[0].Size; i++)
        {
            for (short j = symmetric ? i : (short)0; j < m[0].Size; j++)
            {
                double times = symmetric && i != j ? 2 : 1;
                if (Math.Abs(m[0][i, j]) + Math.Abs(m[1][i, j]) + Math.Abs(m[2][i, j]) + Math.Abs(m[3][i, j]) > Negligible)
                {
                    elements.Add(new(i, j, times * m[0][i, j], times * m[1][i, j], times * m[2][i, j], times * m[3][i, j]));
                }
            }

            elements[^1] = elements[^1] with { EndsRow = true };
        }

        return [.. elements];
    }

    private readonly record struct Element(
        short Row, short Column, double A0, double A1, double A2, double A3, bool EndsRow = false);
}
