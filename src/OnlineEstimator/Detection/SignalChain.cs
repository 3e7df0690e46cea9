namespace OnlineSme.Detection;

/// <summary>
/// The linear map from the quadratures' integrals over cells of time to a working vector at gain 1: filter, carrier, bins and
/// decimation in one step. Immutable and shared.
/// </summary>
internal sealed class SignalChain
{
    // Cells in a working bin, so that the signal is followed even if it turns by a radian in a bin.
    private const int MostCellsPerBin = SampleResponse.SliceMultiple;

    // A slow filter forgives wider cells: up to this share of its detail.
    private const double CellPerDetail = 1.0 / 8;

    private readonly Converter[] _converters;
    private readonly Decimator?[] _decimators;
    private readonly Part[][] _parts;
    private readonly int _cellsPerBin;
    private readonly int _lead;

    /// <param name="frontEnd">The converters and their decimators.</param>
    /// <param name="responses">One for each converter.</param>
    /// <param name="coarse">Whether a cell is a whole working bin, which will do for the state's noise.</param>
    public SignalChain(FrontEnd frontEnd, SampleResponse[] responses, bool coarse)
    {
        RecordFormat record = frontEnd.Record;
        _converters = frontEnd.Converters;
        _decimators = frontEnd.Decimators;
        int width = _decimators[0]?.Width ?? 1;
        bool smooth = responses.All(response => width * record.Dt <= CellPerDetail * response.Detail && response.IsFiltered);
        _cellsPerBin = coarse || (smooth && _converters.All(each => !each.Path.HasCarrier)) ? 1 : MostCellsPerBin;
        _parts = new Part[responses.Length][];
        foreach (var (k, response) in responses.Index())
        {
            Comb[] combs = _decimators[k]?.Combs ?? [new([1], 0, record.Kept, 0)];
            _parts[k] = _converters[k].IsQ ? _parts[k - 1] : [.. combs.Select(comb => new Part(
                comb,
                new(response, comb, width * response.Slices / _cellsPerBin),
                [.. Enumerable.Range(0, comb.Count)
                    .Select(i => response.Scale * response.Phase(record.DropFirst + comb.First + (i * comb.Weights.Length)))]))];
        }

        Part[] all = [.. _parts.SelectMany(parts => parts)];
        _lead = -all.Min(part => part.Weights.FirstCell);
        double cell = width * record.Dt / _cellsPerBin;
        Cells = new(
            cell,
            all.Max(part => FirstCell(part, part.Comb.Count - 1) + part.Weights.Real.Length),
            record.Start + (record.DropFirst * record.Dt) - (_lead * cell));
        Kept = _lead..(_lead + (record.Kept / width * _cellsPerBin));
    }

    /// <summary>The cells, on the record's clock. They reach back as far as the filters remember.</summary>
    public RecordFormat Cells { get; }

    /// <summary>Those that lie beside the kept samples.</summary>
    public Range Kept { get; }

    /// <summary>Roughly the nanoseconds that one jet of all converters takes.</summary>
    public double Work => _parts.Zip(_converters).Sum(each =>
        each.First.Sum(part => part.Comb.Count * (8 + (0.1 * part.Weights.Real.Length))) * (each.Second.Path.HasCarrier ? 4 : 1));

    /// <summary>Fills one converter's working column, but for <see cref="Decimator.Turn"/>.</summary>
    /// <param name="converter">Its index.</param>
    /// <param name="signal">[jet, quadrature, cell].</param>
    /// <param name="jet">The jet to take.</param>
    /// <param name="column">The result.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Deliver(int converter, JetMatrix signal, int jet, Span<double> column)
    {
        Converter of = _converters[converter];
        ReadOnlySpan<double> first = signal.Row(jet, of.Path.HasCarrier ? of.FirstColumn : of.Column);
        ReadOnlySpan<double> second = of.Path.HasCarrier ? signal.Row(jet, of.FirstColumn + 1) : [];
        foreach (Part part in _parts[converter])
        {
            ReadOnlySpan<double> real = part.Weights.Real, imaginary = part.Weights.Imaginary;
            for (int i = 0; i < part.Comb.Count; i++)
            {
                ReadOnlySpan<double> x = first.Slice(FirstCell(part, i), real.Length);
                double value = TensorPrimitives.Dot(real, x);
                if (of.Path.HasCarrier)
                {
                    ReadOnlySpan<double> y = second.Slice(FirstCell(part, i), real.Length);
                    value = (Phase(of, part, i) * new Complex(
                        value - TensorPrimitives.Dot(imaginary, y),
                        TensorPrimitives.Dot(real, y) + TensorPrimitives.Dot(imaginary, x))).Real;
                }

                column[part.Comb.Place + i] = value;
            }
        }
    }

