namespace OnlineSme.Records.Arrays;

/// <summary>Walks and copies rectangular parts of arrays.</summary>
internal static class Boxes
{
    /// <summary>Moves to the next position from <paramref name="first"/> to <paramref name="last"/>, if there is one.</summary>
    public static bool Advance(long[] position, long[] first, long[] last)
    {
        for (var axis = position.Length - 1; axis >= 0; axis--)
        {
            if (++position[axis] <= last[axis])
            {
                return true;
            }

            position[axis] = first[axis];
        }

        return false;
    }

    /// <summary>Cuts a box into pieces of at most so many <paramref name="items"/>, long along its fastest axes.</summary>
    public static IEnumerable<(long[] Start, long[] Count)> Pieces(long[] box, long items, bool fortranOrder)
    {
        if (box.Contains(0))
        {
            yield break;
        }

        var piece = new long[box.Length];
        for (var i = 0; i < box.Length; i++)
        {
            var axis = fortranOrder ? i : box.Length - 1 - i;
            piece[axis] = Math.Clamp(items, 1, box[axis]);
            items /= piece[axis];
        }

        var first = new long[box.Length];
        var last = piece.Select((length, axis) => (box[axis] - 1) / length).ToArray();
        var position = new long[box.Length];
        do
        {
            var start = position.Select((index, axis) => index * piece[axis]).ToArray();
            yield return (start, [.. start.Select((index, axis) => Math.Min(piece[axis], box[axis] - index))]);
        }
        while (Advance(position, first, last));
    }

    /// <summary>Copies a box of items of <paramref name="size"/> bytes. The steps along its axes are in bytes.</summary>
    public static void Copy(
        ReadOnlySpan<byte> from, ReadOnlySpan<long> fromSteps, Span<byte> to, ReadOnlySpan<long> toSteps,
        ReadOnlySpan<long> box, int size)
    {
        // Last axes whose items lie side by side in both places make one larger item.
        while (!box.IsEmpty && fromSteps[box.Length - 1] == size && toSteps[box.Length - 1] == size)
        {
            size *= (int)box[^1];
            box = box[..^1];
        }

        if (box.IsEmpty)
        {
            from[..size].CopyTo(to);
            return;
        }

        for (var i = 0; i < box[0]; i++)
        {
            var source = from[(int)(i * fromSteps[0])..];
            var target = to[(int)(i * toSteps[0])..];
            if (box.Length == 1)
            {
                source[..size].CopyTo(target);
            }
            else
            {
                Copy(source, fromSteps[1..], target, toSteps[1..], box[1..], size);
            }
        }
    }
}
