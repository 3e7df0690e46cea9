using System.Numerics;
using OnlineSme.Numerics;

namespace OnlineSme.Models;

/// <summary>A constant <paramref name="Value"/> times the real coefficient in <paramref name="Slot"/>.</summary>
internal readonly record struct Term<T>(int Slot, T Value);

/// <summary>A nonzero element of an operator on the Hilbert space.</summary>
internal readonly record struct OperatorEntry(int Row, int Column, Complex Value);

/// <summary>One column of the record.</summary>
/// <param name="SignalMap">
/// C rho = c rho + rho c^+, with c = sqrt(efficiency) exp(-i phase) L, so that dY = Tr[C rho] dt + dW.
/// </param>
/// <param name="Gain">The slot of the gain.</param>
/// <param name="Offset">The slot of the offset.</param>
/// <param name="ResponseTime">The slot of the low-pass filter's time constant, or null without a filter.</param>
internal sealed record MonitoredColumn(Term<SparseMatrix>[] SignalMap, int Gain, int Offset, int? ResponseTime)
{
    /// <summary>The index of its channel in <see cref="MonitoredSystem.Channels"/>.</summary>
    public int Channel { get; init; }

    /// <summary>The slot of this column's own efficiency: half the channel's, for each quadrature of a heterodyne.</summary>
    public int Efficiency { get; init; }

    /// <summary>c = sqrt(efficiency) exp(-i phase) L.</summary>
    public Term<OperatorEntry[]>[] Operator { get; init; } = [];
}

/// <summary>
/// One setting's master equation, as sums of constant real matrices with scalar coefficients f(theta, t).
/// </summary>
/// <remarks>
/// A density matrix is a vector of d * d reals in an orthonormal Hermitian basis. Element i * d + j is rho_ii for i = j,
/// sqrt(2) Re rho_ij for i &lt; j, and sqrt(2) Im rho_ji for i &gt; j.
/// </remarks>
internal sealed class MonitoredSystem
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

    /// <summary>The times t &gt; 0 at which a <c>box</c> switches, ascending and distinct.</summary>
    public required double[] Edges { get; init; }

    /// <summary>Whether any coefficient changes with time between the edges.</summary>
    public required bool VariesSmoothly { get; init; }
}
