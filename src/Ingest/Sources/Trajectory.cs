using System.Buffers;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Sources;

/// <summary>What the rows of a batch, or the fragments of a trajectory, have in common.</summary>
internal readonly record struct RowKind(long Run, int Setting, long Averages);

/// <summary>A shot that is still arriving in fragments. It owns pooled buffers until disposed.</summary>
internal sealed class Trajectory : IDisposable
{
    private readonly int columns;
    private readonly int samples;
    private readonly double[] values;
    private readonly bool[] received;
    private int missing;

    public Trajectory(RowKind kind, SampleType type, int columns, int samples)
    {
        (Kind, Type, this.columns, this.samples, missing) = (kind, type, columns, samples, samples);
        values = ArrayPool<double>.Shared.Rent(columns * samples);
        received = ArrayPool<bool>.Shared.Rent(samples);
        Array.Clear(received, 0, samples);
    }

    public RowKind Kind { get; }

    /// <summary>A type that holds all its samples exactly.</summary>
    public SampleType Type { get; private set; }

    /// <summary>When its last fragment came, as a timestamp of the server's time provider.</summary>
    public long Touched { get; set; }

    public int Missing => missing;

    /// <summary>[column, sample].</summary>
    public ReadOnlySpan<double> Values => values.AsSpan(0, columns * samples);

    /// <summary>Takes those samples of a block [column, time] that it does not have yet.</summary>
    public void Fill(ReadOnlySpan<double> block, int offset, SampleType type)
    {
        Type = type == Type ? type : SampleType.Float64;
        var times = block.Length / columns;
        var have = received.AsSpan(offset, times);
        for (var from = have.IndexOf(false); from >= 0;)
        {
            var length = have[from..].IndexOf(true) is >= 0 and var gap ? gap : times - from;
            for (var column = 0; column < columns; column++)
            {
                block.Slice((column * times) + from, length).CopyTo(values.AsSpan((column * samples) + offset + from));
            }

            have.Slice(from, length).Fill(true);
            missing -= length;
            from = have[from..].IndexOf(false) is >= 0 and var next ? from + next : -1;
        }
    }

    public void Dispose()
    {
        ArrayPool<double>.Shared.Return(values);
        ArrayPool<bool>.Shared.Return(received);
    }
}
