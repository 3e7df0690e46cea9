namespace OnlineSme.Filtering;

/// <summary>A <see cref="BinSeries"/> without its negligible coefficients, ready to act on a block of shots.</summary>
internal sealed class SeriesMap : BinMap
{
    private const double Negligible = 1e-9;
    private readonly int _size;
    private readonly (int Part, int Row, int Column, int End)[] _elements;
    private readonly (int Term, double Value)[] _coefficients;

    /// <param name="system">The equations.</param>
    /// <param name="series">The map and its derivatives by the parameters.</param>
    /// <param name="shifts">For how many columns the derivative by u follows those by the parameters: all, or none.</param>
    public SeriesMap(FilterEquations system, BinSeries series, int shifts)
    {
        int n = _size = system.Size;
        Terms = series.Terms;
        var elements = new List<(int, int, int, int)>();
        var coefficients = new List<(int, double)>();
        double[] all = shifts == 0 ? series.Values : [.. series.Values, .. series.Shifted(shifts)];
        int length = Terms.Count * n * n;
        for (int part = 0; part <= system.Parameters + shifts; part++)
        {
            double floor =
                Negligible * (part == 0 ? 1 : Math.Abs(TensorPrimitives.MaxMagnitude<double>(all.AsSpan(part * length, length))));
            for (int e = 0; e < n * n; e++)
            {
                int before = coefficients.Count;
                for (int q = 0; q < Terms.Count; q++)
                {
                    double value = all[(part * length) + (q * n * n) + e];
                    if (Math.Abs(value) > floor)
                    {
                        coefficients.Add((q, value));
                    }
                }

                if (coefficients.Count > before)
                {
                    elements.Add((part, e / n, e % n, coefficients.Count));
                }
            }
        }

        _elements = [.. elements];
        _coefficients = [.. coefficients];
        double Trace(int q, int j) => system.Reduced.Diagonal.Sum(i => all[(((q * n) + i) * n) + j]);
        Moments = [.. system.Full.Columns.Select((_, k) => Enumerable.Range(0, n)
            .Select(j => (Trace(Terms.Raise(0, k), j), Math.Sqrt(2) * Trace(Terms.Raise(Terms.Raise(0, k), k), j))).ToArray())];
    }

    public HermiteTerms Terms { get; }

    public override int Size => _coefficients.Length;

    public override double Work => Size;

    /// <summary>A bound on the size of the terms of the top degree, per unit of their polynomials.</summary>
    public required double LastTerm { get; init; }

    /// <summary>
    /// Maps rho and its derivatives, [part, element], given the polynomials of the bin's record. The result has a further
    /// part for each derivative by u.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply<T>(ReadOnlySpan<T> polynomials, ReadOnlySpan<T> state, Span<T> result)
        where T : unmanaged, ILanes<T>
    {
        result.Clear();
        var coefficients = _coefficients;
        int n = _size, next = 0;
        foreach (var (part, row, column, end) in _elements)
        {
            T element = default;
            for (; next < end; next++)
            {
                element = T.MultiplyAdd(polynomials[coefficients[next].Term], coefficients[next].Value, element);
            }

            // The product rule: A acts on rho and on each of its derivatives, and a derivative of A on rho alone.
            int to = (part * n) + row, stop = part == 0 ? state.Length : n;
            for (int from = column; from < stop; from += n, to += n)
            {
                result[to] = T.MultiplyAdd(element, state[from], result[to]);
            }
        }
    }
}
