using System.Runtime.Intrinsics;

namespace OnlineSme.Detection;

/// <summary>Like weighted sums of a column's kept samples, one after another.</summary>
/// <param name="Weights">Those of one sum.</param>
/// <param name="First">The kept sample at which the first sum begins. Each begins where the last has ended.</param>
/// <param name="Count">How many sums there are.</param>
/// <param name="Place">Where the first goes in the working column.</param>
internal sealed record Comb(double[] Weights, int First, int Count, int Place);

/// <summary>
/// Demodulates a converter's samples, block by block, so that all later work is at the envelope's rate. Immutable and shared.
/// </summary>
/// <remarks>
/// The result is [I of each block, Q of each block, the offsets' own directions]. The map is orthonormal, so white noise stays
/// white. The model's mean goes through the same map, so the image at twice the carrier causes no bias.
/// </remarks>
internal sealed class Decimator
{
    public const int MostOffsets = 16;

    private readonly RecordFormat _record;

    // About a block's middle, the cosine and the sine are orthogonal. Each block is then turned by the carrier's phase there.
    private readonly AlignedMatrix _waves;
    private readonly double[] _cos, _sin;
    private readonly (double Cos, double Sin) _norms, _lastNorms;

    // The blocks whose padded width lies within the kept samples.
    private readonly int _inner;

    // The first offset's weights in those blocks, a row for each.
    private readonly AlignedMatrix _firstOffset;

    /// <param name="carrier">In cycles per time unit.</param>
    /// <param name="record">The delivered bins.</param>
    /// <param name="width">The samples in a block, at least 2. The last block also takes those that are left over.</param>
    /// <param name="offsets">Further rows of kept samples, orthonormal among themselves and to the blocks.</param>
    public Decimator(double carrier, RecordFormat record, int width, double[][] offsets)
    {
        _record = record;
        Carrier = carrier;
        Width = width;
        Offsets = offsets;
        Blocks = record.Kept / width;
        int last = (Blocks - 1) * width;
        (double[] cos, double[] sin, _norms) = Waves(width);
        (double[] lastCos, double[] lastSin, _lastNorms) = Waves(record.Kept - last);
        Combs =
        [
            new(cos, 0, Blocks - 1, 0), new(sin, 0, Blocks - 1, Blocks),
            new(lastCos, last, 1, Blocks - 1), new(lastSin, last, 1, (2 * Blocks) - 1),
            .. offsets.Select((row, i) => new Comb(row, 0, 1, (2 * Blocks) + i)),
        ];
        _waves = new(2, width);
        cos.CopyTo(_waves.Row(0));
        sin.CopyTo(_waves.Row(1));
        _inner = Math.Clamp(1 + (int)Math.Floor((double)(record.Kept - _waves.Stride) / width), 0, Blocks - 1);
        _firstOffset = new(offsets.Length > 0 ? (_inner + 3) & -4 : 0, width);
        for (int b = 0; b < _inner && offsets.Length > 0; b++)
        {
            offsets[0].AsSpan(b * width, width).CopyTo(_firstOffset.Row(b));
        }

        Complex[] phases = [.. Enumerable.Range(0, Blocks).Select(b => SampleResponse.Phase(carrier, record, Middle(b)))];
        _cos = [.. phases.Select(phase => phase.Real)];
        _sin = [.. phases.Select(phase => phase.Imaginary)];
    }

    public double Carrier { get; }

    public int Width { get; }

    public int Blocks { get; }

    public double[][] Offsets { get; }

    public int Length => (2 * Blocks) + Offsets.Length;

    /// <summary>The map, up to <see cref="Turn"/>.</summary>
    public Comb[] Combs { get; }

    /// <summary>The fewest samples that tell a carrier from its image.</summary>
    public static double ShortestBlock(double carrier, RecordFormat record) =>
        Math.Max(2, 1 / Math.Abs(Math.IEEERemainder(2 * carrier * record.Dt, 1)));

    /// <summary>The middle of a block, as the number of a delivered sample.</summary>
    public double Middle(int block) =>
        _record.DropFirst + (((block * Width) + (block < Blocks - 1 ? (block + 1) * Width : _record.Kept) - 1) / 2.0);

