using System.Runtime.Intrinsics;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>Simulates the records of a model's stochastic master equation. For one thread at a time.</summary>
/// <remarks>
/// The n-th shot depends only on the seed, the setting, n and the parameters in force: not on how calls are chunked,
/// nor, beyond rounding, on the processor. Different seeds or settings give independent streams.
/// </remarks>
public sealed class Simulator
{
    private readonly Model _model;
    private readonly int _setting;
    private readonly double _resolution;
    private readonly PieceTable _timeline;
    private readonly KetBlock _block;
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
        var coefficients = new Coefficients(model, setting, theta);
        _model = model;
        _setting = setting;
        _resolution = resolution;
        _timeline = new PieceTable(coefficients.System, model.Record);
        ulong key = RandomBits.Key(seed, setting);
        _block = wide
            ? new KetBlock<Quad<WideRegister>>(model, _timeline, key)
            : new KetBlock<Quad<NativeRegister>>(model, _timeline, key);
        Follow(coefficients, theta);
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
            Follow(new Coefficients(_model, _setting, theta), theta);
        }
    }

    /// <summary>
    /// Fills a whole number of shots, each of <see cref="Model.ShotLength"/> numbers: [column, sample], as delivered.
    /// </summary>
    /// <exception cref="ArgumentException">The length is no multiple of a shot's.</exception>
    public void Next(Span<double> shots) => _block.Next(shots);

    private void Follow(Coefficients coefficients, ReadOnlySpan<double> theta)
    {
        var plan = new ShotPlan(coefficients, _model.Record, _timeline, _resolution);
        _block.Follow(plan);
        _theta = theta.ToArray();
        Work = plan.Work;
    }
}
