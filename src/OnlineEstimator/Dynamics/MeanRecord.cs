using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>
/// The expectation mu(theta) of one setting's shot, and G = d mu / d theta. For one thread; does not allocate.
/// </summary>
/// <remarks>
/// mu = gain * dY + offset, with dY from a <see cref="SignalRecord"/>. That is exact; behind a carrier or a filter, dY goes
/// through the <see cref="SignalChain"/> first. Under <c>[spread]</c>, <see cref="SpreadMean"/> averages it over the draws.
/// </remarks>
internal sealed class MeanRecord
{
    private readonly SettingModel _setting;
    private readonly OffsetRecord _offsets;
    private readonly SpreadMean? _average;

    // One for each distinct delay, and the one of each converter.
    private readonly SignalRecord[] _signals, _signalOf;

    // [jet, converter, bin] at gain 1, behind a chain.
    private readonly JetMatrix? _shaped;
    private readonly double _chainWork;

    /// <param name="setting">The equations and bins.</param>
    /// <param name="rough">For scanning the box: G covers only gains and offsets, and drives are followed less closely.</param>
    public MeanRecord(SettingModel setting, bool rough = false)
    {
        _setting = setting;
        _offsets = new(setting.FrontEnd, setting.Box.Count);
        List<int?> delays = [.. setting.System.Converters.Select(converter => setting.System.Columns[converter.Column].Delay)];
        List<int?> distinct = [.. delays.Distinct()];
        _signals = [.. distinct.Select(delay => new SignalRecord(setting, delay, rough))];
        _signalOf = [.. delays.Select(delay => _signals[distinct.IndexOf(delay)])];
        _shaped = setting.Chain is null ? null : new(Generator.Jets, setting.Columns, setting.FrontEnd.Bins);
        _chainWork = setting.Chain?.Work ?? 0;
        _average = setting.System.Spread is null ? null : new(setting, this, rough);
    }

    /// <summary>Roughly the nanoseconds that the last evaluation took.</summary>
    public double Work => _average?.Quadrature.Work ?? DrawWork;

    /// <summary>The same for the last <see cref="EvaluateDraw"/>.</summary>
    public double DrawWork
    {
        get
        {
            double signals = 0;
            foreach (SignalRecord signal in _signals)
            {
                signals += signal.Work;
            }

            return 500 + signals + (0.3 * _setting.Length * (1 + _setting.Box.Count)) + (Generator.Jets * _chainWork);
        }
    }

    /// <inheritdoc cref="SpreadQuadrature.Unresolved"/>
    public ArraySegment<Draw> Unresolved => _average?.Quadrature.Unresolved ?? default;

    private GeneratorJet Generator => _signals[0].Generator;

    /// <summary>A matrix for <see cref="Evaluate"/> to fill.</summary>
    public AlignedMatrix NewResult() => new(1 + _setting.Box.Count, _setting.Length);

    /// <summary>Fills row 0 with mu and row 1 + a with its derivative along x_a, both in the setting's working units.</summary>
    /// <param name="x">The point, in the box's unit coordinates.</param>
    /// <param name="result">(1 + parameters) x (columns * working bins).</param>
    /// <param name="mixer">If given, the result is for shots in which this has been undone.</param>
    /// <returns>False where the model is undefined.</returns>
    public bool Evaluate(ReadOnlySpan<double> x, AlignedMatrix result, Mixer? mixer = null)
    {
        Span<double> theta = stackalloc double[x.Length];
        _setting.Box.ToTheta(x, theta);
        if (EvaluateAt(theta, result, mixer))
        {
            return true;
        }

        // sqrt(gamma) has no derivative at a bound of 0, and 1 / t1 no value; their limits from inside stand in.
        return _setting.Box.MoveOffBounds(x, theta) && EvaluateAt(theta, result, mixer);
    }

    /// <summary>The same at any theta, in its own units. The derivatives are still per width of the bounds.</summary>
    public bool EvaluateAt(ReadOnlySpan<double> theta, AlignedMatrix result, Mixer? mixer = null) =>
        _average?.Evaluate(theta, result, mixer) ?? EvaluateDraw(theta, result, mixer);

