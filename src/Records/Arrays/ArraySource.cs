namespace OnlineSme.Records.Arrays;

/// <summary>A numeric array that can be read a box at a time.</summary>
internal abstract class ArraySource(IReadOnlyList<long> shape, ElementType element, bool fortranOrder)
{
    private byte[] bytes = [];

    public IReadOnlyList<long> Shape => shape;

    public ElementType Element => element;

    public bool FortranOrder => fortranOrder;

    /// <summary>The bytes in an array, or null if there would be absurdly many.</summary>
    public static long? ByteCount(IReadOnlyList<long> shape, int elementSize) =>
        shape.Aggregate((double)elementSize, (product, length) => product * Math.Max(1, length)) < 1e18
            ? shape.Aggregate((long)elementSize, (product, length) => product * length)
            : null;

    /// <summary>The step between neighbours along each axis, in elements, of a box that is stored like this array.</summary>
    public long[] Strides(IReadOnlyList<long> box)
    {
        var strides = new long[box.Count];
        var stride = 1L;
        foreach (var axis in FastestFirst())
        {
            strides[axis] = stride;
            stride *= box[axis];
        }

        return strides;
    }

    /// <summary>Reads a box in the array's own memory order; <paramref name="values"/> must be exactly as large.</summary>
    public void Read(long[] start, long[] count, Span<double> values)
    {
        var length = values.Length / element.Parts * element.Size;
        if (bytes.Length < length)
        {
            bytes = new byte[length];
        }

        ReadBytes(start, count, bytes.AsMemory(0, length));
        element.Decode(bytes.AsSpan(0, length), values);
    }

    /// <summary>Reads a box as it is stored, for a view of this array such as <see cref="FieldArray"/>.</summary>
    public void ReadStored(long[] start, long[] count, Memory<byte> bytes) => ReadBytes(start, count, bytes);

    protected abstract void ReadBytes(long[] start, long[] count, Memory<byte> bytes);

    protected int[] FastestFirst() => [.. Enumerable.Range(0, shape.Count).Select(i => fortranOrder ? i : shape.Count - 1 - i)];
}
