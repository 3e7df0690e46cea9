using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Selection;

/// <summary>Reads a part of an array as if it were all of it.</summary>
internal sealed class PickedArray(ArraySource whole, ArrayPart part) : ArraySource(part.Shape, whole.Element, whole.FortranOrder)
{
    // Indices with gaps are picked out of the box around them, which is halved until it is this small.
    private const int MaxBoxBytes = 1 << 20;

    private byte[] box = [];

    public ArrayPart Part => part;

    /// <exception cref="InvalidDataException">The array is of a kind that cannot be read.</exception>
    public static PickedArray Open(RecordFile file, ArrayPart part) => part.Array.Unsupported is { } reason
        ? throw new InvalidDataException($"{ArrayPart.Whole(part.Array).Subject} cannot be read: {reason}.")
        : new PickedArray(part.Source?.Open(file) ?? file.OpenArray(part.Array), part);

    public PickedArray Take(int axis, Pick pick) => new(whole, part.Take(axis, pick));

    protected override void ReadBytes(long[] start, long[] count, Memory<byte> bytes)
    {
        Pick[] picks = [.. part.Picks];
        for (var axis = 0; axis < start.Length; axis++)
        {
            if (part.Axes[axis] is { } along)
            {
                picks[along] = picks[along].Then(Pick.Range(start[axis], count[axis]));
            }
        }

        if (!bytes.IsEmpty)
        {
            ReadPicks(picks, bytes);
        }
    }

    private static long[] Starts(Pick[] picks) => Array.ConvertAll(picks, pick => pick[0]);

    private static long[] Counts(Pick[] picks) => Array.ConvertAll(picks, pick => pick.Count);

    private void ReadPicks(Pick[] picks, Memory<byte> bytes)
    {
        if (Array.TrueForAll(picks, pick => pick.Step == 1))
        {
            whole.ReadStored(Starts(picks), Counts(picks), bytes);
            return;
        }

        var slowestFirst = Enumerable.Range(0, picks.Length).Select(i => FortranOrder ? picks.Length - 1 - i : i).ToArray();
        var bounds = Array.ConvertAll(picks, pick => pick.Bounds());
        if (ByteCount(Counts(bounds), Element.Size) is not (<= MaxBoxBytes and var length))
        {
            ReadHalves(picks, slowestFirst.First(axis => picks[axis].Count > 1), bytes);
            return;
        }

        if (box.Length < length)
        {
            box = new byte[MaxBoxBytes];
        }

        whole.ReadStored(Starts(bounds), Counts(bounds), box.AsMemory(0, (int)length));
        var strides = whole.Strides(Counts(bounds));
        int[][] offsets =
        [
            .. slowestFirst.Select(axis =>
                picks[axis].Indices().Select(i => (int)((i - bounds[axis][0]) * strides[axis] * Element.Size)).ToArray()),
        ];
        Gather(box, offsets, bytes.Span);
    }

    private void ReadHalves(Pick[] picks, int axis, Memory<byte> bytes)
    {
        var count = picks[axis].Count;
        var half = count / 2;
        var border = (int)(bytes.Length / count * half);
        ReadPicks(Narrowed(Pick.Range(0, half)), bytes[..border]);
        ReadPicks(Narrowed(Pick.Range(half, count - half)), bytes[border..]);

        Pick[] Narrowed(Pick range) => [.. picks[..axis], picks[axis].Then(range), .. picks[(axis + 1)..]];
    }

    private static void Gather(ReadOnlySpan<byte> from, ReadOnlySpan<int[]> offsets, Span<byte> to)
    {
        var size = to.Length / offsets[0].Length;
        for (var i = 0; i < offsets[0].Length; i++)
        {
            if (offsets.Length == 1)
            {
                from.Slice(offsets[0][i], size).CopyTo(to[(i * size)..]);
            }
            else
            {
                Gather(from[offsets[0][i]..], offsets[1..], to.Slice(i * size, size));
            }
        }
    }
}
