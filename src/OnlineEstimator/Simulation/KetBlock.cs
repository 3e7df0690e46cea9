using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using OnlineSme.Models;

namespace OnlineSme.Simulation;

/// <summary>Simulates blocks of shots by following a <see cref="ShotPlan"/>.</summary>
internal abstract class KetBlock(int shotLength, int lanes) : ShotBlock(shotLength, lanes)
{
    /// <summary>Takes effect at the next shot.</summary>
    public abstract void Follow(ShotPlan plan);
}

/// <inheritdoc/>
internal sealed class KetBlock<T>(Model model, Timeline timeline, ulong key) : KetBlock(model.ShotLength, T.Count)
    where T : unmanaged, IShotLanes<T>
{
    private readonly RecordFormat _record = model.Record;
    private readonly NormalSource<T> _normals = new();
    private readonly LaneArray<T> _kets = new(4 * model.Systems.Max(system => system.Dimension));

    // By column: dY so far in this bin, the same without its signal, the filter's output, and that at the bin's start.
    private readonly LaneArray<T> _increments = new(model.Columns.Count), _noise = new(model.Columns.Count);
    private readonly LaneArray<T> _filtered = new(model.Columns.Count), _opening = new(model.Columns.Count);
    private ShotPlan _plan = null!;
    private int _size, _current;

    // The last substep's second half rotation waits, in case it can be joined to the next one's first.
    private KetMap? _owed;

    private Span<T> Ket => _kets.Span.Slice(_current, _size);

    private Span<T> Spare => _kets.Span.Slice(_size - _current, _size);

    public override void Follow(ShotPlan plan)
    {
        (_plan, _size) = (plan, plan.Unravelling.Space.Size);
        Discard();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Simulate(long firstShot)
    {
        Prepare(firstShot);
        var order = timeline.Order;
        int[] starts = timeline.SampleStarts;
        foreach (int piece in order[..starts[0]])
        {
            Advance(_plan.Pieces[piece]);
        }

        bool average = _record.Timing == RecordTiming.Average;
        for (int sample = 0; sample < _record.Samples; sample++)
        {
            var pieces = order[starts[sample]..starts[sample + 1]];
            double early = -(_record.Start + (sample * _record.Dt));
            bool beginsEarly = early > Timeline.Rounding * _record.Dt;
            Open(beginsEarly ? Math.Min(early, _record.Dt) : 0);
            if (_record.Timing == RecordTiming.Start && !beginsEarly)
            {
                Glimpse(pieces[0], _opening.Span);
            }

            foreach (int piece in pieces)
            {
                Advance(_plan.Pieces[piece]);
            }

            if (average)
            {
                CloseAverage(sample);
                continue;
            }

            if (_record.Timing == RecordTiming.End && !pieces.IsEmpty)
            {
                Glimpse(pieces[^1], _opening.Span);
            }

            CloseInstant(sample, _record.Timing == RecordTiming.Start ? !beginsEarly : !pieces.IsEmpty);
        }
    }

    // A mixed initial state is a lottery of kets.
    private void Prepare(long firstShot)
    {
        _normals.Start(key, firstShot);
        _filtered.Span.Clear();
        (_current, _owed) = (0, null);
        double[][] kets = _plan.Unravelling.Space.InitialKets;
        Span<double> weights = stackalloc double[kets.Length];
        for (int k = 0; k < kets.Length; k++)
        {
            weights[k] = TensorPrimitives.SumOfSquares<double>(kets[k]);
        }

        double total = TensorPrimitives.Sum<double>(weights);
        for (int lane = 0; lane < T.Count; lane++)
        {
            int chosen = 0;
            double draw = total * RandomBits.Uniform(key, firstShot + lane, 4);
            while (chosen < kets.Length - 1 && draw > weights[chosen])
            {
                draw -= weights[chosen++];
            }

            for (int i = 0; i < _size; i++)
            {
                _kets.Scalars[(i * T.Count) + lane] = kets[chosen][i] / Math.Sqrt(weights[chosen]);
            }
        }
    }

    // Starts a bin, of which the given time lies before t = 0 and holds only white noise.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Open(double early)
    {
        Span<T> increments = _increments.Span, noise = _noise.Span;
        for (int k = 0; k < increments.Length; k++)
        {
            noise[k] = increments[k] = early > 0 ? _normals.Next() * Math.Sqrt(early) : default;
            if (_plan.ResponseTimes[k] > 0)
            {
                _opening.Span[k] = _filtered.Span[k];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Advance(PiecePlan piece)
    {
        int[] columns = _plan.Unravelling.JumpColumns;
        for (int i = 0; i < piece.Count; i++)
        {
            var step = piece.Substeps[piece.Substeps.Length == 1 ? 0 : i];
            bool joined = step.Whole is not null && _owed == step.Before;
            Rotate(joined ? step.Whole : _owed);
            Rotate(joined ? null : step.Before);
            _owed = step.After;
            for (int turn = 0; turn < columns.Length; turn++)
            {
                int j = (i & 1) == 0 ? turn : columns.Length - 1 - turn;
                Measure(step.Instruments[j], columns[j], piece);
            }
        }

        for (int k = 0; k < piece.Detectors.Length; k++)
        {
            if (piece.Detectors[k].Loss > 0 || piece.Detectors[k].Residual > 0)
            {
                AddFreshNoise(k, piece);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Rotate(KetMap? rotation)
    {
        if (rotation is not null)
        {
            rotation.Apply<T>(Ket, Spare);
            _current = _size - _current;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Measure(Instrument instrument, int column, PiecePlan piece)
    {
        var ket = Ket;
        instrument.Draw<T>(ket, _normals.Next(), out var outcome, out var mean, out var rescale);
        instrument.Apply<T>(ket, outcome, rescale, Spare);
        _current = _size - _current;
        if (column < 0)
        {
            return;
        }

        ref readonly var detector = ref piece.Detectors[column];
        ref var increment = ref _increments.Span[column];
        increment = T.MultiplyAdd(outcome, detector.Signal, increment);
        if (detector.Weight > 0)
        {
            ref var filtered = ref _filtered.Span[column];
            filtered = T.MultiplyAdd(outcome, detector.Signal * detector.Weight, filtered * detector.Decay);
        }
        else if (_record.Timing != RecordTiming.Average)
        {
            ref var noise = ref _noise.Span[column];
            noise = T.MultiplyAdd(outcome - mean, detector.Signal, noise);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddFreshNoise(int column, PiecePlan piece)
    {
        ref readonly var detector = ref piece.Detectors[column];
        var fresh = _normals.Next() * detector.Loss;
        _increments.Span[column] += fresh;
        _noise.Span[column] += fresh;
        if (detector.Weight > 0)
        {
            // A blind detector has no instrument, whose substeps would have let its filter decay.
            ref var filtered = ref _filtered.Span[column];
            filtered *= detector.Signal > 0 ? 1 : Math.Pow(detector.Decay, piece.Count);
            filtered = T.MultiplyAdd(_normals.Next(), detector.Residual, T.MultiplyAdd(fresh, detector.LossWeight, filtered));
        }
    }

    // Each column's signal at this instant, or the output of its filter.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Glimpse(int piece, Span<T> signals)
    {
        Rotate(_owed);
        _owed = null;
        Span<T> ket = Ket, image = Spare;
        for (int k = 0; k < signals.Length; k++)
        {
            _plan.Signals[piece][k].Apply<T>(ket, image);
            T norm = default, signal = default;
            for (int i = 0; i < ket.Length; i++)
            {
                norm = T.MultiplyAdd(ket[i], ket[i], norm);
                signal = T.MultiplyAdd(ket[i], image[i], signal);
            }

            signals[k] = _plan.ResponseTimes[k] > 0 ? _filtered.Span[k] : signal * T.Reciprocal(norm);
        }
    }

    // The filter's equation tau dF = dY - F dt gives the integral of its output F over the bin.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CloseAverage(int sample)
    {
        var increments = _increments.Span;
        for (int k = 0; k < increments.Length; k++)
        {
            double tau = _plan.ResponseTimes[k];
            var y = tau > 0 ? T.MultiplyAdd(_opening.Span[k] - _filtered.Span[k], tau, increments[k]) : increments[k];
            Emit((k * _record.Samples) + sample, T.MultiplyAdd(y, _plan.Gains[k], T.Of(_plan.Offsets[k])));
        }
    }

    // A filter's output holds its own noise; an unfiltered signal gets the bin's Wiener increment.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CloseInstant(int sample, bool started)
    {
        for (int k = 0; k < _noise.Length; k++)
        {
            bool filtered = _plan.ResponseTimes[k] > 0;
            var y = !filtered ? _noise.Span[k] : started ? default : _increments.Span[k];
            y = started ? T.MultiplyAdd(_opening.Span[k], _record.Dt, y) : y;
            Emit((k * _record.Samples) + sample, T.MultiplyAdd(y, _plan.Gains[k], T.Of(_plan.Offsets[k])));
        }
    }
}
