using System.Runtime.Intrinsics;

namespace OnlineSme.Filtering;

/// <summary>Runs the exact filter of every setting at one value of the parameters, and adds what it finds to some sums.</summary>
internal sealed class ShotFilter
{
    private readonly Model _model;
    private readonly FilterEquations[] _systems;
    private readonly BlockFilter?[] _blocks;
    private readonly ParameterBox _box;
    private readonly bool _wide;
    private readonly Func<int, double[], int?, IWhiteRecord>? _whiten;

    /// <param name="model">The model.</param>
    /// <param name="wide">Whether to use AVX-512; by default, where there is hardware for it.</param>
    /// <param name="whiten">
    /// If given, makes the source of each plan's bins from the setting, the parameters and, where the caller fixes the
    /// merging, the samples in a bin. It may throw a <see cref="ModelException"/>, as a plan does.
    /// </param>
    public ShotFilter(Model model, bool? wide = null, Func<int, double[], int?, IWhiteRecord>? whiten = null)
    {
        _model = model;
        _whiten = whiten;
        _systems = [.. model.Systems.Select(system => new FilterEquations(system, model.Record))];
        _blocks = new BlockFilter?[_systems.Length];
        _box = new(model.Parameters);
        _wide = wide ?? Vector512.IsHardwareAccelerated;
    }

    /// <summary>One for each setting.</summary>
    public FilterPlan[] Plans { get; private set; } = [];

    /// <summary>A factor on the numbers that the plans may hold together.</summary>
    public double Allowance { get; set; } = 1;

    /// <summary>Moves to other parameters; nothing may be buffered. If it throws, nothing has changed.</summary>
    /// <param name="theta">The parameters.</param>
    /// <param name="merging">For each setting, the samples in each merged bin; null chooses them.</param>
    /// <exception cref="ModelException">The filter cannot be made accurate there.</exception>
    public void MoveTo(double[] theta, int[][]? merging = null)
    {
        int budget = (int)(Allowance * 2 * FilterPlan.MostNumbers / _systems.Length);
        Plans = [.. _systems.Select((system, i) => system.Full.Spread is null
            ? new FilterPlan(system, theta, merging?[i], budget, _whiten?.Invoke(i, theta, merging?[i][0]))
            : Mixture.Plan(_model, i, system, theta, merging?[i], budget))];

        // A mixture's state grows and shrinks with its nodes.
        if (Plans.Any(plan => plan.Copies > 1))
        {
            Array.Clear(_blocks);
        }
    }

    /// <summary>
    /// Moves to the parameters, or just inside the bounds if the model is undefined on them. Returns where it went.
    /// </summary>
    /// <inheritdoc cref="MoveTo"/>
    public double[] MoveNear(double[] theta, int[][]? merging = null)
    {
        try
        {
            MoveTo(theta, merging);
        }
        catch (ModelException) when (!_box.Inside(theta).SequenceEqual(theta))
        {
            MoveTo(theta = _box.Inside(theta), merging);
        }

        return theta;
    }

    /// <summary>Buffers a shot as delivered, and filters its setting's block once that is full.</summary>
    public void Add(ReadOnlySpan<double> shot, int setting, IFilterSums totals)
    {
        var system = _systems[setting];
        var block = _blocks[setting] ??= _wide
            ? new BlockFilter<Quad<WideRegister>>(system, setting, Plans[setting].Copies)
            : new BlockFilter<Quad<NativeRegister>>(system, setting, Plans[setting].Copies);
        if (block.Buffer(shot, Plans[setting]))
        {
            block.Flush(Plans[setting], totals);
        }
    }

    /// <summary>
    /// Filters all that is buffered. A shot's result does not depend on its block, so this changes no later sum.
    /// </summary>
    public void Flush(IFilterSums totals)
    {
        for (int setting = 0; setting < _blocks.Length; setting++)
        {
            _blocks[setting]?.Flush(Plans[setting], totals);
        }
    }
}
