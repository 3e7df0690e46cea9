using OnlineSme.Detection;
using OnlineSme.Dynamics;

namespace OnlineSme.Simulation;

/// <summary>Simulates blocks of shots by following a <see cref="ShotPlan"/>.</summary>
internal abstract class KetBlock(int shotLength, int lanes) : ShotBlock(shotLength, lanes)
{
    /// <inheritdoc cref="KetBlock{T}"/>
    /// <remarks>Under <c>[spread]</c> each shot has its own plan and only one lane is of use, so there are few.</remarks>
    public static KetBlock Of(
        MonitoredSystem system, RecordFormat record, PieceTable timeline, ulong key, bool bare, bool wide) =>
        system.Spread is not null ? new KetBlock<NativeRegister>(system, record, timeline, key, bare)
        : wide ? new KetBlock<Quad<WideRegister>>(system, record, timeline, key, bare)
        : new KetBlock<Quad<NativeRegister>>(system, record, timeline, key, bare);

    /// <summary>Takes effect at the next shot.</summary>
    public abstract void Follow(ShotPlan plan);
}

/// <inheritdoc/>
/// <param name="system">The equations.</param>
/// <param name="record">The bins of a shot, which is [column, sample].</param>
/// <param name="timeline">Their pieces.</param>
/// <param name="key">Chooses the random numbers.</param>
/// <param name="bare">Whether a shot is instead dY without any detector, followed by its part dW.</param>
internal sealed class KetBlock<T>(MonitoredSystem system, RecordFormat record, PieceTable timeline, ulong key, bool bare)
    : KetBlock((bare ? 2 : 1) * system.Columns.Length * record.Samples, T.Count)
    where T : unmanaged, ILanes<T>
{
    private readonly RecordFormat _record = record;
    private readonly NormalSource<T> _normals = new();
    private readonly LaneArray<T> _kets = new(4 * system.Dimension);

    // By column: dY so far in this bin, the same without its signal, the filter's output, and that at the bin's start.
    private readonly LaneArray<T> _increments = new(system.Columns.Length), _noise = new(system.Columns.Length);
    private readonly LaneArray<T> _filtered = new(system.Columns.Length), _opening = new(system.Columns.Length);
    private readonly LaneArray<T> _signals = new(system.Columns.Length);
    private ShotPlan _plan = null!;
    private int _size, _current;

    // The last substep's second half rotation waits, in case it can be joined to the next one's first.
    private SparseMatrix? _owed;

    private Span<T> Ket => _kets.Span.Slice(_current, _size);

    private Span<T> Spare => _kets.Span.Slice(_size - _current, _size);

    public override void Follow(ShotPlan plan)
    {
        _plan = plan;
        _size = plan.Unravelling.Space.Size;
        Discard();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Simulate(long firstShot)
    {
        Prepare(firstShot);
        Advance(timeline.Before(0));
        for (int sample = 0; sample < _record.Samples; sample++)
        {
            ReadOnlySpan<int> pieces = timeline.Of(sample);
            double early = -(_record.Start + (sample * _record.Dt));
            bool beginsEarly = pieces.IsEmpty || (early > 0 && !timeline.Pieces[pieces[0]].Opens);
            bool running = _record.Timing == RecordTiming.Start ? !beginsEarly : !pieces.IsEmpty;
            Open(beginsEarly ? Math.Min(early, _record.Dt) : 0);
            if (running && _record.Timing == RecordTiming.Start)
            {
                ReadSignals(pieces[0]);
            }

            Advance(pieces);
            if (running && _record.Timing == RecordTiming.End)
            {
                ReadSignals(pieces[^1]);
            }

            Close(sample, running);
        }
    }

    // A mixed initial state is a lottery of kets.
    private void Prepare(long firstShot)
    {
        _normals.Start(key, firstShot);
        _filtered.Span.Clear();
        _current = 0;
        _owed = null;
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
            if (_plan.Detectors[k].LowPass.IsOn)
            {
                _opening.Span[k] = _filtered.Span[k];
            }
        }
    }

    private void Advance(ReadOnlySpan<int> pieces)
    {
        foreach (int piece in pieces)
        {
            Advance(_plan.Pieces[piece]);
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

        for (int k = 0; k < piece.Columns.Length; k++)
        {
            if (piece.Columns[k].Loss > 0 || piece.Columns[k].Residual > 0)
            {
                AddFreshNoise(k, piece);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Rotate(SparseMatrix? rotation)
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

        ref readonly var step = ref piece.Columns[column];
        ref var increment = ref _increments.Span[column];
        increment = T.MultiplyAdd(outcome, step.Signal, increment);
        if (step.Weight > 0)
        {
            ref var filtered = ref _filtered.Span[column];
            filtered = T.MultiplyAdd(outcome, step.Signal * step.Weight, filtered * step.Decay);
        }
        else if (bare || _record.Timing != RecordTiming.Average)
        {
            ref var noise = ref _noise.Span[column];
            noise = T.MultiplyAdd(outcome - mean, step.Signal, noise);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddFreshNoise(int column, PiecePlan piece)
    {
        ref readonly var step = ref piece.Columns[column];
        var fresh = _normals.Next() * step.Loss;
        _increments.Span[column] += fresh;
        _noise.Span[column] += fresh;
        if (step.Weight > 0)
        {
            // A blind detector has no instrument, whose substeps would have let its filter decay.
            ref var filtered = ref _filtered.Span[column];
            filtered *= step.Signal > 0 ? 1 : Math.Pow(step.Decay, piece.Count);
            filtered = T.MultiplyAdd(_normals.Next(), step.Residual, T.MultiplyAdd(fresh, step.LossWeight, filtered));
        }
    }

    // Each column's signal at this instant.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadSignals(int piece)
    {
        Rotate(_owed);
        _owed = null;
        Span<T> ket = Ket, image = Spare;
        for (int k = 0; k < _signals.Length; k++)
        {
            _plan.Signals[piece][k].Apply<T>(ket, image);
            T norm = default, signal = default;
            for (int i = 0; i < ket.Length; i++)
            {
                norm = T.MultiplyAdd(ket[i], ket[i], norm);
                signal = T.MultiplyAdd(ket[i], image[i], signal);
            }

            _signals.Span[k] = signal / norm;
        }
    }

    // A sample taken before the system runs holds white noise alone.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Close(int sample, bool running)
    {
        for (int k = 0; k < _increments.Length; k++)
        {
            Detector detector = _plan.Detectors[k];
            T y = _increments.Span[k];
            if (detector.LowPass.IsOn && running)
            {
                var (increment, start, end) = detector.LowPass.Weights(_record);
                y = T.MultiplyAdd(y, increment, T.MultiplyAdd(_opening.Span[k], start, _filtered.Span[k] * end));
            }
            else if (!detector.LowPass.IsOn && _record.Timing != RecordTiming.Average)
            {
                // The signal at an instant, with the bin's Wiener increment.
                y = running ? T.MultiplyAdd(_signals.Span[k], _record.Dt, _noise.Span[k]) : _noise.Span[k];
            }

            Emit((k * _record.Samples) + sample, detector.Deliver(y));
            if (bare)
            {
                Emit(((_increments.Length + k) * _record.Samples) + sample, _noise.Span[k]);
            }
        }
    }
}
