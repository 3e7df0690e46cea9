using OnlineSme.Records.Arrays;
using OnlineSme.Records.Text;

namespace OnlineSme.Records.Layout;

/// <summary>Picks the array of a file that holds the shots, and its layout.</summary>
internal static class ArrayChoice
{
    private const int MaxListed = 20;

    public static (ArrayInfo Array, ArraySource Source, ShotLayout Layout) Choose(
        RecordFile file, RecordShape shape, string? dataset, Axis[]? axes, List<string> notes)
    {
        var array = string.IsNullOrEmpty(dataset) ? OnlyFitting(file, shape, axes, notes) : Named(file, dataset);
        var subject = array.Name.Length == 0 ? "the array" : $"the array \"{array.Name}\"";
        if (array.Unsupported is { } reason)
        {
            throw new InvalidDataException($"{subject} cannot be read: {reason}.");
        }

        notes.AddRange(array.Notes);
        var source = file.OpenArray(array);
        if (file is TableFile table)
        {
            return (array, source, new TableLayout(table, source, shape, notes).Find(axes));
        }

        var layouts = LayoutSearch.Find(array.Shape, source.Element.IsComplex, shape, axes);
        if (layouts.Exists(l => l.UsesImaginaryPart) && layouts.Find(l => !l.UsesImaginaryPart && l.Shots > 0) is { } real)
        {
            // Two shots of I + iQ, or one shot of two real columns: the data tells.
            var imaginary = new RowGatherer(source, real, shape).FirstImaginaryColumn(0) is not null;
            layouts.RemoveAll(l => l.UsesImaginaryPart != imaginary);
        }

        if (layouts is [{ Shots: 0 } empty, ..])
        {
            return (array, source, empty);
        }

        var layout = LayoutSearch.Single(layouts, $"{subject} ({array.ShapeText})", array.Shape, shape, axes);
        if (layout.UsesImaginaryPart)
        {
            notes.Add("Read complex samples as I + iQ.");
        }

        return (array, source, layout);
    }

    private static ArrayInfo Named(RecordFile file, string dataset)
    {
        // A single unnamed array answers to any name, so that one command can read files of several formats.
        var name = dataset.TrimStart('/');
        return file.Arrays.FirstOrDefault(array => array.Name == name || array.Name.Length == 0)
            ?? file.Arrays.FirstOrDefault(array => array.Name + ".npy" == name)
            ?? throw new InvalidDataException($"there is no array \"{dataset}\". The file holds:{List(file.Arrays)}");
    }

    private static ArrayInfo OnlyFitting(RecordFile file, RecordShape shape, Axis[]? axes, List<string> notes)
    {
        if (file.Arrays.Count <= 1)
        {
            return file.Arrays.Count == 1 ? file.Arrays[0] : throw new InvalidDataException("the file holds no arrays.");
        }

        // Unsupported arrays compete too: to pass over the records for their mean would be a silent misread.
        var fitting = file.Arrays
            .Where(array => !array.Shape.Contains(0) && ArraySource.ByteCount(array.Shape, 1) is not null
                && LayoutSearch.Find(array.Shape, ElementType.Parse(array.DataType)?.IsComplex ?? false, shape, axes).Count > 0)
            .ToList();
        if (fitting.Count > 1 || fitting is [{ Unsupported: null }])
        {
            fitting.RemoveAll(array => IsTimeAxis(file, array, shape));
        }

        var damaged = file.Arrays.Where(array => array is { Unsupported: not null, DataType: "unknown" }).ToList();
        if (fitting.Count == 1 && damaged.Count == 0)
        {
            notes.Add($"Read the array \"{fitting[0].Name}\", the only one that fits the model.");
            return fitting[0];
        }

        throw new InvalidDataException(fitting.Count == 0
            ? $"no array fits the model, whose shots have {shape}. The file holds:{List(file.Arrays)}"
            : $"more than one array may hold the shots. Choose with --dataset:{List([.. fitting, .. damaged])}");
    }

    // Files often hold the sample times beside the records, and these have the shape of one shot.
    private static bool IsTimeAxis(RecordFile file, ArrayInfo array, RecordShape shape)
    {
        if (array.Unsupported is not null || shape.Samples < EvenSteps.ConvincingLength
            || array.Shape.Aggregate(1L, (product, length) => product * length) != shape.Samples
            || file.OpenArray(array) is not { Element.IsComplex: false } source)
        {
            return false;
        }

        var values = new double[shape.Samples];
        source.Read(new long[array.Shape.Count], [.. array.Shape], values);
        return EvenSteps.Of(values) is not null;
    }

    private static string List(IReadOnlyList<ArrayInfo> arrays) =>
        string.Concat(arrays.Take(MaxListed).Select(array =>
            $"\n  {array.Name}  {array.ShapeText}  {array.DataType}" + (array.Unsupported is { } why ? $"  ({why})" : "")))
        + (arrays.Count > MaxListed ? $"\n  and {arrays.Count - MaxListed} more; sme inspect lists them all" : "");
}
