using System.Runtime.InteropServices;
using Google.Protobuf;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>Shots as they travel, to be sent over and over. Each setting in turn has an equal part of them.</summary>
internal sealed class ShotPool(Model model, SampleType type, int sampleBytes, byte[] bytes)
{
    private readonly int _shotBytes = model.ShotLength * sampleBytes;

    public static ShotPool Of(Model model, double[] shots) =>
        new(model, SampleType.Float64, sizeof(double), MemoryMarshal.AsBytes(shots.AsSpan()).ToArray());

    public static ShotPool Of(Model model, short[] shots) =>
        new(model, SampleType.Int16, sizeof(short), MemoryMarshal.AsBytes(shots.AsSpan()).ToArray());

    /// <summary>Each setting's shots must be a multiple of <paramref name="count"/>.</summary>
    public Batch Batch(long first, int count)
    {
        long start = first * _shotBytes % bytes.Length;
        return new()
        {
            First = first,
            Count = count,
            SampleType = type,
            Setting = model.Settings.Count > 1 ? model.Settings[(int)(start * model.Settings.Count / bytes.Length)] : "",
            Data = UnsafeByteOperations.UnsafeWrap(bytes.AsMemory((int)start, count * _shotBytes)),
        };
    }
}
