namespace OnlineSme.Models;

/// <summary>A constant <paramref name="Value"/> times the real coefficient in <paramref name="Slot"/>.</summary>
internal readonly record struct Term<T>(int Slot, T Value);

/// <summary>A nonzero element of an operator on the Hilbert space.</summary>
internal readonly record struct OperatorEntry(int Row, int Column, Complex Value);

/// <summary>An entry of a real linear map: <paramref name="Value"/> times the coefficient in <paramref name="Slot"/>.</summary>
internal readonly record struct MapEntry(int Row, int Column, int Slot, double Value)
{
    /// <summary>In place of a slot, for an entry without a coefficient.</summary>
    public const int Constant = -1;
}

/// <summary>One quadrature that is measured. Without a carrier, it is one column of the record.</summary>
/// <param name="SignalMap">C_k, in the notation of <see cref="MonitoredSystem"/>.</param>
/// <param name="Gain">The slot of the gain.</param>
/// <param name="Offset">The slot of the offset.</param>
/// <param name="ResponseTime">The slot of the low-pass filter's time constant, or null without a filter.</param>
internal sealed record MonitoredColumn(Term<SparseMatrix>[] SignalMap, int Gain, int Offset, int? ResponseTime)
{
    /// <summary>The index of its channel in <see cref="MonitoredSystem.Channels"/>.</summary>
    public int Channel { get; init; }

    /// <summary>The slot of this column's own efficiency: half the channel's, for each quadrature of a heterodyne.</summary>
    public int Efficiency { get; init; }

    /// <summary>The slot of its channel's delay, or null without one.</summary>
    public int? Delay { get; init; }

    /// <summary>c = sqrt(efficiency) exp(-i phase) L.</summary>
    public Term<OperatorEntry[]>[] Operator { get; init; } = [];
}

/// <summary>
/// One setting's stochastic master equation, as sums of constant real matrices with scalar coefficients f(theta, t).
/// </summary>
/// <remarks>
/// <code>
/// d rho = Lin rho dt + sum_k (C_k rho - s_k rho) dW_k     the state, given the record so far; rho(0) is the initial state
/// dY_k  = s_k dt + dW_k,   s_k = Tr[C_k rho]              column k's record and signal; independent dW_k of variance dt
/// Lin rho = -i [H, rho] + sum_L (L rho L^+ - {L^+ L, rho} / 2)       over the dissipators and the channels, with hbar = 1
/// C_k rho = c_k rho + rho c_k^+,   c_k = sqrt(efficiency) exp(-i phase) L_k
/// </code>
/// Times are in the model's unit, H in radians per that unit, and dY in its square root. The notation throughout is:
/// theta, the p parameters; x, the m numbers of a shot in working units (or, beside a box, a point in unit coordinates);
/// mu = E[x], the mean record; G = d mu / d theta, p x m; z = B x, a shot's k coordinates in the score basis; N, the shots;
/// I-hat, the information of one shot; Sigma-hat, the covariance of its score; V-hat, that of sqrt(N) times the estimate.
///
/// A density matrix is a vector of d * d reals in an orthonormal Hermitian basis. Element i * d + j is rho_ii for i = j,
/// sqrt(2) Re rho_ij for i &lt; j, and sqrt(2) Im rho_ji for i &gt; j.
/// </remarks>
internal sealed record MonitoredSystem
{
    /// <summary>The Hilbert space's dimension d.</summary>
    public required int Dimension { get; init; }

    public int StateSize => Dimension * Dimension;

    public required ScalarProgram Coefficients { get; init; }

    /// <summary>The Lindblad generator, with every channel's L in full.</summary>
    public required Term<SparseMatrix>[] Generator { get; init; }

    /// <summary>H on the Hilbert space; empty if there is none.</summary>
    public Term<OperatorEntry[]>[] Hamiltonian { get; init; } = [];

    /// <summary>The jump operators that nobody monitors.</summary>
    public Term<OperatorEntry[]>[][] Dissipators { get; init; } = [];

    /// <summary>Each channel's L, without its efficiency and phase.</summary>
    public Term<OperatorEntry[]>[][] Channels { get; init; } = [];

    /// <summary>Hermitian and of trace 1. Rounding in typed numbers may leave an eigenvalue as low as -0.002.</summary>
    public required Term<double[]>[] InitialState { get; init; }

    public required MonitoredColumn[] Columns { get; init; }

    /// <summary>The columns of a delivered shot.</summary>
    public required Converter[] Converters { get; init; }

    /// <summary>
    /// Where any offset depends on t, every converter's offset; the columns' own are then 0. It is kept apart so that the
    /// dynamics do not look time-dependent.
    /// </summary>
    public ScalarProgram? MovingOffsets { get; init; }

    /// <summary>What is drawn afresh for each shot, or null.</summary>
    public Spread? Spread { get; init; }

    /// <summary>The length of theta together with a shot's draws.</summary>
    public int PointLength => Coefficients.DrawPlace(Spread is null ? 0 : Spread.Draws[^1].Index + 1);

    /// <summary>Whether a carrier or a <c>filter</c> mixes different times into a sample.</summary>
    public bool IsShaped => Converters.Any(converter => converter.Path.HasCarrier || converter.Path.Filter is not null);

    /// <summary>Whether every sample is simply one column's bin, on the system's own clock.</summary>
    public bool IsDirect => !IsShaped && Columns.All(column => column.Delay is null);

    public bool Calibrates => Converters.Any(converter => converter.Path.Calibrate);

    /// <summary>Whether the detectors do no more than multiply by a gain and add a constant.</summary>
    public bool IsIdeal => IsDirect && !Calibrates && MovingOffsets is null && Columns.All(column => column.ResponseTime is null);

    /// <summary>The times t &gt; 0 at which a <c>box</c> switches, ascending and distinct.</summary>
    public required double[] Edges { get; init; }

    /// <summary>Whether any coefficient changes with time between the edges.</summary>
    public required bool VariesSmoothly { get; init; }

    /// <summary>Whether a slot depends on any parameter.</summary>
    public bool IsFitted(int slot) => Enumerable.Range(0, Coefficients.Parameters).Any(a => Coefficients.DependsOn(slot, a));

    /// <summary>Each column's delay, given the coefficients.</summary>
    public double[] Delays(double[] slots) => [.. Columns.Select(column => column.Delay is int slot ? slots[slot] : 0)];

    /// <summary>The same system with each quadrature recorded directly: no delay, carrier, filter or moving offset.</summary>
    public MonitoredSystem AtBaseband() => this with
    {
        Columns = [.. Columns.Select(column => column with { Delay = null })],
        Converters = Converter.Of(Columns.Select(_ => new ChannelPath("", false, 0, null, false))),
        MovingOffsets = null,
    };

    /// <summary>The coefficients at t = 0, for reading gains and offsets.</summary>
    public double[] SlotsAtStart(ReadOnlySpan<double> theta)
    {
        var slots = new double[Coefficients.Slots];
        Coefficients.CreateEvaluator().Evaluate(theta, 0, slots);
        return slots;
    }
}
