using Google.Protobuf;
using OnlineSme.V1;

namespace OnlineSme.Client.Sending;

/// <summary>What shots must have in common to travel in one batch.</summary>
internal readonly record struct Label(long Run, string Setting, long Averages, SampleType Type)
{
    /// <summary>The names of the controls that begin each row, if any.</summary>
    public IReadOnlyList<string>? Controls { get; init; }

    public static SampleType TypeOf<T>() =>
        !BitConverter.IsLittleEndian ? throw new PlatformNotSupportedException("Only little-endian machines can send samples.")
        : typeof(T) == typeof(double) ? SampleType.Float64
        : typeof(T) == typeof(float) ? SampleType.Float32
        : typeof(T) == typeof(short) ? SampleType.Int16
        : typeof(T) == typeof(ushort) ? SampleType.Uint16
        : typeof(T) == typeof(int) ? SampleType.Int32
        : throw new ArgumentException($"Samples must be double, float, short, ushort or int, but are {typeof(T).Name}.");
}

/// <summary>One batch or fragment, kept until its numbers are settled. The outbox owns it and its buffer.</summary>
internal sealed class Entry
{
    public required Label Label { get; init; }

    /// <summary>Its place in the order of queueing.</summary>
    public required long Place { get; init; }

    /// <summary>The number of its first shot.</summary>
    public required long First { get; init; }

    /// <summary>The shots that it completes: all of a batch, 1 for a trajectory's last fragment, and 0 for the others.</summary>
    public int Shots { get; set; }

    /// <summary>The trajectory that it is a fragment of; null for a batch.</summary>
    public Trajectory? Trajectory { get; init; }

    /// <summary>A fragment's first time sample.</summary>
    public int Offset { get; init; }

    public required byte[] Buffer { get; set; }

    public int Length { get; set; }

    /// <summary>Whether it has been on the wire, after which it must not change.</summary>
    public bool Sent { get; set; }

    /// <summary>The message, which borrows the buffer.</summary>
    public IngestRequest ToRequest(SampleOrder order)
    {
        var data = UnsafeByteOperations.UnsafeWrap(Buffer.AsMemory(0, Length));
        var (run, setting, averages, type) = Label;
        Axis[] axes = order == SampleOrder.Interleaved && Label.Controls is null ? [Axis.Shot, Axis.Time, Axis.Column] : [];
        return Trajectory is null
            ? new()
            {
                Batch = new()
                {
                    First = First,
                    Count = Shots,
                    Run = run,
                    Setting = setting,
                    Averages = Math.Max(averages, 0),
                    AveragesUnknown = averages == ShotSource.UnknownAverages,
                    Controls = { Label.Controls ?? [] },
                    SampleType = type,
                    Axes = { axes },
                    Data = data,
                },
            }
            : new()
            {
                Fragment = new()
                {
                    Number = First,
                    Offset = Offset,
                    Run = run,
                    Setting = setting,
                    Averages = averages,
                    SampleType = type,
                    Axes = { axes },
                    Data = data,
                },
            };
    }
}