    /// <summary>The same for the shots with certain draws, which follow theta as in a <see cref="SpreadPoint"/>.</summary>
    public bool EvaluateDraw(ReadOnlySpan<double> theta, AlignedMatrix result, Mixer? mixer = null)
    {
        foreach (SignalRecord signal in _signals)
        {
            if (!signal.Evaluate(theta))
            {
                return false;
            }
        }

        for (int k = 0; k < _setting.Columns && _shaped is not null; k++)
        {
            Shape(k);
        }

        return _offsets.MoveTo(theta) && ApplyDetectors(result, mixer);
    }

    /// <summary>A converter's working column at gain 1 and without its offset, from the last evaluation.</summary>
    /// <param name="jet">0, or 1 + the place of a parameter among the dynamic ones.</param>
    /// <param name="converter">Its index.</param>
    public ReadOnlySpan<double> Signal(int jet, int converter) => _shaped is null
        ? _signalOf[converter].Signal.Row(jet, converter)[.._setting.FrontEnd.Bins]
        : _shaped.Row(jet, converter);

    /// <summary>A bound on the numerical error's norm in mu, which must come from the last <see cref="EvaluateDraw"/>.</summary>
    public double ErrorOf(ReadOnlySpan<double> mu)
    {
        const double Rounding = 1e-14;
        double error = Rounding * TensorPrimitives.Norm(mu);
        for (int k = 0; k < _setting.Columns; k++)
        {
            double gain = Math.Abs(_setting.FrontEnd.DetectorOf(k, Generator.Slots).Gain);
            error += _signalOf[k].Error * gain * TensorPrimitives.Norm(Signal(0, k));
        }

        // A signal that vanishes by symmetry is rounding alone, on the scale of the noise.
        return error + (Rounding * Math.Sqrt(mu.Length));
    }

    private void Shape(int converter)
    {
        SignalChain chain = _setting.Chain!;
        SignalRecord signal = _signalOf[converter];
        EdgeCrossing edges = signal.Edges!;
        Span<double> moves = stackalloc double[signal.Signal.Rows];
        for (int jet = 0; jet < _shaped!.Jets; jet++)
        {
            Span<double> column = _shaped.Row(jet, converter);
            chain.Deliver(converter, signal.Signal, jet, column);
            for (int jump = 0; jump < edges.Jumps.Count; jump++)
            {
                TensorPrimitives.Multiply(edges.Size(jump, 0), jet == 0 ? 0 : signal.Generator.DelaySlope(jet), moves);
                chain.AddJump(converter, edges.Jumps[jump].Time + signal.Delay, edges.Size(jump, jet), moves, column);
            }

            _setting.FrontEnd.Decimators[converter]?.Turn(column);
        }
    }

    // mu = gain dY + offset, and its derivatives by the product rule.
    private bool ApplyDetectors(AlignedMatrix result, Mixer? mixer)
    {
        FrontEnd frontEnd = _setting.FrontEnd;
        for (int row = 0; row < result.Rows; row++)
        {
            ReadOnlySpan<double> slots = row == 0 ? Generator.Slots : Generator.Slopes(row - 1);
            _offsets.Fill(row, slots, row == 0 ? 1 : _setting.Box.Widths[row - 1], result.Row(row));
            mixer?.Undo(result.Row(row));
            int jet = 1 + Array.IndexOf(Generator.Followed, row - 1);
            for (int k = 0; k < _setting.Columns; k++)
            {
                Span<double> samples = frontEnd.Column(result.Row(row), k);
                if (frontEnd.DetectorOf(k, slots).Gain is var gain and not 0)
                {
                    TensorPrimitives.MultiplyAdd(Signal(0, k), gain, samples, samples);
                }

                if (jet > 0)
                {
                    TensorPrimitives.MultiplyAdd(Signal(jet, k), frontEnd.DetectorOf(k, Generator.Slots).Gain, samples, samples);
                }
            }
        }

        // Sums of products of these must not overflow either.
        return TensorPrimitives.SumOfSquares<double>(result.Data) < 1e100;
    }
}
