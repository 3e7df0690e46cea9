namespace OnlineSme.Records.Hdf5;

/// <summary>Names the axes of datasets and finds their coordinates, once every dataset of the file is known.</summary>
internal sealed class AxisFinder(IReadOnlyList<NamedDataset> datasets)
{
    private readonly ILookup<long, NamedDataset> byAddress = datasets.ToLookup(named => named.Address);
    private readonly ILookup<string, NamedDataset> byName = datasets.ToLookup(named => named.Name);

    /// <summary>Adds the axes of a dataset to one of its arrays, which may have more.</summary>
    public ArrayInfo Describe(NamedDataset owner, ArrayInfo array)
    {
        string?[] ForEachAxis(Func<int, string?> find)
        {
            string?[] found = [.. array.Shape.Select((_, axis) => axis < owner.Dataset.Shape.Length ? find(axis) : null)];
            return Array.TrueForAll(found, name => name is null) ? [] : found;
        }

        return array with
        {
            AxisNames = ForEachAxis(axis => Name(owner, axis)),
            Coordinates = ForEachAxis(axis => Coordinate(owner, axis)?.Name),
        };
    }

    private static bool IsCoordinate(NamedDataset candidate, long length) =>
        candidate.Dataset is { Dimensions.HasNoValues: false, Shape: [var own], Arrays: [{ Info: { Name: "", Shape.Count: 1 } }] }
        && own == length;

    private string? Name(NamedDataset owner, int axis)
    {
        var dimensions = owner.Dataset.Dimensions;
        return dimensions.Labels.ElementAtOrDefault(axis) is { Length: > 0 } label ? Wording.Printable(label)
            : Scale(owner, axis) is { } scale ? scale.LastName
            : dimensions.IsScale && axis == 0 ? owner.LastName
            : null;
    }

    private NamedDataset? Coordinate(NamedDataset owner, int axis)
    {
        var length = owner.Dataset.Shape[axis];
        if (Scale(owner, axis) is not { } scale)
        {
            return null;
        }

        if (!scale.Dataset.Dimensions.HasNoValues)
        {
            return IsCoordinate(scale, length) ? scale : null;
        }

        var alongAxis = owner.Dataset.Dimensions.Auxiliary.Distinct().SelectMany(name => byName[owner.Group + name])
            .Where(other => IsCoordinate(other, length) && other.Dataset.Dimensions.Scales.FirstOrDefault() == scale.Address);
        return alongAxis.ToList() is [var only] ? only : null;
    }

    // Of a scale's names, one that it was given beside the dataset is the likeliest to be meant.
    private NamedDataset? Scale(NamedDataset owner, int axis) =>
        owner.Dataset.Dimensions.Scales.ElementAtOrDefault(axis) is { } address
            ? byAddress[address].MinBy(named => (named.IsSoftLink, named.Group != owner.Group))
            : null;
}
