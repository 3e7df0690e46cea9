using OnlineSme.Detection;

namespace OnlineSme.Simulation;

/// <summary>Turns a simulated record at baseband, in fine cells, into delivered samples without their offsets.</summary>
internal sealed class DetectorBank
{
    // Cells in a filter's detail and in a carrier's cycle, and the most in a sample. Errors fall with the square of a cell.
    private const double CellsPerDetail = 8, CellsPerCycle = 4;
    private const int MostCellsPerSample = 8, MostCells = 1 << 23;

    // The generator fills pairs of rows of this many lanes, whatever the processor.
    private const int NoiseLanes = 8;

    private readonly RecordFormat _record;
    private readonly Converter[] _converters;
    private readonly double[] _gains, _timing;
    private readonly SimulatedChannel[] _channels;
    private readonly ulong _key;
    private readonly double[] _cells, _normals;

    /// <param name="coefficients">The system at its parameters.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="key">That of the system's own random numbers.</param>
    /// <param name="earlier">One for other parameters, whose tables may still serve.</param>
    public DetectorBank(Coefficients coefficients, RecordFormat record, ulong key, DetectorBank? earlier)
    {
        MonitoredSystem system = coefficients.System;
        double[] slots = coefficients.At(1e-9 * record.Dt), delays = system.Delays(slots);
        Detector[] detectors = [.. system.Converters.Select(each => Detector.Of(system.Columns[each.Column], record, slots))];
        _record = record;
        _converters = system.Converters;
        _key = RandomBits.Key(key, 0);
        _gains = [.. detectors.Select(detector => detector.Gain)];
        _timing = [.. delays, .. detectors.Select(detector => detector.LowPass.Tau)];
        if (earlier is not null && _timing.SequenceEqual(earlier._timing))
        {
            (_channels, Cells, _cells, _normals) = (earlier._channels, earlier.Cells, earlier._cells, earlier._normals);
            return;
        }

        var channels = _converters.Index().Where(each => !each.Item.IsQ).Select(each => (
            Response: new SampleResponse(each.Item.Path, record, detectors[each.Index].LowPass),
            Lag: delays[each.Item.FirstColumn] - delays[0],
            each.Item.FirstColumn)).ToList();
        double wanted = channels.Max(each => Math.Max(
            record.Dt * Math.Max(CellsPerDetail / each.Response.Detail, CellsPerCycle * Math.Abs(each.Response.Path.Carrier)),
            each.Lag != 0 || (record.Timing != RecordTiming.Average && !each.Response.IsFiltered) ? MostCellsPerSample : 1));
        int perSample = (int)Math.Clamp(Math.Ceiling(wanted), 1, MostCellsPerSample);
        if (channels.Max(each => Math.Abs(each.Lag)) * perSample > MostCells * record.Dt)
        {
            throw new ArgumentException($"The channels' delays are too far apart to simulate at {coefficients}.");
        }

        _channels =
            [.. channels.Select(each => new SimulatedChannel(each.Response, record, perSample, each.Lag, each.FirstColumn))];
        int first = _channels.Min(channel => channel.FirstCell), end = _channels.Max(channel => channel.EndCell);
        Array.ForEach(_channels, channel => channel.Origin = -first);
        Cells = new(record.Dt / perSample, end - first, record.Start - delays[0] + (first * record.Dt / perSample));
        _cells = new double[2 * system.Columns.Length * Cells.Samples];
        _normals = new double[((_channels.Sum(channel => channel.Normals) / (2 * NoiseLanes)) + 1) * 2 * NoiseLanes];
    }

    /// <summary>The bins to simulate, on the system's clock.</summary>
    public RecordFormat Cells { get; }

    /// <inheritdoc cref="ShotPlan.Work"/>
    public double Work => _channels.Sum(channel => channel.Work);

    /// <summary>Fills one shot, [converter, sample], from the next of a bare block.</summary>
    public void Next(ShotBlock block, Span<double> shot)
    {
        Span<ulong> state = stackalloc ulong[4 * NoiseLanes];
        for (int word = 0; word < state.Length; word++)
        {
            state[word] = RandomBits.Of(_key, block.Position, word);
        }

        RandomBits.FillNormal(state, _normals);
        block.Next(_cells);
        Span<double> signal = _cells.AsSpan(0, _cells.Length / 2), noise = _cells.AsSpan(_cells.Length / 2), normals = _normals;
        TensorPrimitives.Subtract(signal, noise, signal);
        for (int k = 0, channel = 0; k < _converters.Length; k++)
        {
            if (!_converters[k].IsQ)
            {
                _channels[channel].Deliver(signal, noise, Cells.Samples, normals, shot[(k * _record.Samples)..]);
                normals = normals[_channels[channel++].Normals..];
            }

            Span<double> samples = shot.Slice(k * _record.Samples, _record.Samples);
            TensorPrimitives.Multiply(samples, _gains[k], samples);
        }
    }
}
