using System.Collections.Concurrent;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Random;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>Simulates the results of a model's <c>[readout]</c>. For one thread at a time.</summary>
public sealed class ReadoutSimulator
{
    // Means of more shots than this are drawn from the normal law with their exact mean and covariance.
    private const long MostDrawnSingly = 10_000;

    private readonly Model _model;
    private readonly ReadoutModel[] _settings;
    private readonly Random _random;
    private ConcurrentDictionary<double[], Outcomes> _known = new(PointTable.Comparer);
    private double[] _theta = [];

    /// <summary>Prepares to simulate any setting and controls.</summary>
    /// <param name="model">The model.</param>
    /// <param name="theta">The true parameters, in the model's order. They may lie outside the box.</param>
    /// <param name="seed">Any number. The same seed and calls give the same results.</param>
    /// <exception cref="ArgumentException">The model has no <c>[readout]</c>, or another number of parameters.</exception>
    public ReadoutSimulator(Model model, ReadOnlySpan<double> theta, ulong seed)
    {
        ArgumentNullException.ThrowIfNull(model);
        var box = new ParameterBox(model.Parameters);
        _model = model.HasReadout ? model : throw new ArgumentException("The model has no [readout]; use a Simulator.");
        _settings = [.. model.Readouts.Select(readout => new ReadoutModel(readout, box))];
        _random = RandomOf(seed);
        SetParameters(theta);
    }

    /// <summary>Another stream at the same parameters, which shares what either has worked out.</summary>
    internal ReadoutSimulator(ReadoutSimulator like, ulong seed)
    {
        _model = like._model;
        _settings = like._settings;
        _known = like._known;
        _theta = like._theta;
        _random = RandomOf(seed);
    }

    /// <summary>Changes the true parameters for the shots to come.</summary>
    /// <exception cref="ArgumentException">There are too few or too many.</exception>
    public void SetParameters(ReadOnlySpan<double> theta)
    {
        _theta = theta.Length == _model.Parameters.Count
            ? theta.ToArray()
            : throw new ArgumentException(Invariant($"The model has {_model.Parameters.Count} parameters, not {theta.Length}."));
        _known = new(PointTable.Comparer);
    }

    /// <summary>Fills whole rows, each one number or I and Q, that are all taken at one point.</summary>
    /// <param name="controls">One value for each of <see cref="Model.Controls"/>.</param>
    /// <param name="rows">Takes [row, column].</param>
    /// <param name="setting">An index of <see cref="Model.Settings"/>.</param>
    /// <param name="averages">The number of shots that each row is the mean of.</param>
    /// <exception cref="ArgumentException">A control is not allowed, or the model is undefined there.</exception>
    /// <exception cref="ModelException">The model is too stiff to simulate.</exception>
    public void Next(ReadOnlySpan<double> controls, Span<double> rows, int setting = 0, long averages = 1)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(averages, 1);
        ArgumentOutOfRangeException.ThrowIfNotEqual(rows.Length % _model.ShotLength, 0, nameof(rows));
        Outcomes outcomes = At(controls, setting);
        double noise = outcomes.Noise / Math.Sqrt(averages);
        for (int at = 0; at < rows.Length; at += _model.ShotLength)
        {
            Complex level = averages <= MostDrawnSingly ? MeanOfDraws(outcomes, averages) : NormalMean(outcomes, averages);
            rows[at] = level.Real + Normal.Sample(_random, 0, noise);
            if (_model.ShotLength == 2)
            {
                rows[at + 1] = level.Imaginary + Normal.Sample(_random, 0, noise);
            }
        }
    }

    internal Outcomes At(ReadOnlySpan<double> controls, int setting)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(setting);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(setting, _settings.Length);
        var point = new double[1 + _model.Controls.Count];
        point[0] = setting;
        if (_model.AdmitControls(controls, point.AsSpan(1)) is string fault)
        {
            throw new ArgumentException($"Cannot simulate: {fault}.");
        }

        if (!_known.TryGetValue(point, out Outcomes? outcomes))
        {
            _known = _known.Count < ModelLimits.Points ? _known : new(PointTable.Comparer);
            _known[point] = outcomes = Outcomes.At(_settings[setting], _theta, point[1..]);
        }

        return outcomes;
    }

    private static Xoshiro256StarStar RandomOf(ulong seed) => new((int)(seed ^ ((seed >> 32) * 0x9E3779B1)), threadSafe: false);

    private Complex MeanOfDraws(Outcomes outcomes, long count)
    {
        Complex sum = 0;
        for (long shot = 0; shot < count; shot++)
        {
            double left = _random.NextDouble();
            int k = 0;
            while (k < outcomes.Chances.Length - 1 && (left -= outcomes.Chances[k]) >= 0)
            {
                k++;
            }

            sum += outcomes.Levels[k];
        }

        return sum / count;
    }

    private Complex NormalMean(Outcomes outcomes, long count)
    {
        Complex mean = outcomes.Mean;
        return outcomes.Levels.Zip(outcomes.Chances).Aggregate(
            mean, (sum, each) => sum + ((each.First - mean) * Normal.Sample(_random, 0, Math.Sqrt(each.Second / count))));
    }
}
