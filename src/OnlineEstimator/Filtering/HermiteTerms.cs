namespace OnlineSme.Filtering;

/// <summary>
/// The orthonormal polynomials h_q(u) = prod_k He_(q_k)(u_k) / sqrt(q_k!) of a bin's columns, for all multi-indices q up to
/// a total degree. They are numbered by ascending degree, from h_0 = 1.
/// </summary>
internal sealed class HermiteTerms
{
    public const int MostTerms = 4096, LeastOrder = 3;

    private const int MostOrder = 150;
    private readonly List<int[]> _powers;
    private readonly List<int[]> _raised = [];
    private readonly (int Column, int Once, int Twice, double Scale, double Back)[] _recurrence;

    public HermiteTerms(int columns, int order)
    {
        _powers = [new int[columns]];
        var numbers = new Dictionary<string, int>();
        var steps = new List<(int Column, int Once, int Twice, double Scale, double Back)> { (-1, 0, 0, 0, 0) };
        for (int q = 0; q < _powers.Count; q++)
        {
            bool top = _powers[q].Sum() == order;
            FirstOfTopDegree += top ? 0 : 1;
            _raised.Add(new int[columns]);
            for (int k = 0; k < columns; k++)
            {
                int[] next = [.. _powers[q]];
                int n = ++next[k];
                string name = string.Concat(next.Select(power => (char)power));
                if (!top && numbers.TryAdd(name, _powers.Count))
                {
                    _powers.Add(next);
                    int twice = n > 1 ? _raised.FindLastIndex(q - 1, above => above[k] == q) : 0;
                    steps.Add((k, q, twice, 1 / Math.Sqrt(n), -Math.Sqrt((n - 1.0) / n)));
                }

                _raised[q][k] = top ? -1 : numbers[name];
            }
        }

        _recurrence = [.. steps];
    }

    public int Count => _powers.Count;

    public int FirstOfTopDegree { get; }

    /// <summary>How many terms there are, without making them.</summary>
    public static double CountOf(int columns, int order) =>
        Enumerable.Range(1, columns).Aggregate(1.0, (count, k) => count * (order + k) / k);

    public static bool CanMake(int columns, int order) => order <= MostOrder && CountOf(columns, order) <= MostTerms;

    /// <summary>The order that a bin needs if |E[u]| is at most a, plus some extra; and the size of its last terms.</summary>
    /// <remarks>
    /// A degree-n term has the size a^n / sqrt(n!). By Cramer's inequality for He_n, an outcome four standard deviations
    /// against the signal magnifies that, relative to the bin's likelihood, by at most exp(4 + 2 a - a^2 / 4).
    /// </remarks>
    public static (int Order, double LastTerm) OrderFor(double a, int extra)
    {
        double worst = Math.Min(a, 4), tolerance = 5e-3 * Math.Exp(-4 - (2 * worst) + (worst * worst / 4)), term = 1;
        int order = 0;
        while (order <= MostOrder && (order < LeastOrder || order < a * a || term * a / Math.Sqrt(order + 1) > tolerance))
        {
            term *= a / Math.Sqrt(++order);
        }

        return (order + extra, term * Math.Pow(a / Math.Sqrt(order + 1), extra));
    }

    public int Power(int term, int column) => _powers[term][column];

    /// <summary>The term with one more power of a column, or -1 past the order.</summary>
    public int Raise(int term, int column) => term < 0 ? -1 : _raised[term][column];

    /// <summary>Fills every h_q, and returns the sum of squares of those of the top degree.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Evaluate<T>(ReadOnlySpan<T> u, Span<T> h)
        where T : unmanaged, ILanes<T>
    {
        h[0] = T.Of(1);
        var recurrence = _recurrence;
        for (int q = 1; q < recurrence.Length; q++)
        {
            ref readonly var step = ref recurrence[q];
            h[q] = T.MultiplyAdd(u[step.Column] * step.Scale, h[step.Once], h[step.Twice] * step.Back);
        }

        T top = default;
        for (int q = FirstOfTopDegree; q < recurrence.Length; q++)
        {
            top = T.MultiplyAdd(h[q], h[q], top);
        }

        return top;
    }
}
