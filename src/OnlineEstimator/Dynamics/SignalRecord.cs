namespace OnlineSme.Dynamics;

/// <summary>
/// The expected dY of every column in a setting's <see cref="SettingModel.Cells"/>, behind one delay, with its derivatives. For
/// one thread; does not allocate.
/// </summary>
/// <remarks>
/// With d rho / dt = Lin rho and s_k = Tr[C_k rho], that is the integral of s_k(t - delay) over the cell, or the cell's width
/// times its value at the cell's start or end.
/// </remarks>
internal sealed class SignalRecord
{
    // The system's first instant, as a share of a cell. A coefficient may be undefined at t = 0 itself.
    private const double FirstInstant = 1e-9;

    private readonly RecordFormat _cells;
    private readonly double[] _edges;
    private readonly int? _delay;
    private readonly Stretch[]? _stretches;
    private readonly Timeline _timeline;
    private readonly GeneratorJet _generator;
    private readonly Propagator _propagator;
    private readonly SmoothDrive? _drive;
    private readonly bool _integrate;

    /// <param name="setting">The equations and cells.</param>
    /// <param name="delay">The slot of the delay, if any.</param>
    /// <param name="rough">For scanning the box: no derivatives, and drives are followed less closely.</param>
    public SignalRecord(SettingModel setting, int? delay, bool rough)
    {
        MonitoredSystem system = setting.System;
        _cells = setting.Cells;
        _edges = system.Edges;
        _delay = delay;
        _timeline = new(_cells, _edges);
        _stretches = system.IsDirect ? setting.Stretches : null;
        _generator = new(setting.Equations, setting.Box.Widths, rough ? [] : setting.Equations.DynamicParameters);
        _propagator = new(_generator, _cells.Kept);
        _drive = system.VariesSmoothly ? new(_generator, _propagator, setting.FeatureTime, rough ? 1e-5 : 1e-8) : null;
        Error = _drive is null ? 1e-11 : rough ? 1e-4 : 1e-7;
        _integrate = _cells.Timing == RecordTiming.Average;
        Signal = new(_generator.Jets, system.Columns.Length, _cells.Kept + DensePropagator.MaxBlock);
        Edges = system.IsDirect ? null : new(_generator, _propagator);
    }

    /// <summary>[jet, column, cell], followed by waste.</summary>
    public JetMatrix Signal { get; }

    /// <summary>The jumps of the signals; null if the record is direct, and needs none.</summary>
    public EdgeCrossing? Edges { get; }

    public GeneratorJet Generator => _generator;

    /// <summary>A generous bound on the signal's relative error.</summary>
    public double Error { get; }

    public double Delay { get; private set; }

    /// <summary>Roughly the nanoseconds that the last evaluation took.</summary>
    public double Work => Math.Min(_propagator.Work, Propagator.WorkLimit);

    /// <summary>False where the model is undefined.</summary>
    public bool Evaluate(ReadOnlySpan<double> theta)
    {
        _generator.SetParameters(theta);
        _generator.OnRecordClock = false;
        if (!_generator.Load(_stretches is null ? FirstInstant * _cells.Dt : _stretches.Length > 0 ? _stretches[0].Middle : 0))
        {
            return false;
        }

        _propagator.Start();
        if (_stretches is not null)
        {
            return Follow(_stretches);
        }

        Delay = _delay is int slot ? _generator.UseDelay(slot) : 0;
        ReadOnlySpan<Stretch> stretches = _timeline.Cut(Delay);
        Signal.Data.Clear();
        Edges!.Start(stretches.IsEmpty ? -1 : stretches[0].Bin);
        if (!Follow(stretches))
        {
            return false;
        }

        AddMovingJumps();
        return true;
    }

    private bool Follow(ReadOnlySpan<Stretch> stretches)
    {
        for (int i = 0, edge = 0; i < stretches.Length; i++)
        {
            Stretch stretch = stretches[i];
            for (; Edges is not null && edge < _edges.Length && _edges[edge] <= stretch.From + _timeline.Rounding; edge++)
            {
                if (!Edges.Cross(_edges[edge], stretch.Bin))
                {
                    return false;
                }
            }

            if ((i > 0 || Edges is not null) && _edges.Length > 0 && !_generator.Load(stretch.Middle))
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

        return true;
    }

    // A jump that comes later takes its size out of its cell's integral.
    private void AddMovingJumps()
    {
        for (int jump = 0; jump < Edges!.Jumps.Count && _integrate; jump++)
        {
            int cell = Edges.Jumps[jump].Bin;
            for (int jet = 1; jet < Signal.Jets && cell >= 0; jet++)
            {
                for (int k = 0; k < Signal.Rows; k++)
                {
                    Signal[jet, k, cell] -= _generator.DelaySlope(jet) * Edges.Size(jump, 0)[k];
                }
            }
        }
    }

    private bool WholeBins(double from, int bin, int count, bool more)
    {
        double dt = _cells.Dt, to = from + (count * dt);
        if (_drive is null || (count > 1 && _drive.IsFlat(from, to) && _generator.Load((from + to) / 2)))
        {
            return _propagator.Run(dt, bin, count, _integrate, more, Signal);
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

            _propagator.OpenBin(_cells.Dt, stretch.Bin, _integrate, Signal);
        }

        bool defined = _drive?.Advance(stretch.From, stretch.To) ?? _propagator.Advance(stretch.Length);
        if (stretch.Closes)
        {
            _propagator.CloseBin(stretch.Bin, _integrate, Signal);
        }

        return defined;
    }
}