    /// <summary>x = scale P samples, for doubles or 16-bit counts.</summary>
    public void Apply<TSample>(ReadOnlySpan<TSample> samples, Span<double> x, double scale = 1)
        where TSample : unmanaged, INumber<TSample>
    {
        if (Vector512.IsHardwareAccelerated)
        {
            Sum<WideRegister, TSample>(samples, x);
        }
        else
        {
            Sum<NativeRegister, TSample>(samples, x);
        }

        Turn(x);
        TensorPrimitives.Multiply(x, scale, x);
    }

    /// <summary>P^T x: the samples of least energy that give x.</summary>
    public double[] Expand(ReadOnlySpan<double> x)
    {
        double[] sums = x.ToArray(), samples = new double[_record.Kept];
        Turn(sums, back: true);
        foreach (var (weights, first, count, place) in Combs)
        {
            for (int i = 0; i < count; i++)
            {
                Lanes.AddScaled(weights, sums[place + i], samples.AsSpan(first + (i * weights.Length)));
            }
        }

        return samples;
    }

    /// <summary>Takes the carrier's phase out of the sums of <see cref="Combs"/>, or puts it back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Turn(Span<double> x, bool back = false)
    {
        Span<double> real = x[..Blocks], imaginary = x.Slice(Blocks, Blocks);
        double sign = back ? -1 : 1;
        int b = 0;
        for (; b <= Blocks - Vector<double>.Count; b += Vector<double>.Count)
        {
            Vector<double> u = new(real[b..]), v = new(imaginary[b..]), cos = new(_cos, b);
            Vector<double> sin = sign * new Vector<double>(_sin, b);
            ((u * cos) + (v * sin)).CopyTo(real[b..]);
            ((v * cos) - (u * sin)).CopyTo(imaginary[b..]);
        }

        for (; b < Blocks; b++)
        {
            double u = real[b], v = imaginary[b];
            real[b] = (u * _cos[b]) + (v * sign * _sin[b]);
            imaginary[b] = (v * _cos[b]) - (u * sign * _sin[b]);
        }
    }

    /// <summary>For each block, the a for which Re[a exp(2 pi i carrier t)] fits its samples best.</summary>
    public Complex[] Envelope(ReadOnlySpan<double> x)
    {
        double[] sums = x.ToArray();
        Turn(sums, back: true);
        for (int b = 0; b < Blocks; b++)
        {
            sums[b] /= Norms(b).Cos;
            sums[Blocks + b] /= Norms(b).Sin;
        }

        Turn(sums);
        return [.. Enumerable.Range(0, Blocks).Select(b => new Complex(sums[b], sums[Blocks + b]))];
    }

    /// <summary>The lengths of a block's cosine and sine.</summary>
    public (double Cos, double Sin) Norms(int block) => block < Blocks - 1 ? _norms : _lastNorms;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sum<T, TSample>(ReadOnlySpan<TSample> samples, Span<double> x)
        where T : unmanaged, IRegister<T>
        where TSample : unmanaged, INumber<TSample>
    {
        double begun = BlockSums.Pairs<T, TSample>(samples, _inner, _waves.View, _firstOffset.View, x, Blocks);
        for (int c = 0; c < Combs.Length; c++)
        {
            var (weights, first, count, place) = Combs[c];
            if (place == 2 * Blocks)
            {
                x[place] = begun + BlockSums.Dot<T, TSample>(samples[(_inner * Width)..], weights.AsSpan(_inner * Width));
                continue;
            }

            for (int i = c < 2 ? _inner : 0; i < count; i++)
            {
                x[place + i] = BlockSums.Dot<T, TSample>(samples[(first + (i * weights.Length))..], weights);
            }
        }
    }

    private (double[] Cos, double[] Sin, (double, double) Norms) Waves(int width)
    {
        double[] halfTurns = [.. Enumerable.Range(0, width).Select(j => 2 * Carrier * _record.Dt * (j - ((width - 1) / 2.0)))];
        double[] cos = [.. halfTurns.Select(double.CosPi)], sin = [.. halfTurns.Select(angle => -double.SinPi(angle))];
        var norms = (Cos: TensorPrimitives.Norm<double>(cos), Sin: TensorPrimitives.Norm<double>(sin));
        TensorPrimitives.Divide(cos, norms.Cos, cos);
        TensorPrimitives.Divide(sin, norms.Sin, sin);
        return (cos, sin, norms);
    }
}
