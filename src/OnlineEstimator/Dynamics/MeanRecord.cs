namespace OnlineSme.Dynamics;

/// <summary>
/// The exact expectation mu(theta) of one setting's shot, and G = d mu / d theta. For one thread; does not allocate.
/// </summary>
/// <remarks>
/// With d rho / dt = Lin rho and s_k = Tr[C_k rho], a sample expects gain * dY + offset, where dY is the integral of s_k over
/// its bin, or dt times s_k at the bin's start or end.
/// </remarks>
internal sealed class MeanRecord
{
    private readonly SettingModel _setting;
    private readonly GeneratorJet _generator;
    private readonly Propagator _propagator;
    private readonly SmoothDrive? _drive;
    private readonly JetMatrix _signal;
    private readonly bool _integrate;

    /// <param name="setting">The equations and bins.</param>
    /// <param name="rough">For scanning the box: G covers only gains and offsets, and drives are followed less closely.</param>
    public MeanRecord(SettingModel setting, bool rough = false)
    {
        _setting = setting;
        _generator = new(setting.Equations, setting.Box.Widths, rough ? [] : setting.Equations.DynamicParameters);
        _propagator = new(_generator, setting.Record.Kept);
        _drive = setting.System.VariesSmoothly ? new(_generator, _propagator, setting.FeatureTime, rough ? 1e-5 : 1e-8) : null;
        _signal = new(_generator.Jets, setting.Columns, setting.Record.Kept + DensePropagator.MaxBlock);
        _integrate = setting.Record.Timing == RecordTiming.Average;
    }

    /// <summary>Roughly the nanoseconds that the last evaluation took.</summary>
    public double Work =>
        500 + Math.Min(_propagator.Work, Propagator.WorkLimit) + (0.3 * _setting.Length * (1 + _setting.Box.Count));

    /// <summary>A matrix for <see cref="Evaluate"/> to fill.</summary>
    public AlignedMatrix NewResult() => new(1 + _setting.Box.Count, _setting.Length);

    /// <summary>Fills row 0 with mu and row 1 + a with its derivative along x_a, both in the setting's working units.</summary>
    /// <param name="x">The point, in the box's unit coordinates.</param>
    /// <param name="result">(1 + parameters) x (columns * kept bins).</param>
    /// <returns>False where the model is undefined.</returns>
    public bool Evaluate(ReadOnlySpan<double> x, AlignedMatrix result)
    {
        Span<double> theta = stackalloc double[x.Length];
        _setting.Box.ToTheta(x, theta);
        if (EvaluateAt(theta, result))
        {
            return true;
        }

        // sqrt(gamma) has no derivative at a bound of 0, and 1 / t1 no value; their limits from inside stand in.
        return _setting.Box.MoveOffBounds(x, theta) && EvaluateAt(theta, result);
    }

    private bool EvaluateAt(ReadOnlySpan<double> theta, AlignedMatrix result)
    {
        Stretch[] stretches = _setting.Stretches;
        _generator.SetParameters(theta);
        if (!_generator.Load(stretches.Length > 0 ? stretches[0].Middle : 0))
        {
            return false;
        }

        _propagator.Start();
        for (int i = 0; i < stretches.Length; i++)
        {
            Stretch stretch = stretches[i];
            if (i > 0 && _setting.System.Edges.Length > 0 && !_generator.Load(stretch.Middle))
            {
                return false;
            }

            bool defined = stretch.WholeBins > 0
                ? WholeBins(stretch.From, stretch.Bin, stretch.WholeBins, i < stretches.Length - 1)
                : Part(stretch);
            if (!defined)
            {
                return false;
            }
        }

        return ApplyDetectors(result);
    }

    private bool WholeBins(double from, int bin, int count, bool more)
    {
        double dt = _setting.Record.Dt, to = from + (count * dt);
        if (_drive is null || (count > 1 && _drive.IsFlat(from, to) && _generator.Load((from + to) / 2)))
        {
            return _propagator.Run(dt, bin, count, _integrate, more, _signal);
        }

        int half = count / 2;
        return count == 1
            ? Part(new(from, to, bin, 1, Opens: true, Closes: true))
            : WholeBins(from, bin, half, more: true) && WholeBins(from + (half * dt), bin + half, count - half, more);
    }

    private bool Part(Stretch stretch)
    {
        if (stretch.Opens)
        {
            if (_drive is not null && !_integrate && !_generator.Load(double.Lerp(stretch.From, stretch.To, 1e-9)))
            {
                return false;
            }

            _propagator.OpenBin(_setting.Record.Dt, stretch.Bin, _integrate, _signal);
        }

        bool defined = _drive?.Advance(stretch.From, stretch.To) ?? _propagator.Advance(stretch.Length);
        if (stretch.Closes)
        {
            _propagator.CloseBin(stretch.Bin, _integrate, _signal);
        }

        return defined;
    }

    // mu = gain dY + offset, and its derivatives by the product rule.
    private bool ApplyDetectors(AlignedMatrix result)
    {
        int kept = _setting.Record.Kept;
        for (int row = 0; row < result.Rows; row++)
        {
            ReadOnlySpan<double> slots = row == 0 ? _generator.Slots : _generator.Slopes(row - 1);
            int jet = 1 + Array.IndexOf(_generator.Followed, row - 1);
            for (int k = 0; k < _setting.Columns; k++)
            {
                Span<double> samples = result.Row(row).Slice(k * kept, kept);
                _setting.FrontEnd.DetectorOf(k, slots).Deliver(_signal.Row(0, k)[..kept], samples);
                if (jet > 0)
                {
                    double gain = _setting.FrontEnd.DetectorOf(k, _generator.Slots).Gain;
                    TensorPrimitives.MultiplyAdd(_signal.Row(jet, k)[..kept], gain, samples, samples);
                }
            }
        }

        // Sums of products of these must not overflow either.
        return TensorPrimitives.SumOfSquares<double>(result.Data) < 1e100;
    }
}
