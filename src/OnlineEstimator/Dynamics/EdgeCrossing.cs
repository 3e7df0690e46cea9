namespace OnlineSme.Dynamics;

/// <summary>
/// What happens where the system starts or a pulse switches: the signals may jump, and a delay's derivative gains an impulse.
/// </summary>
/// <remarks>
/// On the record's clock the state is x(t - delay), so its derivative by the delay is -A x. Between edges that obeys the same
/// equation as any other derivative; at an edge it changes as A does.
/// </remarks>
internal sealed class EdgeCrossing(GeneratorJet generator, Propagator propagator)
{
    private readonly JetMatrix _before = new(generator.Jets, 1, generator.Equations.Size);
    private readonly JetMatrix _after = new(generator.Jets, 1, generator.Equations.Size);
    private readonly List<(double Time, int Bin)> _jumps = [];

    private readonly JetMatrix _sizes =
        new(generator.Jets, 1 + generator.Equations.System.Edges.Length, generator.Equations.System.Columns.Length);

    /// <summary>When the signals jumped, on the system's clock, and in which bin; -1 is before the record.</summary>
    public IReadOnlyList<(double Time, int Bin)> Jumps => _jumps;

    /// <summary>Each column's part in a jump, or its derivative.</summary>
    public ReadOnlySpan<double> Size(int jump, int jet) => _sizes.Row(jet, jump);

    /// <summary>Begins with the initial state, while the generator holds the system's first instant.</summary>
    public void Start(int bin)
    {
        _jumps.Clear();
        _before.Data.Clear();
        Leave(0, bin);
    }

    /// <summary>False where the model is undefined. It leaves the generator at the edge.</summary>
    public bool Cross(double edge, int bin)
    {
        generator.OnRecordClock = false;
        if (!generator.Load(Math.BitDecrement(edge)))
        {
            return false;
        }

        // The jump's own derivatives are those at a fixed time of the system's clock.
        propagator.ReadRate(_before);
        Shift(_before, 1);
        propagator.ReadRate(_before);
        if (!generator.Load(edge))
        {
            return false;
        }

        Leave(edge, bin);
        return true;
    }

    private void Leave(double edge, int bin)
    {
        int states = generator.Equations.States;
        propagator.ReadRate(_after);
        Shift(_after, -1);
        generator.OnRecordClock = true;
        bool jumped = false;
        for (int jet = 0; jet < generator.Jets; jet++)
        {
            Span<double> size = _sizes.Row(jet, _jumps.Count);
            TensorPrimitives.Subtract(_after.Row(jet, 0)[states..], _before.Row(jet, 0)[states..], size);
            jumped |= size.ContainsAnyExcept(0);
        }

        if (jumped)
        {
            _jumps.Add((edge, bin));
        }
    }

    private void Shift(JetMatrix rate, double sign)
    {
        for (int jet = 1; jet < generator.Jets; jet++)
        {
            Lanes.AddScaled(
                rate.Row(0, 0)[..generator.Equations.States], sign * generator.DelaySlope(jet), propagator.State.Row(jet, 0));
        }
    }
}
