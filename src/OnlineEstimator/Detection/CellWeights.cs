namespace OnlineSme.Detection;

/// <summary>
/// One sum of a <see cref="Comb"/>, as weights on the signal's integrals over consecutive cells of time. Immutable.
/// </summary>
/// <remarks>
/// Within a cell the signal is taken as the quartic with the right integrals over the five cells around it, and that is
/// integrated against the <see cref="SampleResponse"/>. So cells need resolve only the signal, not the carrier or the filter.
/// </remarks>
internal sealed class CellWeights
{
    /// <summary>The cells that are needed on each side of those that the sum sees.</summary>
    public const int Margin = 2;

    private readonly double _cellWidth;
    private readonly int _slicesPerCell;

    // From each slice, and from each cell, to the end: the exact response to a step, and that of these weights.
    private readonly Complex[] _exactStep, _cellStep;

    /// <param name="response">The channel's.</param>
    /// <param name="comb">The sum.</param>
    /// <param name="slicesPerCell">How many of the response's slices make a cell.</param>
    public CellWeights(SampleResponse response, Comb comb, int slicesPerCell)
    {
        _slicesPerCell = slicesPerCell;
        _cellWidth = slicesPerCell * response.SliceWidth;

        // Cell 0 begins with the first kept sample.
        long firstSlice = ((long)(comb.First + 1) * response.Slices) - response.Weights.Length;
        long endSlice = (long)(comb.First + comb.Weights.Length) * response.Slices;
        FirstCell = (int)Math.Floor((double)firstSlice / slicesPerCell) - Margin;
        int cells = (int)Math.Ceiling((double)endSlice / slicesPerCell) + Margin - FirstCell;
        Complex[] slices = OnSlices(response, comb, (int)(firstSlice - ((long)FirstCell * slicesPerCell)), cells * slicesPerCell);
        Complex[] weights = OnCells(slices, cells);
        Real = [.. weights.Select(weight => weight.Real)];
        Imaginary = [.. weights.Select(weight => weight.Imaginary)];
        _exactStep = SumsToEnd(slices, response.SliceWidth);
        _cellStep = SumsToEnd(weights, _cellWidth);
    }

    /// <summary>The cell of the first weight, for the comb's first sum.</summary>
    public int FirstCell { get; }

    public double[] Real { get; }

    public double[] Imaginary { get; }

    /// <summary>What these weights miss of a signal that jumps by 1, and its derivative by the time of the jump.</summary>
    /// <param name="cells">When it jumps, in cells from the start of the first weight's; within the weights.</param>
    public (Complex Value, Complex Slope) MissedOfJump(double cells)
    {
        static (Complex Value, Complex Change) At(Complex[] table, double place)
        {
            int i = Math.Clamp((int)(place + 1e-9), 0, table.Length - 2);
            return (table[i] + ((place - i) * (table[i + 1] - table[i])), table[i + 1] - table[i]);
        }

        var (exact, ours) = (At(_exactStep, cells * _slicesPerCell), At(_cellStep, cells));
        return (exact.Value - ours.Value, ((exact.Change * _slicesPerCell) - ours.Change) / _cellWidth);
    }

    private static Complex[] SumsToEnd(Complex[] weights, double width)
    {
        var sums = new Complex[weights.Length + 1];
        for (int i = weights.Length - 1; i >= 0; i--)
        {
            sums[i] = sums[i + 1] + (width * weights[i]);
        }

        return sums;
    }

    // Oldest first, with the carrier's phase counted from the sum's first sample.
    private static Complex[] OnSlices(SampleResponse response, Comb comb, int first, int count)
    {
        var slices = new Complex[count];
        Complex[] oldestFirst = [.. Enumerable.Reverse(response.Weights)];
        Complex[] turned = [.. oldestFirst.Select(weight => Complex.ImaginaryOne * weight)];
        for (int j = 0; j < comb.Weights.Length; j++)
        {
            Complex factor = comb.Weights[j] * response.Phase(j) / response.Phase(0);
            Span<double> target = MemoryMarshal.Cast<Complex, double>(slices.AsSpan(first + (j * response.Slices)));
            Lanes.AddScaled(MemoryMarshal.Cast<Complex, double>(oldestFirst), factor.Real, target);
            Lanes.AddScaled(MemoryMarshal.Cast<Complex, double>(turned), factor.Imaginary, target);
        }

        return slices;
    }

    // The signal's running integral at x, in cells, gains this share of the cell so many away: Lagrange's interpolation.
    private static double Share(int cell, double x) => Enumerable.Range(cell + 1, Margin + 1 - cell).Sum(edge =>
        Enumerable.Range(-Margin, (2 * Margin) + 2).Where(other => other != edge)
            .Aggregate(1.0, (product, other) => product * (x - other) / (edge - other)));

    private Complex[] OnCells(Complex[] slices, int cells)
    {
        var weights = new Complex[cells];
        for (int away = -Margin; away <= Margin; away++)
        {
            double[] shares = [.. Enumerable.Range(0, _slicesPerCell + 1).Select(m => Share(away, (double)m / _slicesPerCell))];
            for (int i = Margin * _slicesPerCell; i < slices.Length - (Margin * _slicesPerCell); i++)
            {
                (int cell, int m) = Math.DivRem(i, _slicesPerCell);
                weights[cell + away] += slices[i] * (shares[m + 1] - shares[m]);
            }
        }

        return weights;
    }
}