    /// <summary>Adds to <see cref="Deliver"/> what the cells miss of a jump in the signal, or a derivative of that.</summary>
    /// <param name="converter">Its index.</param>
    /// <param name="time">When it jumps, on the record's clock.</param>
    /// <param name="sizes">The jump of each quadrature, or its derivative.</param>
    /// <param name="moves">For a derivative, the jump itself times the derivative of its time; otherwise zeros.</param>
    /// <param name="column">The result.</param>
    public void AddJump(int converter, double time, ReadOnlySpan<double> sizes, ReadOnlySpan<double> moves, Span<double> column)
    {
        Converter of = _converters[converter];
        Complex size = Envelope(of, sizes), move = Envelope(of, moves);
        foreach (Part part in _parts[converter])
        {
            double cells = ((time - Cells.Start) / Cells.Dt) - FirstCell(part, 0);
            double last = Math.Min(part.Comb.Count - 1, Math.Floor(cells / _cellsPerBin));
            for (int i = (int)Math.Max(0, Math.Ceiling((cells - part.Weights.Real.Length) / _cellsPerBin)); i <= last; i++)
            {
                var (value, slope) = part.Weights.MissedOfJump(cells - (i * _cellsPerBin));
                column[part.Comb.Place + i] += (Phase(of, part, i) * ((size * value) + (move * slope))).Real;
            }
        }
    }

    /// <summary>The transpose: adds a direction in one converter's working column to weights on the quadratures' cells.</summary>
    /// <param name="converter">Its index.</param>
    /// <param name="direction">Its working column.</param>
    /// <param name="scale">A factor.</param>
    /// <param name="cells">[quadrature, cell].</param>
    public void PullBack(int converter, ReadOnlySpan<double> direction, double scale, Span<double> cells)
    {
        Converter of = _converters[converter];
        double[] sums = direction.ToArray();
        _decimators[converter]?.Turn(sums, back: true);
        foreach (Part part in _parts[converter])
        {
            for (int i = 0; i < part.Comb.Count; i++)
            {
                Complex factor = scale * sums[part.Comb.Place + i] * Phase(of, part, i);
                Span<double> first =
                    cells[(((of.Path.HasCarrier ? of.FirstColumn : of.Column) * Cells.Samples) + FirstCell(part, i))..];
                Lanes.AddScaled(part.Weights.Real, factor.Real, first);
                if (of.Path.HasCarrier)
                {
                    Lanes.AddScaled(part.Weights.Imaginary, -factor.Imaginary, first);
                    Lanes.AddScaled(part.Weights.Real, -factor.Imaginary, first[Cells.Samples..]);
                    Lanes.AddScaled(part.Weights.Imaginary, -factor.Real, first[Cells.Samples..]);
                }
            }
        }
    }

    private static Complex Envelope(Converter of, ReadOnlySpan<double> quadratures) =>
        of.Path.HasCarrier ? new Complex(quadratures[of.FirstColumn], quadratures[of.FirstColumn + 1]) : quadratures[of.Column];

    // The converter's sum is the real part of this times the weighted envelope.
    private static Complex Phase(Converter of, Part part, int index) =>
        of.IsQ && of.Path.HasCarrier ? new(part.Phases[index].Imaginary, -part.Phases[index].Real) : part.Phases[index];

    private int FirstCell(Part part, int index) => _lead + part.Weights.FirstCell + (index * _cellsPerBin);

    private sealed record Part(Comb Comb, CellWeights Weights, Complex[] Phases);
}
