using System.Diagnostics.CodeAnalysis;
using System.Runtime.Intrinsics;
using MathNet.Numerics.Distributions;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>Simulates the records of a model's stochastic master equation. For one thread at a time.</summary>
/// <remarks>
/// The n-th shot depends only on the seed, the setting, n and the parameters in force: not on how calls are chunked,
/// nor, beyond rounding, on the processor. Different seeds or settings give independent streams.
/// Under <c>[spread]</c>, every shot has its own independent draws.
/// </remarks>
public sealed class Simulator
{
    // The random words of a shot before this one seed its noise and choose its initial ket.
    private const int FirstDrawWord = 5;

    // Shots with their own draws cannot share a plan or a block, and take about this many times longer.
    private const double DrawnWork = 10;

    private readonly Model _model;
    private readonly int _setting;
    private readonly double _resolution;
    private readonly ulong _key;
    private readonly bool _wide;
    private readonly SpreadPoint? _draws;
    private Coefficients _undrawn;
    private Source? _source;

    // Those that depend on time, for a direct record; otherwise all.
    private double[]? _offsets;
    private double[] _theta = [];

    /// <summary>Prepares to simulate one setting.</summary>
    /// <param name="model">The model.</param>
    /// <param name="theta">The true parameters, in the model's order. They may lie outside the box.</param>
    /// <param name="seed">Any number.</param>
    /// <param name="setting">An index of <see cref="Model.Settings"/>.</param>
    /// <exception cref="ArgumentException">The model is undefined at these parameters.</exception>
    /// <exception cref="ModelException">The model is too stiff to simulate at these parameters.</exception>
    public Simulator(Model model, ReadOnlySpan<double> theta, ulong seed, int setting = 0)
        : this(model, theta, seed, setting, ShotPlan.DefaultResolution, Vector512.IsHardwareAccelerated)
    {
    }

    internal Simulator(Model model, ReadOnlySpan<double> theta, ulong seed, int setting, double resolution, bool wide)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.HasReadout)
        {
            throw new ArgumentException("A [readout] has no records; use a ReadoutSimulator.");
        }

        var coefficients = new Coefficients(model, setting, theta);
        _model = model;
        _setting = setting;
        _resolution = resolution;
        _key = RandomBits.Key(seed, setting);
        _wide = wide;
        _draws = coefficients.System.Spread is null ? null : new(coefficients.System);
        MoveTo(coefficients, theta);
    }

    /// <summary>A measure of the work for 32 shots, in units of a few nanoseconds.</summary>
    internal double Work { get; private set; }

    /// <summary>Changes the true parameters from the very next shot on. If it throws, the old ones stay in force.</summary>
    /// <exception cref="ArgumentException">The model is undefined at these parameters.</exception>
    /// <exception cref="ModelException">The model is too stiff to simulate at these parameters.</exception>
    public void SetParameters(ReadOnlySpan<double> theta)
    {
        if (!theta.SequenceEqual(_theta))
        {
            MoveTo(new Coefficients(_model, _setting, theta), theta);
        }
    }

    /// <summary>
    /// Fills a whole number of shots, each of <see cref="Model.ShotLength"/> numbers: [column, sample], as delivered.
    /// </summary>
    /// <exception cref="ArgumentException">The length is no multiple of a shot's.</exception>
    /// <exception cref="ModelException">The model is too stiff to simulate at a shot's draws.</exception>
    public void Next(Span<double> shots)
    {
        int length = _model.ShotLength;
        if (shots.Length % length != 0)
        {
            throw new ArgumentException(
                $"A shot has {length} numbers, and {shots.Length} is no multiple of that.", nameof(shots));
        }

        for (; !shots.IsEmpty; shots = shots[length..])
        {
            if (_draws is not null)
            {
                Follow(NextDraws(_draws));
            }

            if (_source!.Detectors is { } detectors)
            {
                detectors.Next(_source.Block, shots[..length]);
            }
            else
            {
                _source.Block.Next(shots[..length]);
            }

            if (_offsets is not null)
            {
                TensorPrimitives.Add(shots[..length], _offsets, shots[..length]);
            }
        }
    }

    [MemberNotNull(nameof(_undrawn))]
    private void MoveTo(Coefficients coefficients, ReadOnlySpan<double> theta)
    {
        Follow(coefficients);
        _undrawn = coefficients;
        _theta = theta.ToArray();
        _draws?.MoveTo(theta);
    }

    private Coefficients NextDraws(SpreadPoint point)
    {
        double[] normals = [.. _undrawn.System.Spread!.Draws.Select(draw =>
            Normal.InvCDF(0, 1, RandomBits.Uniform(_key, _source!.Block.Position, FirstDrawWord + draw.Index)))];
        return point.Draw(normals)
            ? _undrawn.Drawn(point.Point)
            : throw new ArgumentException($"The model is undefined at {_undrawn}.");
    }

    private void Follow(Coefficients coefficients)
    {
        MonitoredSystem system = coefficients.System;
        double[]? offsets = system is { IsDirect: true, MovingOffsets: null } ? null : coefficients.Offsets();
        DetectorBank? detectors = system.IsDirect ? null : new(coefficients, _model.Record, _key, _source?.Detectors);
        RecordFormat bins = detectors?.Cells ?? _model.Record;
        bool same = _source is not null && bins == (_source.Detectors?.Cells ?? bins);
        PieceTable timeline = same ? _source!.Timeline : new(system, bins);
        var plan = new ShotPlan(coefficients, bins, timeline, _resolution, bare: !system.IsDirect);
        KetBlock block = same ? _source!.Block : KetBlock.Of(system, bins, timeline, _key, !system.IsDirect, _wide);
        block.Position = _source?.Block.Position ?? 0;
        block.Follow(plan);
        _source = new(timeline, block, detectors);
        _offsets = offsets;
        Work = (system.Spread is null ? 1 : DrawnWork) * (plan.Work + (detectors?.Work ?? 0));
    }

    // A delay moves the bins on the system's clock, so these may change with the parameters.
    private sealed record Source(PieceTable Timeline, KetBlock Block, DetectorBank? Detectors);
}
