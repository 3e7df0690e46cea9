namespace OnlineSme.Dynamics;

/// <summary>Steps the state under the loaded generator by whichever method is cheaper, within a budget of work.</summary>
internal sealed class Propagator(GeneratorJet generator, int bins)
{
    /// <summary>A mean record that would take more than this many nanoseconds counts as undefined.</summary>
    public const double WorkLimit = 2e10;

    public const int MaxDenseNumbers = 1 << 22;

    private readonly SparsePropagator _sparse = new(generator);
    private DensePropagator? _dense;

    public JetMatrix State { get; } = new(generator.Jets, 1, generator.Equations.Size);

    /// <summary>
    /// Roughly the nanoseconds spent since <see cref="Start"/>. It is counted, not timed, so that results repeat.
    /// </summary>
    public double Work { get; private set; }

    private DensePropagator Dense => _dense ??= new(generator, bins);

    public void Start()
    {
        Work = 0;
        generator.InitialState(State);
    }

    /// <summary>Counts work. False once there has been too much.</summary>
    public bool Spend(double cost) => (Work += cost) <= WorkLimit;

    public bool Advance(double duration)
    {
        double dense = DenseCost(duration, 0), sparse = SparsePropagator.Cost(generator, generator.Norm * duration);
        if (!Spend(Math.Min(dense, sparse)))
        {
            return false;
        }

        if (dense < sparse)
        {
            Dense.Advance(State, duration);
        }
        else
        {
            _sparse.Advance(State, duration);
        }

        return true;
    }

    /// <summary>See <see cref="SparsePropagator.Ramp"/>. The size is the fastest rate times the duration.</summary>
    public bool Ramp(double duration, double size, double precision)
    {
        if (!Spend(2 * SparsePropagator.Cost(generator, size)))
        {
            return false;
        }

        _sparse.Ramp(State, duration, precision);
        return true;
    }

    /// <summary>See <see cref="SparsePropagator.Expand"/>. Returns 0 once there has been too much work.</summary>
    public int Expand(double duration, double precision, bool advance, Span<double> series) =>
        Spend(SparsePropagator.Cost(generator, generator.Norm * duration))
            ? _sparse.Expand(State, duration, precision, advance, series)
            : 0;

    /// <summary>Fills consecutive whole bins of signal[jet, column, bin]. See <see cref="DensePropagator.Run"/>.</summary>
    public bool Run(double dt, int firstBin, int count, bool integrate, bool more, JetMatrix signal)
    {
        double dense = DenseCost(dt, count), sparse = SparsePropagator.RunCost(generator, dt, count);
        if (!Spend(Math.Min(dense, sparse)))
        {
            return false;
        }

        if (dense < sparse)
        {
            Dense.Run(State, dt, firstBin, count, integrate, more, signal);
            return true;
        }

        for (int bin = firstBin, span = SparsePropagator.BinsInReach(generator, dt, count); bin < firstBin + count; bin += span)
        {
            if (span > 1)
            {
                _sparse.Run(State, dt, bin, Math.Min(span, firstBin + count - bin), integrate, signal);
                continue;
            }

            OpenBin(dt, bin, integrate, signal);
            _sparse.Advance(State, dt);
            CloseBin(bin, integrate, signal);
        }

        return true;
    }

    /// <summary>Fills dx / dt, whose last elements are the columns' signals.</summary>
    public void ReadRate(JetMatrix rate) => _sparse.ReadRate(State, rate);

    public void OpenBin(double dt, int bin, bool integrate, JetMatrix signal)
    {
        for (int j = 0; j < State.Jets; j++)
        {
            State.Row(j, 0)[generator.Equations.States..].Clear();
        }

        if (!integrate)
        {
            _sparse.ReadSignal(State, dt, signal, bin);
        }
    }

    public void CloseBin(int bin, bool integrate, JetMatrix signal)
    {
        for (int j = 0; j < State.Jets && integrate; j++)
        {
            for (int k = 0; k < signal.Rows; k++)
            {
                signal[j, k, bin] = State[j, 0, generator.Equations.States + k];
            }
        }
    }

    private double DenseCost(double duration, int count) =>
        (long)generator.Jets * generator.Equations.States * generator.Equations.Size <= MaxDenseNumbers
        && generator.Norm * duration < 1e30
            ? DensePropagator.Cost(generator, duration, count)
            : double.PositiveInfinity;
}
