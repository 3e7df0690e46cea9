namespace OnlineSme.Simulation;

/// <summary>
/// Standard normal numbers for a block of shots. Each shot has its own xoshiro256+ stream, keyed by the seed and the
/// shot's number, so that a shot does not depend on which block or lane computes it.
/// </summary>
internal sealed class NormalSource<T>
    where T : unmanaged, ILanes<T>
{
    private const int Rows = 16;
    private readonly ulong[] _state = new ulong[4 * T.Count];
    private readonly LaneArray<T> _rows = new(Rows);
    private int _used;

    /// <summary>Lane i continues with the start of the stream of shot <paramref name="firstShot"/> + i.</summary>
    public void Start(ulong key, long firstShot)
    {
        for (int lane = 0; lane < T.Count; lane++)
        {
            for (int word = 0; word < 4; word++)
            {
                _state[(word * T.Count) + lane] = RandomBits.Of(key, firstShot + lane, word);
            }
        }

        _used = Rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly T Next()
    {
        if (_used == Rows)
        {
            RandomBits.FillNormal(_state, _rows.Scalars);
            _used = 0;
        }

        return ref _rows.Span[_used++];
    }
}

/// <summary>The generators behind the simulators.</summary>
internal static class RandomBits
{
    private const ulong Golden = 0x9E3779B97F4A7C15;
    private const ulong One = 0x3FF0000000000000;

    /// <summary>A key for one use of a seed; neighbouring seeds and uses give unrelated keys.</summary>
    public static ulong Key(ulong seed, int use) => Mix(Mix(seed + Golden) + (Golden * (ulong)(use + 1)));

    /// <summary>The <paramref name="word"/>th random word of item <paramref name="index"/> under a key.</summary>
    public static ulong Of(ulong key, long index, int word) =>
        Mix(Mix(key + (Golden * (ulong)(word + 1))) ^ Mix((ulong)index * Golden));

    /// <summary>Uniform on (0, 1).</summary>
    public static double Uniform(ulong key, long index, int word) => Math.ScaleB((Of(key, index, word) >> 12) + 0.5, -52);

    /// <summary>Box and Muller's transform. <paramref name="state"/> is [4, lane], <paramref name="rows"/> [2 k, lane].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void FillNormal(Span<ulong> state, Span<double> rows)
    {
        var words = MemoryMarshal.Cast<ulong, Vector<ulong>>(state);
        var output = MemoryMarshal.Cast<double, Vector<double>>(rows);
        int width = words.Length / 4;

        // Separate passes keep the dependency chains short, so that the processor overlaps many of them.
        for (int v = 0; v < width; v++)
        {
            var (s0, s1, s2, s3) = (words[v], words[width + v], words[(2 * width) + v], words[(3 * width) + v]);
            for (int i = v; i < output.Length; i += width)
            {
                output[i] = Vector.AsVectorDouble(s0 + s3);
                var shifted = s1 << 17;
                s2 ^= s0;
                s3 ^= s1;
                s1 ^= s2;
                s0 ^= s3;
                s2 ^= shifted;
                s3 = (s3 << 45) | (s3 >> 19);
            }

            (words[v], words[width + v], words[(2 * width) + v], words[(3 * width) + v]) = (s0, s1, s2, s3);
        }

        for (int row = 0; row < output.Length; row += 2 * width)
        {
            for (int i = row; i < row + width; i++)
            {
                output[i] = Radius(Vector.AsVectorUInt64(output[i]));
            }
        }

        for (int row = 0; row < output.Length; row += 2 * width)
        {
            for (int i = row; i < row + width; i++)
            {
                // The half angle, uniform on [-pi/2, pi/2), needs no range reduction.
                var half = (OneToTwo(Vector.AsVectorUInt64(output[i + width])) - new Vector<double>(1.5)) * Math.PI;
                var x = half * half;
                var sin = half * Step(Step(Step(Step(Step(Step(new(1 / 6227020800.0), x, -1 / 39916800.0), x, 1 / 362880.0),
                    x, -1 / 5040.0), x, 1 / 120.0), x, -1 / 6.0), x, 1);
                var cos = Step(Step(Step(Step(Step(Step(new(1 / 479001600.0), x, -1 / 3628800.0), x, 1 / 40320.0),
                    x, -1 / 720.0), x, 1 / 24.0), x, -0.5), x, 1);
                var radius = output[i];
                output[i] = radius * Step(sin * -2, sin, 1);
                output[i + width] = (radius + radius) * sin * cos;
            }
        }
    }

    // SplitMix64's finaliser.
    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    // sqrt(-2 log u) for u = 2^e m uniform on (0, 1], with log m = 2 atanh((m - 1) / (m + 1)) good to 1e-9.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Radius(Vector<ulong> bits)
    {
        const ulong SqrtHalf = 0x3FE6A09E667F3BCD, TwoTo52 = 0x4330000000000000;
        var u = Vector.AsVectorUInt64(new Vector<double>(2) - OneToTwo(bits)) + new Vector<ulong>(One - SqrtHalf);
        var exponent = Vector.AsVectorDouble((u >> 52) | new Vector<ulong>(TwoTo52)) - new Vector<double>((1L << 52) + 1023);
        var m = Vector.AsVectorDouble((u & new Vector<ulong>((1UL << 52) - 1)) + new Vector<ulong>(SqrtHalf));
        var s = (m - Vector<double>.One) / (m + Vector<double>.One);
        var x = s * s;
        var series = Step(Step(Step(Step(new(-4 / 9.0), x, -4 / 7.0), x, -4 / 5.0), x, -4 / 3.0), x, -4);
        return Vector.SquareRoot(Vector.MultiplyAddEstimate(s, series, exponent * -1.3862943611198906));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> OneToTwo(Vector<ulong> bits) => Vector.AsVectorDouble((bits >> 12) | new Vector<ulong>(One));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Step(Vector<double> sum, Vector<double> x, double next) =>
        Vector.MultiplyAddEstimate(sum, x, new Vector<double>(next));
}
