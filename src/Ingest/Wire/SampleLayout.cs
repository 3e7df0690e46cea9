using System.Numerics;
using System.Runtime.InteropServices;
using Google.Protobuf.Collections;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>Where each sample of a message lies. Strides count samples, not bytes.</summary>
internal readonly record struct SampleLayout(
    SampleType Type, int Columns, int Times, int ShotStride, int ColumnStride, int TimeStride)
{
    /// <summary>Whether each shot lies in one piece, as [column, time].</summary>
    private bool ShotsAreWhole => TimeStride == 1 && (Columns == 1 || ColumnStride == Times);

    /// <summary>Works out the strides for an array whose size has been checked, or says what is wrong with its axes.</summary>
    public static Refusal? TryCreate(
        SampleType type, RepeatedField<Axis> axes, int shots, int columns, int times, out SampleLayout layout)
    {
        layout = new SampleLayout(type, columns, times, columns * times, times, 1);
        if (axes.Count == 0)
        {
            return null;
        }

        // Indexed by Axis. A stride of 0 marks an axis that has not appeared.
        ReadOnlySpan<int> sizes = [1, shots, columns, times];
        Span<int> strides = [0, 0, 0, 0];
        var stride = 1;
        for (var i = axes.Count - 1; i >= 0; i--)
        {
            if (axes[i] is < Axis.Shot or > Axis.Time || strides[(int)axes[i]] != 0)
            {
                return new Refusal(RejectionCodes.BadLayout, "The axes must be shot, column and time, each at most once.");
            }

            strides[(int)axes[i]] = stride;
            stride *= sizes[(int)axes[i]];
        }

        layout = new SampleLayout(
            type, columns, times, strides[(int)Axis.Shot], strides[(int)Axis.Column], strides[(int)Axis.Time]);
        return stride == shots * columns * times
            ? null
            : new Refusal(
                RejectionCodes.BadLayout,
                Invariant($"Only axes of size 1 may be left out, but (shot, column, time) is ({shots}, {columns}, {times})."));
    }

    /// <summary>
    /// One shot as [column, time]. It is a view of the data where that is possible, and else of the scratch space.
    /// </summary>
    public ReadOnlySpan<double> Read(ReadOnlySpan<byte> data, int shot, Span<double> scratch)
    {
        var row = scratch[..(Columns * Times)];
        data = data[(shot * ShotStride * Type.Size())..];
        if (TimeStride != 1)
        {
            Gather(data, row);
        }
        else if (Type == SampleType.Float64 && ShotsAreWhole)
        {
            return MemoryMarshal.Cast<byte, double>(data)[..row.Length];
        }
        else
        {
            for (var column = 0; column < Columns; column++)
            {
                SampleKernels.Widen(Type, data[(column * ColumnStride * Type.Size())..], row.Slice(column * Times, Times));
            }
        }

        return row;
    }

    /// <summary>A view of one shot as [column, time], if it lies so and has this 16-bit type. Otherwise empty.</summary>
    public ReadOnlySpan<TCount> Counts<TCount>(ReadOnlySpan<byte> data, int shot)
        where TCount : unmanaged
    {
        var matches = (typeof(TCount) == typeof(short) && Type == SampleType.Int16)
            || (typeof(TCount) == typeof(ushort) && Type == SampleType.Uint16);
        return matches && ShotsAreWhole ? MemoryMarshal.Cast<byte, TCount>(data).Slice(shot * ShotStride, Columns * Times) : [];
    }

    private void Gather(ReadOnlySpan<byte> data, Span<double> row)
    {
        switch (Type)
        {
            case SampleType.Float32: Gather<float>(data, row); break;
            case SampleType.Int16: Gather<short>(data, row); break;
            case SampleType.Uint16: Gather<ushort>(data, row); break;
            case SampleType.Int32: Gather<int>(data, row); break;
            default: Gather<double>(data, row); break;
        }
    }

    private void Gather<T>(ReadOnlySpan<byte> data, Span<double> row)
        where T : struct, INumber<T>
    {
        var values = MemoryMarshal.Cast<byte, T>(data);
        for (var column = 0; column < Columns; column++)
        {
            var target = row.Slice(column * Times, Times);
            for (int time = 0, at = column * ColumnStride; time < target.Length; time++, at += TimeStride)
            {
                target[time] = double.CreateTruncating(values[at]);
            }
        }
    }
}
