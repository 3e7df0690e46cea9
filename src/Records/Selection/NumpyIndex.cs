using System.Globalization;

namespace OnlineSme.Records.Selection;

/// <summary>Applies an index as NumPy does: whole numbers, slices, <c>...</c>, <c>None</c> and one list.</summary>
internal static class NumpyIndex
{
    private const string Ellipsis = "...";

    /// <summary>Splits at the commas that are outside all brackets.</summary>
    public static List<string> SplitAtCommas(string text)
    {
        var items = new List<string>();
        var start = 0;
        var depth = 0;
        for (var i = 0; i <= text.Length; i++)
        {
            if (i == text.Length || (text[i] == ',' && depth == 0))
            {
                items.Add(text[start..i].Trim());
                start = i + 1;
            }
            else
            {
                depth += text[i] switch { '[' => 1, ']' => -1, _ => 0 };
            }
        }

        return items;
    }

    /// <param name="part">What to index.</param>
    /// <param name="brackets">Such as <c>[:61,2]</c> or <c>[0][::2]</c>.</param>
    public static ArrayPart Apply(ArrayPart part, string brackets)
    {
        var start = 0;
        var depth = 0;
        for (var i = 0; i < brackets.Length; i++)
        {
            depth += brackets[i] switch { '[' => 1, ']' => -1, _ => 0 };
            if (depth == 0 && brackets[i] == ']')
            {
                part = ApplyOne(part, brackets[start..(i + 1)]);
                start = i + 1;
            }
            else if (depth <= 0)
            {
                break;
            }
        }

        return start == brackets.Length ? part : throw Refuse(part, brackets[start..], "its brackets do not match");
    }

    private static ArrayPart ApplyOne(ArrayPart part, string index)
    {
        var items = Items(part, index);
        var shape = part.Shape;
        var result = part;
        var kept = new List<int?>();
        var axis = 0;
        foreach (var item in items)
        {
            if (IsNewAxis(item))
            {
                kept.Add(null);
                continue;
            }

            try
            {
                var pick = Parse(item, shape[axis]);
                result = part.Axes[axis] is not null || pick.Count == 1
                    ? result.Take(axis, pick)
                    : throw new FormatException("an added axis must keep its length of 1");
            }
            catch (FormatException e)
            {
                throw Refuse(part, index, $"on axis {axis}, {e.Message}");
            }

            if (!IsNumber(item))
            {
                kept.Add(part.Axes[axis]);
            }

            axis++;
        }

        return result with { Axes = [.. kept], Index = part.Index + Wording.Printable(index) };
    }

    /// <summary>One item for each axis, besides those that add one.</summary>
    private static List<string> Items(ArrayPart part, string index)
    {
        var items = SplitAtCommas(index[1..^1]);
        if (items is [_, .., ""])
        {
            items.RemoveAt(items.Count - 1);
        }

        var spare = part.Axes.Length - items.Count(item => item != Ellipsis && !IsNewAxis(item));
        if (spare < 0 || items.Count(item => item == Ellipsis) > 1)
        {
            throw Refuse(part, index, spare < 0 ? "there are more indices than axes" : "there may be only one ...");
        }

        // NumPy pairs two lists up, and moves the axis of a list to the front if a slice parts it from a number.
        var advanced = items.Index().Where(each => IsList(each.Item) || IsNumber(each.Item)).Select(each => each.Index).ToList();
        var lists = items.Count(IsList);
        if (lists > 1 || (lists == 1 && advanced[^1] - advanced[0] >= advanced.Count))
        {
            throw Refuse(part, index, "a list needs brackets of its own here, as in [0][:,[1,3]]");
        }

        var at = items.IndexOf(Ellipsis) is var found and >= 0 ? found : items.Count;
        return [.. items.Take(at), .. Enumerable.Repeat(":", spare), .. items.Skip(at + 1)];
    }

    private static bool IsNewAxis(string item) => item is "None" or "np.newaxis";

    private static bool IsList(string item) => item is ['[', .., ']'];

    private static bool IsNumber(string item) => item != Ellipsis && !IsNewAxis(item) && !IsList(item) && !item.Contains(':');

    private static Pick Parse(string item, long length)
    {
        if (IsList(item))
        {
            return Pick.Of([.. item[1..^1].TrimEnd(' ', ',').Split(',').Select(each => Position(each, length))]);
        }

        return IsNumber(item) ? Pick.Range(Position(item, length), 1) : Slice(item, length);
    }

    private static long Position(string text, long length) => Number(text) is var index && index >= -length && index < length
        ? index < 0 ? index + length : index
        : throw new FormatException($"the index {index} is outside its length of {length}; indices count from 0");

    private static Pick Slice(string item, long length)
    {
        var fields = item.Split(':', StringSplitOptions.TrimEntries);
        var step = Field(2) ?? 1;
        if (fields.Length > 3 || step is 0 or long.MinValue)
        {
            throw new FormatException($"{Wording.Quote(item)} is no slice: write start:stop:step, with a step that is not 0");
        }

        // Backwards, a slice may stop just before the first element.
        var low = step > 0 ? 0 : -1;
        var high = length + low;
        var start = Clamp(Field(0)) ?? (step > 0 ? low : high);
        var stop = Clamp(Field(1)) ?? (step > 0 ? high : low);
        var distance = step > 0 ? stop - start : start - stop;
        return distance > 0
            ? Pick.Range(start, ((distance - 1) / Math.Abs(step)) + 1, step)
            : throw new FormatException($"{Wording.Quote(item)} takes nothing of its length of {length}");

        long? Field(int at) => fields.ElementAtOrDefault(at) is null or "" or "None" ? null : Number(fields[at]);

        long? Clamp(long? end) => end is { } index ? Math.Clamp(index < 0 ? index + length : index, low, high) : null;
    }

    private static long Number(string text) =>
        long.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out var number)
            ? number
            : throw new FormatException(text is ['\'' or '"', ..]
                ? "a field is named after a slash, as in records/I"
                : $"{Wording.Quote(text)} is not a whole number, a slice such as 2:8, or a list such as [0,2]");

    private static InvalidDataException Refuse(ArrayPart part, string index, string cause) =>
        new($"{part.Subject} ({Wording.Shape(part.Shape)}) cannot be indexed with {Wording.Printable(index, 60)}: {cause}.");
}
