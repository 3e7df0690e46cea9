using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Filtering;

/// <summary>One setting's real detector, undone at one value of the parameters. For one thread.</summary>
/// <remarks>
/// With y the samples less their offsets, over their gains, and W the whiteners,
/// <code>
/// u = W (y - E[y]) + E[the ideal bins].
/// </code>
/// So the mean and the detector's noise are exactly an ideal record's, whatever a filter or a carrier's image does to the
/// signal's edges. Only the state's noise, which is slow, is taken to pass as it would into ideal bins.
/// </remarks>
internal sealed class WhiteRecord : IWhiteRecord
{
    // The relative step in a response time, for the whitener's derivative.
    private const double Step = 1e-5;

    private readonly Model _model;
    private readonly WhiteBins _bins;
    private readonly (int Converter, int Column)[] _channels;
    private readonly Mixer _mixer;
    private readonly double[] _offsets, _perGain;

    // In the whiteners' layout, channel after channel: W E[y], and room for W y and for its change.
    private readonly double[] _expected, _white, _change, _shifted, _samples;

    // What u and its derivatives hold whatever the shot: [1 + moved, column, bin].
    private readonly double[] _fixed;

    // For each of Moved and each channel: the matrix by which it mixes W y, and the rate of the response time.
    private readonly (double II, double QI, double QQ, double Tau)[,] _rates;
    private readonly Whitener?[] _slower;

    /// <param name="model">The model.</param>
    /// <param name="setting">The delivered record.</param>
    /// <param name="theta">The parameters, with those of <see cref="GainParameters"/>.</param>
    /// <param name="responses">One for each channel.</param>
    /// <param name="bins">Their whiteners.</param>
    /// <param name="shape">See <see cref="GainParameters.Shape"/>.</param>
    public WhiteRecord(
        Model model, SettingModel setting, double[] theta, SampleResponse[] responses, WhiteBins bins, double[] shape)
    {
        MonitoredSystem system = setting.System;
        _model = model;
        _bins = bins;
        _channels = [.. system.Converters.Index().Where(each => !each.Item.IsQ).Select(each => (each.Index, each.Item.Column))];
        _mixer = GainParameters.Mixer(model, theta, shape);
        double[][] jet = new FilterEquations(system, model.Record).Jet(theta, 1e-9 * model.Record.Dt);
        Detector DetectorOf(int k, int part) => Detector.Of(system.Columns[system.Converters[k].Column], model.Record, jet[part]);
        _perGain = [.. system.Converters.Select((_, k) => 1 / DetectorOf(k, 0).Gain)];
        double[][] offsets = OffsetRecord.Delivered(system, model.Record, theta)
            ?? throw new ModelException("an offset is undefined there. Narrow the bounds.");
        _offsets = _perGain.All(double.IsFinite) ? offsets[0] : throw new ModelException("a gain is zero there.");

        Width = (int)Math.Round(bins.Bins.Dt / model.Record.Dt);
        Bins = bins.Bins with { Start = bins.Bins.Start - system.Delays(jet[0])[0] };
        DelaySlopes = [.. jet[1..].Select(slopes => system.Delays(slopes)[0])];
        Efficiencies = [.. bins.Whiteners.SelectMany((each, c) => Enumerable.Repeat(bins.Gains[c] * bins.Gains[c], each.Parts))];
        _samples = new double[model.ShotLength];
        _white = new double[bins.Whiteners.Sum(each => each.Length)];
        _change = new double[_white.Length];
        _shifted = new double[_white.Length];

        // Where the bins are ideal as they are, the two means cancel.
        bool ideal = !system.IsShaped
            && system.Columns.All(column => column.ResponseTime is null && column.Delay == system.Columns[0].Delay);
        BinMeans? means = ideal ? null : new(setting, bins.Bins, theta);
        int own = theta.Length - GainParameters.Count(model);
        bool Moves(int a) => a >= own || (!ideal && setting.Equations.DynamicParameters.Contains(a))
            || system.Converters.Where((_, k) => DetectorOf(k, 1 + a).Gain != 0 || OffsetRecord.DependsOn(system, k, a)).Any();
        Moved = [.. Enumerable.Range(0, theta.Length).Where(Moves)];
        _expected = means is null ? new double[_white.Length] : Whiten(means.Delivered(0), new double[_white.Length]);
        _fixed = [.. Moved.Select(a => 1 + a).Prepend(0)
            .SelectMany(part => Fixed(part, means, part == 0 ? null : offsets[part]))];

        _rates = new (double, double, double, double)[Moved.Length, _channels.Length];
        _slower = new Whitener?[_channels.Length];
        JacobianSlopes = new double[Moved.Length];
        for (int c = 0, gains = own; c < _channels.Length; gains += GainParameters.Count(responses[c++].Path))
        {
            int k = _channels[c].Converter;
            Whitener whitener = bins.Whiteners[c];
            double tau = DetectorOf(k, 0).LowPass.Tau, jacobian = whitener.LogJacobian(bins.Dropped);
            foreach (var (m, a) in Moved.Index())
            {
                double gain = -DetectorOf(k, 1 + a).Gain * _perGain[k];
                double slower = tau > 0 ? DetectorOf(k, 1 + a).LowPass.Tau / (tau * Step) : 0;
                var rate = _rates[m, c] = (a - gains) switch
                {
                    var which when which < 0 || which >= GainParameters.Count(responses[c].Path) => (gain, 0, gain, slower),
                    0 => (-1, 0, -1, 0),
                    1 => (0, -theta[gains + 2], -1, 0),
                    _ => (0, -1, 0, 0),
                };
                if (slower != 0)
                {
                    _slower[c] ??= whitener.With(
                        new(responses[c].Path, model.Record, new(tau * (1 + Step)), responses[c].Slices));
                    JacobianSlopes[m] += slower * (_slower[c]!.LogJacobian(bins.Dropped) - jacobian);
                }

                JacobianSlopes[m] += Bins.Samples * (rate.II + (whitener.Parts == 2 ? rate.QQ : 0));
            }

            double size = Math.Sqrt(_mixer.Gains[k] * _mixer.Gains[responses[c].Path.Heterodyne ? k + 1 : k]);
            LogJacobian += jacobian + (Bins.Samples * whitener.Parts * Math.Log(Math.Abs(_perGain[k]) / size));
        }
    }

