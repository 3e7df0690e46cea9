namespace OnlineSme.Records.Selection;

/// <summary>What <c>--dataset</c> names.</summary>
/// <param name="Parts">The arrays.</param>
/// <param name="IsGroup">Whether they are the members of a group, to choose among, and not a list of columns.</param>
internal sealed record DatasetNames(List<ArrayPart> Parts, bool IsGroup)
{
    private const int MaxListed = 20;

    /// <summary>An exact name wins over an index, a list and a wildcard, in that order.</summary>
    public static DatasetNames Resolve(IReadOnlyList<ArrayInfo> arrays, string? text)
    {
        if (string.IsNullOrEmpty(text))
        {
            return new([.. arrays.Select(ArrayPart.Whole)], IsGroup: true);
        }

        var items = NumpyIndex.SplitAtCommas(text);
        if (arrays is [{ Name: "" } only])
        {
            return new(OfUnnamed(only, items), IsGroup: false);
        }

        if (Find(arrays, text, isLast: items.Count == 1) is { } whole)
        {
            return whole;
        }

        return new([.. items.SelectMany(item => Find(arrays, item, isLast: true) switch
        {
            { IsGroup: true, Parts: [_, _, ..] members } => throw new InvalidDataException(
                $"{Wording.Quote(item)} holds several arrays. In a list, name one:{List(members)}"),
            var found => found!.Parts,
        })], IsGroup: false);
    }

    public static string List(IReadOnlyList<ArrayPart> parts) =>
        string.Concat(parts.Take(MaxListed).Select(part => $"\n  {part.Name}  {Wording.Shape(part.Shape)}  {part.Array.DataType}"
            + (part.Array.Unsupported is { } why ? $"  ({why})" : "")))
        + (parts.Count > MaxListed ? $"\n  and {parts.Count - MaxListed} more; sme inspect lists them all" : "");

    // A single unnamed array answers to any name, so that one command can read files of several formats.
    private static List<ArrayPart> OfUnnamed(ArrayInfo array, List<string> items) => items.Exists(item => item.Contains('['))
        ? items.ConvertAll(item => Indexed(array, item.Contains('[') ? item[item.IndexOf('[')..] : ""))
        : [ArrayPart.Whole(array)];

    /// <param name="arrays">The file's arrays.</param>
    /// <param name="text">A name or a pattern, perhaps with an index.</param>
    /// <param name="isLast">Whether the text has no other reading, as a list, so that finding nothing is an error.</param>
    private static DatasetNames? Find(IReadOnlyList<ArrayInfo> arrays, string text, bool isLast)
    {
        text = text.TrimStart('/');

        // The longest name first, since a name may hold brackets of its own.
        var splits = Enumerable.Range(0, text.Length + 1).Reverse()
            .Where(at => at == text.Length || text[at] == '[')
            .Select(at => (Name: text[..at], Index: text[at..]))
            .Where(split => isLast || NumpyIndex.SplitAtCommas(split.Index).Count == 1)
            .ToList();
        foreach (var (name, index) in splits.Where(split => isLast || split.Index == "" || split.Name.Contains(',')))
        {
            if ((arrays.FirstOrDefault(a => a.Name == name) ?? arrays.FirstOrDefault(a => a.Name + ".npy" == name)) is { } array)
            {
                return new([Indexed(array, index)], IsGroup: false);
            }

            if (ComplexPart.Find(arrays, name) is { } part)
            {
                return new([NumpyIndex.Apply(part, index)], IsGroup: false);
            }

            var prefix = name.Length == 0 ? "" : name.TrimEnd('/') + "/";
            var members = arrays.Where(array => array.Name.StartsWith(prefix, StringComparison.Ordinal)).ToList();
            if (text.Length > 0 && members.Count > 0)
            {
                return new(IndexedWherePossible(members, index), IsGroup: true);
            }
        }

        return !isLast ? null : Match(arrays, splits) ?? throw new InvalidDataException(
            $"there is no array \"{Wording.Printable(text)}\". The file holds:{List([.. arrays.Select(ArrayPart.Whole)])}");
    }

    // Brackets at the end are an index if they can be one: adc*[0] is no set of characters.
    private static DatasetNames? Match(IReadOnlyList<ArrayInfo> arrays, List<(string Name, string Index)> splits)
    {
        foreach (var (name, index) in splits.Where(split => Wildcard.IsPattern(split.Name)).Reverse())
        {
            var pattern = new Wildcard(name);
            if (arrays.Where(array => pattern.Matches(array.Name)).ToList() is [_, ..] matches && index is "" or [.., ']'])
            {
                var ordered = Quadratures.IFirst([.. Wildcard.InOrder(matches, array => array.Name)], array => array.Name);
                return new(ordered.ConvertAll(array => Indexed(array, index)), IsGroup: false);
            }
        }

        return null;
    }

    // A group holds times and settings too, which the index of the samples need not suit.
    private static List<ArrayPart> IndexedWherePossible(List<ArrayInfo> members, string index)
    {
        var parts = new List<ArrayPart>();
        InvalidDataException? refusal = null;
        foreach (var member in members)
        {
            try
            {
                parts.Add(Indexed(member, index));
            }
            catch (InvalidDataException e)
            {
                refusal ??= e;
            }
        }

        return parts.Count > 0 ? parts : throw refusal!;
    }

    // Of an array that cannot be read, that is the thing to say.
    private static ArrayPart Indexed(ArrayInfo array, string index) =>
        array.Unsupported is null ? NumpyIndex.Apply(ArrayPart.Whole(array), index) : ArrayPart.Whole(array);
}
