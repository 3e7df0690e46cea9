namespace OnlineSme.Simulation;

/// <summary>Hands out numbered shots one call after another, from blocks that are simulated together.</summary>
internal abstract class ShotBlock
{
    private const int MostBufferedSamples = 1 << 23;
    private readonly int _shotLength, _stride, _capacity;
    private readonly double[] _shots;
    private long _first, _next;
    private int _ready;

    protected ShotBlock(int shotLength, int lanes)
    {
        // An odd number of cache lines a shot keeps the lanes from competing for the same cache sets.
        _shotLength = shotLength;
        _stride = (((shotLength + 7) / 8) | 1) * 8;
        _capacity = Math.Clamp(MostBufferedSamples / _stride, 1, lanes);
        _shots = new double[_capacity * _stride];
    }

    /// <summary>The number of the next shot.</summary>
    public long Position
    {
        get => _next;
        set => _next = value;
    }

    public void Next(Span<double> shots)
    {
        if (shots.Length % _shotLength != 0)
        {
            throw new ArgumentException(
                $"A shot has {_shotLength} numbers, and {shots.Length} is no multiple of that.", nameof(shots));
        }

        for (; !shots.IsEmpty; shots = shots[_shotLength..], _next++)
        {
            if (_next >= _first + _ready)
            {
                _first = _next;
                _ready = _capacity;
                Simulate(_first);
            }

            _shots.AsSpan((int)(_next - _first) * _stride, _shotLength).CopyTo(shots);
        }
    }

    /// <summary>Forgets the shots that were simulated ahead.</summary>
    protected void Discard() => _ready = 0;

    /// <summary>Emits every sample of the block whose first lane is the shot of this number.</summary>
    protected abstract void Simulate(long firstShot);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected void Emit<T>(int sample, in T values)
        where T : unmanaged, ILanes<T>
    {
        var lanes = MemoryMarshal.Cast<T, double>(new ReadOnlySpan<T>(in values))[.._capacity];
        double[] shots = _shots;
        int stride = _stride;
        foreach (double value in lanes)
        {
            shots[sample] = value;
            sample += stride;
        }
    }
}
