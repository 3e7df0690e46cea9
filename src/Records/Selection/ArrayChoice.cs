using OnlineSme.Records.Arrays;
using OnlineSme.Records.Layout;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Selection;

/// <summary>Picks the array of a file that holds the shots, or the arrays that hold their columns.</summary>
internal sealed class ArrayChoice(RecordFile file, RecordShape shape, Axis[]? axes, List<string> notes)
{
    private sealed record Candidate(List<ArrayPart> Parts, long Shots);

    public List<ArrayPart> Choose(string? dataset)
    {
        var (parts, isGroup) = DatasetNames.Resolve(file.Arrays, dataset);
        if (parts.Count == 0)
        {
            throw new InvalidDataException("the file holds no arrays.");
        }

        return isGroup && parts.Count > 1 ? OnlyFitting(parts) : parts;
    }

    private List<ArrayPart> OnlyFitting(List<ArrayPart> parts)
    {
        var coordinates = file.Arrays.SelectMany(array => array.Coordinates.Where(name => name != array.Name)).ToHashSet();
        var usable = parts.FindAll(part => !part.Shape.Contains(0) && ArraySource.ByteCount(part.Shape, 1) is not null
            && !coordinates.Contains(part.Array.Name));
        var fitting = Fitting(usable, spare: false);
        if (fitting.Count == 0)
        {
            fitting = Fitting(usable, spare: true);
        }

        var damaged = parts.FindAll(part => part.Array is { Unsupported: not null, DataType: "unknown" });
        if (fitting is [var only] && damaged.Count == 0)
        {
            notes.Add(only.Parts is [var i, var q]
                ? $"Read the arrays \"{i.Name}\" and \"{q.Name}\" as I and Q."
                : $"Read the array \"{only.Parts[0].Name}\", the only one that fits the model.");
            return only.Parts;
        }

        if (fitting.Count == 0)
        {
            throw new InvalidDataException(
                $"no array fits the model, whose shots have {shape}.{Advice(usable)} The file holds:{DatasetNames.List(parts)}");
        }

        var pairs = fitting.Where(candidate => candidate.Parts.Count > 1).Select(Option).FirstOrDefault();
        throw new InvalidDataException(
            $"more than one array may hold the shots. Choose with --dataset{(pairs is null ? "" : $", as in {pairs}")}:"
            + DatasetNames.List([.. fitting.SelectMany(candidate => candidate.Parts), .. damaged]));
    }

    /// <summary>With <paramref name="spare"/>, what fits once a column of times or indices is left out.</summary>
    private List<Candidate> Fitting(List<ArrayPart> parts, bool spare)
    {
        // Unsupported arrays compete too: to pass over the records for their mean would be a silent misread.
        var singles = Candidates(parts, shape, spare);
        if (shape.Columns % 2 != 0)
        {
            return singles;
        }

        var half = shape.Subset(ColumnSharing.OfQuadrature(shape, 0));
        var halves = Candidates(parts.FindAll(part => !IsComplex(part)), half, spare);
        var pairs = Quadratures.Pairs(halves, each => each.Parts[0].Array.Name)
            .Where(pair => pair.I.Parts[0].Shape.SequenceEqual(pair.Q.Parts[0].Shape))
            .Select(pair => new Candidate([pair.I.Parts[0], pair.Q.Parts[0]], pair.I.Shots))
            .ToList();
        var paired = pairs.SelectMany(pair => pair.Parts).ToHashSet();
        singles.RemoveAll(single => paired.Contains(single.Parts[0]));

        // Beside an array that holds all the columns, I and Q are its copy or its mean, unless they have more shots.
        pairs.RemoveAll(pair => singles is [var single] && single.Shots >= pair.Shots);
        return [.. singles, .. pairs];
    }

    private List<Candidate> Candidates(List<ArrayPart> parts, RecordShape share, bool spare) =>
    [
        .. from part in parts
           let layout = Shapes(part, spare).SelectMany(extent => Readings(part, extent, share)).FirstOrDefault()
           where layout is not null && !TimeArrays.HoldsTimes(file, part, shape) && (!spare || FitsPastTimes(part, share))
           select new Candidate([part], layout.Shots),
    ];

    // Where its axes' names contradict its sizes, an array competes all the same, and is refused for that once it is chosen.
    private List<ShotLayout> Readings(ArrayPart part, long[] extent, RecordShape share) =>
        LayoutSearch.Find(extent, IsComplex(part), share, axes) is var layouts && (layouts.Count > 0 || axes is not null)
            ? layouts
            : NamedAxes.Find(extent, part.AxisNames, IsComplex(part), share);

    private static IEnumerable<long[]> Shapes(ArrayPart part, bool spare) => !spare ? [part.Shape] :
        from axis in part.LongAxes
        from fewer in Enumerable.Range(1, ColumnMargins.MaxLeading)
        where part.Shape[axis] > fewer
        select part.Shape.Select((length, each) => each == axis ? length - fewer : length).ToArray();

    private bool FitsPastTimes(ArrayPart part, RecordShape share)
    {
        try
        {
            // The step of its times is checked once it is chosen.
            ShotFinder.Find(PickedArray.Open(file, part), null, share with { Dt = null }, axes, []);
            return true;
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    private string Advice(List<ArrayPart> parts)
    {
        var single = shape.Subset([0]);
        var columns = shape.Columns > 1 ? Candidates(parts, single, spare: false) : [];
        if (columns.Count >= shape.Columns)
        {
            var names = columns.Take(shape.Columns).SelectMany(candidate => candidate.Parts);
            return $" If each column has its own array, list them, as in {Option(new Candidate([.. names], 0))}.";
        }

        RecordShape[] shares = shape.Columns == 2 ? [shape, single] : [shape];
        var layouts = shares
            .SelectMany(share => parts.Select(part => LayoutSearch.WithSeveralShotAxes(part.Shape, IsComplex(part), share)))
            .FirstOrDefault(found => found.Count > 0);
        return axes is null && layouts is not null ? $" If several axes hold shots, give {ShotLayout.Hints(layouts)}." : "";
    }

    private static string Option(Candidate candidate) => $"--dataset {string.Join(',', candidate.Parts.Select(p => p.Name))}";

    private static bool IsComplex(ArrayPart part) => ElementType.Parse(part.Array.DataType)?.IsComplex ?? false;
}
