namespace OnlineSme.Records.Selection;

/// <summary>An array of a file, or a part of one.</summary>
/// <param name="Array">The whole array.</param>
/// <param name="Picks">For each of the whole array's axes, the indices that the part has.</param>
/// <param name="Axes">For each of the part's axes, the whole array's; null for an added axis of length 1.</param>
/// <param name="Index">The brackets that asked for it, such as <c>[:61,2]</c>.</param>
internal sealed record ArrayPart(ArrayInfo Array, Pick[] Picks, int?[] Axes, string Index)
{
    /// <summary>Set if the file lists the array only as half of a complex one.</summary>
    public ComplexPart? Source { get; init; }

    public string Name => Array.Name + Index;

    public long[] Shape => [.. Axes.Select(axis => axis is { } whole ? Picks[whole].Count : 1)];

    /// <summary>The file's name for each axis, or null.</summary>
    public string?[] AxisNames => [.. Axes.Select(axis => axis is { } whole ? Array.AxisNames.ElementAtOrDefault(whole) : null)];

    /// <summary>The axes that are longer than 1.</summary>
    public int[] LongAxes => [.. Shape.Index().Where(axis => axis.Item > 1).Select(axis => axis.Index)];

    public string Subject => Name.Length == 0 ? "the array" : $"the array \"{Name}\"";

    public static ArrayPart Whole(ArrayInfo array) => new(
        array, [.. array.Shape.Select(length => Pick.Range(0, length))], [.. Enumerable.Range(0, array.Shape.Count)], "");

    /// <summary>The part as an array of its own.</summary>
    public ArrayInfo Describe() =>
        Index.Length == 0 ? Array : Array with { Name = Name, Shape = Shape, AxisNames = AxisNames, Coordinates = [] };

    /// <summary>The indices in the whole array along one of the part's axes.</summary>
    public Pick Along(int axis) => Axes[axis] is { } whole ? Picks[whole] : Pick.Range(0, 1);

    /// <summary>Narrows one of the part's axes.</summary>
    public ArrayPart Take(int axis, Pick pick) =>
        this with { Picks = [.. Picks.Select((each, whole) => whole == Axes[axis] ? each.Then(pick) : each)] };
}
