namespace OnlineSme.Records.Arrays;

/// <summary>One field of an array of records. A field that is itself an array adds its axes after the records'.</summary>
/// <param name="records">An array of <see cref="ElementType.Record"/>. The caller has checked that the field lies inside.</param>
/// <param name="offset">The bytes before the field in each record.</param>
/// <param name="fieldShape">The field's own axes, the last varying fastest; none for a single number.</param>
/// <param name="element">The type of the field's numbers.</param>
internal sealed class FieldArray(ArraySource records, int offset, IReadOnlyList<long> fieldShape, ElementType element)
    : ArraySource([.. records.Shape, .. fieldShape], element, records.FortranOrder)
{
    /// <summary>Records are read whole, so a reader refuses larger ones.</summary>
    public const int MaxRecordBytes = 1 << 27;

    // A field may be a small part of its record, so a box of records is read in pieces.
    private const int PieceBytes = 1 << 20;

    private byte[] buffer = [];

    private int RecordSize => records.Element.Size;

    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        if (bytes.IsEmpty)
        {
            return;
        }

        var rank = records.Shape.Count;
        var fieldSteps = FieldSteps();
        var from = offset + (int)fieldSteps.Select((step, axis) => step * start[rank + axis]).Sum();
        var toSteps = Array.ConvertAll(Strides(count), stride => stride * Element.Size);
        foreach (var (corner, box) in Boxes.Pieces(count[..rank], PieceBytes / RecordSize, FortranOrder))
        {
            Load([.. corner.Select((index, axis) => start[axis] + index)], box);
            long[] fromSteps = [.. records.Strides(box).Select(stride => stride * RecordSize), .. fieldSteps];
            var to = (int)corner.Select((index, axis) => index * toSteps[axis]).Sum();
            Boxes.Copy(buffer.AsSpan(from), fromSteps, bytes.Span[to..], toSteps, [.. box, .. count[rank..]], Element.Size);
        }
    }

    private long[] FieldSteps()
    {
        var steps = new long[fieldShape.Count];
        long step = Element.Size;
        for (var axis = steps.Length - 1; axis >= 0; axis--)
        {
            steps[axis] = step;
            step *= fieldShape[axis];
        }

        return steps;
    }

    private void Load(long[] start, long[] box)
    {
        var length = (int)ByteCount(box, RecordSize)!;
        if (buffer.Length < length)
        {
            buffer = new byte[length];
        }

        records.ReadStored(start, box, buffer.AsMemory(0, length));
    }
}
