using System.Numerics;
using System.Runtime.InteropServices;
using OnlineSme.Detection;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>Shows the kept counts of one run's rows to its <see cref="ClipWatch"/>. A hot path.</summary>
internal sealed class Clipping(Model model)
{
    private readonly ClipWatch watch = new(model.Columns.Count);
    private readonly RecordFormat record = model.Record;

    /// <summary>Whether a row [column, sample], which had this type on the wire, is clipped.</summary>
    public bool Add(SampleType type, ReadOnlySpan<double> row) => Add(type, row, record.Samples);

    /// <summary>The same for a shot of a batch. It reads the wire's own integers if each column's lie together.</summary>
    public bool Add(in SampleLayout layout, ReadOnlySpan<byte> data, int shot, ReadOnlySpan<double> row)
    {
        data = data[(shot * layout.ShotStride * layout.Type.Size())..];
        return layout.Type switch
        {
            _ when layout.TimeStride != 1 => Add(layout.Type, row),
            SampleType.Int16 => Add(layout.Type, MemoryMarshal.Cast<byte, short>(data), layout.ColumnStride),
            SampleType.Uint16 => Add(layout.Type, MemoryMarshal.Cast<byte, ushort>(data), layout.ColumnStride),
            SampleType.Int32 => Add(layout.Type, MemoryMarshal.Cast<byte, int>(data), layout.ColumnStride),
            _ => false,
        };
    }

    private bool Add<T>(SampleType type, ReadOnlySpan<T> samples, int columnStride)
        where T : unmanaged, INumber<T>
    {
        var converters = type.Range() is { } range ? watch.Of(range) : [];
        var clipped = false;
        for (var column = 0; column < converters.Length; column++)
        {
            clipped |= converters[column].Add(samples.Slice((column * columnStride) + record.DropFirst, record.Kept));
        }

        return clipped;
    }
}
