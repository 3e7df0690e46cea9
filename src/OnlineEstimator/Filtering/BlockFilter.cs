namespace OnlineSme.Filtering;

/// <summary>Takes what the filter finds in each shot.</summary>
internal interface IFilterSums
{
    /// <summary>A shot brings, for each column, the sums over its bins of e, e^2, e^4 and e times the e before.</summary>
    const int InnovationMoments = 4;

    /// <summary>Whether the shots' log-likelihoods are wanted; a logarithm for each bin is dear.</summary>
    bool NeedsLikelihoods { get; }

    /// <summary>The findings are the score, the information's lower triangle, and each column's innovation moments.</summary>
    void Add(ReadOnlySpan<double> findings, int setting, int bins, double logLikelihood);

    /// <summary>Counts a shot that the model's noise cannot have produced.</summary>
    void AddWild();
}

/// <summary>The quantum filter with its derivatives, for a block of one setting's shots.</summary>
internal abstract class BlockFilter
{
    /// <summary>Turns a shot's samples into the plan's bins. True when the block is full.</summary>
    public abstract bool Buffer(ReadOnlySpan<double> shot, FilterPlan plan);

    /// <summary>Filters the buffered shots, and adds them to the sums in their order.</summary>
    public abstract void Flush(FilterPlan plan, IFilterSums totals);
}