    public RecordFormat Bins { get; }

    public double[] DelaySlopes { get; }

    public double[] Efficiencies { get; }

    public int[] Moved { get; }

    public double LogJacobian { get; }

    public double[] JacobianSlopes { get; }

    public int Width { get; }

    private int Length => Efficiencies.Length * Bins.Samples;

    public void Load(ReadOnlySpan<double> shot, Span<double> u)
    {
        TensorPrimitives.Subtract(shot, _offsets, _samples);
        Whiten(AtGainOne(_samples), _white);
        _fixed.CopyTo(u);
        for (int c = 0, at = 0; c < _channels.Length; at += _bins.Whiteners[c++].Length)
        {
            Whitener whitener = _bins.Whiteners[c];
            Span<double> white = _white.AsSpan(at, whitener.Length), change = _change.AsSpan(at, whitener.Length);
            Add(c, white, (1, 0, 1), u);
            for (int m = 0; m < Moved.Length; m++)
            {
                Add(c, white, (_rates[m, c].II, _rates[m, c].QI, _rates[m, c].QQ), u[((1 + m) * Length)..]);
            }

            if (_slower[c] is { } slower)
            {
                TensorPrimitives.Subtract(white, _expected.AsSpan(at, whitener.Length), white);
                whitener.Change(slower, white, change);
                for (int m = 0; m < Moved.Length; m++)
                {
                    Add(c, change, (_rates[m, c].Tau, 0, _rates[m, c].Tau), u[((1 + m) * Length)..]);
                }
            }
        }
    }

    private double[] Fixed(int part, BinMeans? means, double[]? offsets)
    {
        double[] samples = means?.Delivered(part) ?? new double[_samples.Length], u = new double[Length];
        Lanes.AddScaled(offsets is null ? [] : AtGainOne(offsets), 1, samples);
        Whiten(samples, _change);
        for (int c = 0, at = 0; c < _channels.Length; at += _bins.Whiteners[c++].Length)
        {
            Add(c, _change.AsSpan(at), (-1, 0, -1), u);
        }

        for (int column = 0; column < Efficiencies.Length && means is not null; column++)
        {
            Lanes.AddScaled(means.Ideal(part, column), Math.Sqrt(Efficiencies[column]), u.AsSpan(column * Bins.Samples));
        }

        return u;
    }

    private double[] AtGainOne(double[] samples)
    {
        for (int k = 0; k < _perGain.Length; k++)
        {
            Span<double> column = samples.AsSpan(k * _model.Record.Samples, _model.Record.Samples);
            TensorPrimitives.Multiply(column, _perGain[k], column);
        }

        _mixer.Undo(samples);
        return samples;
    }

    private double[] Whiten(double[] samples, double[] white)
    {
        int length = _model.Record.Samples;
        for (int c = 0, at = 0; c < _channels.Length; at += _bins.Whiteners[c++].Length)
        {
            int k = _channels[c].Converter;
            Span<double> second = _model.Converters[k].Path.Heterodyne ? samples.AsSpan((k + 1) * length, length) : [];
            _bins.Whiteners[c].Apply(samples.AsSpan(k * length, length), second, white.AsSpan(at));
        }

        return white;
    }

    // Adds a triangular matrix times a channel's [bin, part] to [column, bin].
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(int channel, ReadOnlySpan<double> white, (double II, double QI, double QQ) matrix, Span<double> u)
    {
        int parts = _bins.Whiteners[channel].Parts, count = matrix == default ? 0 : Bins.Samples;
        if (_bins.Shifts is { } shifts && count > 0)
        {
            shifts[channel].Apply(white[.._bins.Whiteners[channel].Length], parts, _shifted);
            white = _shifted;
        }

        white = white[(_bins.Dropped * parts)..];
        u = u[(_channels[channel].Column * Bins.Samples)..];
        for (int b = 0; b < count; b++)
        {
            u[b] += matrix.II * white[b * parts];
            if (parts == 2)
            {
                u[count + b] += (matrix.QI * white[2 * b]) + (matrix.QQ * white[(2 * b) + 1]);
            }
        }
    }
}