/// <inheritdoc/>
/// <remarks>
/// After each bin rho is divided by its trace, which is the bin's likelihood relative to white noise. The traces of its
/// derivatives are then the bin's score. The shot's score is their sum, and as they are martingale differences, the sum of
/// their outer products estimates the Fisher information with far less scatter than the shot's own score would.
/// </remarks>
internal sealed class BlockFilter<T>(FilterEquations system, int setting, int copies = 1) : BlockFilter
    where T : unmanaged, ILanes<T>
{
    private const int Moments = IFilterSums.InnovationMoments;
    private readonly int _columns = system.Full.Columns.Length, _parameters = system.Parameters, _size = copies * system.Size;
    private readonly int[] _diagonal =
        [.. Enumerable.Range(0, copies).SelectMany(copy => system.Reduced.Diagonal.Select(i => (copy * system.Size) + i))];

    private readonly LaneArray<T> _state = new((1 + system.Parameters) * copies * system.Size);
    private readonly LaneArray<T> _mapped = new((1 + system.Parameters + system.Columns) * copies * system.Size);
    private readonly LaneArray<T> _u = new(system.Full.Columns.Length), _previous = new(system.Full.Columns.Length);
    private readonly LaneArray<T> _binScore = new(system.Parameters);
    private readonly LaneArray<T> _findings =
        new((system.Parameters * (system.Parameters + 3) / 2) + (Moments * system.Full.Columns.Length));

    // The last bin's trace, the sum of u^2, and a number that turns negative once the series cannot be trusted.
    private readonly LaneArray<T> _trace = new(1), _energy = new(1), _margin = new(1);
    private readonly double[] _logLikelihoods = new double[T.Count];

    // [bin, column] sums of samples, or for a white record [bin, 1 + moved, column].
    private LaneArray<T> _sums;
    private LaneArray<T> _polynomials, _readoutSlopes;
    private double[] _whiteShot = [];
    private MapStepper<T>? _stepper;
    private MixedMapper<T>? _mapper;
    private int _buffered;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Buffer(ReadOnlySpan<double> shot, FilterPlan plan)
    {
        if (plan.White is { } white)
        {
            Whiten(shot, white);
            return ++_buffered == T.Count;
        }

        int[] merging = plan.Merging;
        if (_sums.Length < merging.Length * _columns)
        {
            _sums = new(merging.Length * _columns);
        }

        var sums = _sums.Scalars;
        for (int k = 0; k < _columns; k++)
        {
            var samples = system.Record.KeptSamples(shot, k);
            for (int b = 0, at = (k * T.Count) + _buffered; b < merging.Length; b++, at += _columns * T.Count)
            {
                double sum = 0;
                foreach (double sample in samples[..merging[b]])
                {
                    sum += sample;
                }

                sums[at] = sum;
                samples = samples[merging[b]..];
            }
        }

        return ++_buffered == T.Count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Flush(FilterPlan plan, IFilterSums totals)
    {
        if (_buffered == 0)
        {
            return;
        }

        Begin(plan);
        int moved = plan.White?.Moved.Length ?? 0, stride = (1 + moved) * _columns;
        int[] movedBy = plan.White?.Moved ?? [];
        for (int b = 0; b < plan.Bins.Length; b++)
        {
            Span<T> record = _sums.Span.Slice(b * stride, stride);
            Innovate(plan.Bins[b], record[.._columns]);
            if (plan.Bins[b] is SeriesMap series)
            {
                Expand(series, movedBy, record[_columns..]);
            }
            else if (plan.Bins[b] is MixedMap mixed)
            {
                Normalise((_mapper ??= new(system)).Apply(mixed, _u.Span, _state.Span, _mapped.Span), 1);
            }
            else
            {
                Step((SteppedMap)plan.Bins[b], movedBy, record[_columns..]);
            }

            for (int m = 0; m < moved; m++)
            {
                _binScore.Span[plan.White!.Moved[m]] += T.Of(plan.White.JacobianSlopes[m] / plan.Bins.Length);
            }

            Accumulate();
            for (int lane = 0; lane < _buffered && totals.NeedsLikelihoods; lane++)
            {
                _logLikelihoods[lane] += Math.Log(_trace.Scalars[lane]);
            }
        }

        Report(plan, totals);
        _buffered = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Whiten(ReadOnlySpan<double> shot, IWhiteRecord white)
    {
        int bins = white.Bins.Samples, rows = (1 + white.Moved.Length) * _columns;
        if (_whiteShot.Length != rows * bins)
        {
            _whiteShot = new double[rows * bins];
            _sums = new(rows * bins);
        }

        white.Load(shot, _whiteShot);
        var lanes = _sums.Scalars;
        for (int row = 0; row < rows; row++)
        {
            for (int b = 0, at = (row * T.Count) + _buffered; b < bins; b++, at += rows * T.Count)
            {
                lanes[at] = _whiteShot[(row * bins) + b];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Expand(SeriesMap map, int[] moved, ReadOnlySpan<T> slopes)
    {
        if (_polynomials.Length < map.Terms.Count)
        {
            _polynomials = new(map.Terms.Count);
        }

        var top = map.Terms.Evaluate<T>(_u.Span, _polynomials.Span);
        map.Apply<T>(_polynomials.Span, _state.Span, _mapped.Span[..(moved.Length > 0 ? _mapped.Length : _state.Length)]);
        if (moved.Length > 0)
        {
            FollowRecord(moved, slopes);
        }

        Normalise(top, map.LastTerm);
    }

    // Unlike a series, steps hold neither the readout nor the white noise's density, so their derivatives are added here.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Step(SteppedMap map, ReadOnlySpan<int> moved, ReadOnlySpan<T> slopes)
    {
        Span<int> fitted = stackalloc int[map.Readout.Length];
        Span<T> u = _u.Span, mapped = _mapped.Span[.._state.Length], score = _binScore.Span;
        if (!fitted.IsEmpty && _readoutSlopes.Length != fitted.Length * _columns)
        {
            _readoutSlopes = new(fitted.Length * _columns);
        }

        for (int m = 0; m < fitted.Length; m++)
        {
            var (a, k, shift, stretch) = map.Readout[m];
            fitted[m] = a;
            _readoutSlopes.Span.Slice(m * _columns, _columns).Clear();
            _readoutSlopes.Span[(m * _columns) + k] = T.MultiplyAdd(u[k], stretch, T.Of(shift));
        }

        ReadOnlySpan<int> parameters = fitted.IsEmpty ? moved : fitted;
        slopes = fitted.IsEmpty ? slopes : _readoutSlopes.Span;
        _state.Span.CopyTo(mapped);
        (_stepper ??= new(_size, 1 + _parameters, _columns)).Apply(map, u, parameters, slopes, mapped);
        Normalise(default, 0);
        for (int m = 0; m < parameters.Length; m++)
        {
            score[parameters[m]] += T.Of(fitted.IsEmpty ? 0 : map.Readout[m].Stretch);
            for (int k = 0; k < _columns; k++)
            {
                score[parameters[m]] -= u[k] * slopes[(m * _columns) + k];
            }
        }
    }

    // The chain rule through u, given du / d theta as [moved, column].
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FollowRecord(int[] moved, ReadOnlySpan<T> slopes)
    {
        Span<T> mapped = _mapped.Span;
        for (int m = 0; m < moved.Length; m++)
        {
            for (int k = 0; k < _columns; k++)
            {
                Span<T> total = mapped.Slice((1 + moved[m]) * _size, _size), byRecord = mapped[((1 + _parameters + k) * _size)..];
                for (int i = 0; i < total.Length; i++)
                {
                    total[i] = T.MultiplyAdd(slopes[(m * _columns) + k], byRecord[i], total[i]);
                }
            }
        }
    }

    private void Begin(FilterPlan plan)
    {
        for (int i = 0; i < _state.Length; i++)
        {
            _state.Scalars.Slice(i * T.Count, T.Count).Fill(plan.FirstState[i]);
        }

        _findings.Span.Clear();
        _previous.Span.Clear();
        _energy.Span.Clear();
        _margin.Scalars.Fill(1);
        Array.Clear(_logLikelihoods);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Innovate(BinMap map, ReadOnlySpan<T> sums)
    {
        Span<T> u = _u.Span, previous = _previous.Span, moments = _findings.Span[^(Moments * _columns)..];
        T energy = default;
        for (int k = 0; k < u.Length; k++, moments = moments[Moments..])
        {
            u[k] = map.Detectors.Length == 0 ? sums[k] : map.Detectors[k].Recover(sums[k]);
            energy = T.MultiplyAdd(u[k], u[k], energy);
            var e = map.Innovation<T>(k, _state.Span, u[k]);
            var square = e * e;
            moments[0] += e;
            moments[1] += square;
            moments[2] = T.MultiplyAdd(square, square, moments[2]);
            moments[3] = T.MultiplyAdd(e, previous[k], moments[3]);
            previous[k] = e;
        }

        _energy.Span[0] += energy;
        _margin.Span[0] = T.Min(_margin.Span[0], T.Of(FilterPlan.LongestRecord(u.Length, map.Signal)) - energy);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Normalise(in T top, double lastTerm)
    {
        Span<T> state = _state.Span, mapped = _mapped.Span, score = _binScore.Span;
        int n = _size;
        int[] diagonal = _diagonal;
        T trace = default;
        foreach (int i in diagonal)
        {
            trace += mapped[i];
        }

        _trace.Span[0] = trace;
        _margin.Span[0] = T.Min(T.Min(_margin.Span[0], trace), T.MultiplyAdd(top, -lastTerm * lastTerm, trace * trace));
        var inverse = T.Of(1) / trace;
        for (int i = 0; i < n; i++)
        {
            state[i] = mapped[i] * inverse;
        }

        for (int a = 0, at = n; a < score.Length; a++, at += n)
        {
            T change = default;
            foreach (int i in diagonal)
            {
                change += mapped[at + i];
            }

            score[a] = change * inverse;
            for (int i = 0; i < n; i++)
            {
                state[at + i] = (mapped[at + i] - (state[i] * change)) * inverse;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accumulate()
    {
        Span<T> findings = _findings.Span, score = _binScore.Span;
        for (int a = 0, at = _parameters; a < score.Length; a++)
        {
            findings[a] += score[a];
            for (int b = 0; b <= a; b++, at++)
            {
                findings[at] = T.MultiplyAdd(score[a], score[b], findings[at]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Report(FilterPlan plan, IFilterSums totals)
    {
        Span<double> findings = stackalloc double[_findings.Length], all = _findings.Scalars;
        for (int lane = 0; lane < _buffered; lane++)
        {
            double energy = _energy.Scalars[lane];
            bool tame = _margin.Scalars[lane] > 0 && energy <= plan.MostEnergy;
            for (int i = 0; i < findings.Length; i++)
            {
                findings[i] = all[(i * T.Count) + lane];
                tame &= Math.Abs(findings[i]) < 1e150;
            }

            if (tame)
            {
                totals.Add(findings, setting, plan.Bins.Length, _logLikelihoods[lane] - (energy / 2) + plan.LogJacobian);
            }
            else
            {
                totals.AddWild();
            }
        }
    }
}
