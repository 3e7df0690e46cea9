using OnlineSme.Detection;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Layout;
using OnlineSme.Records.Selection;
using OnlineSme.Records.Text;
using OnlineSme.Records.Times;

namespace OnlineSme.Records;

/// <summary>An array that gives some of each shot's columns, or all of them.</summary>
internal sealed class ShotArray
{
    private readonly RecordShape shape;
    private readonly int[] columns;
    private readonly ElementType element;
    private readonly RowGatherer gatherer;
    private double[]? counts;

    private ShotArray(PlacedArray placed, RecordShape shape, int[] columns)
    {
        this.shape = shape;
        this.columns = columns;
        element = placed.Source.Element;
        gatherer = new RowGatherer(placed.Source, placed.Layout, shape.Subset(columns), columns);
        Shots = placed.Layout.Shots;
    }

    public long Shots { get; }

    public StoredType SampleType => element.Stored;

    /// <summary>Chooses a file's arrays, finds the shots in them, and checks their times.</summary>
    public static List<ShotArray> Open(RecordFile file, RecordShape shape, string? dataset, Axis[]? axes, List<string> notes)
    {
        var sources = new ArrayChoice(file, shape, axes, notes).Choose(dataset).ConvertAll(part => PickedArray.Open(file, part));
        var read = sources.ConvertAll(source => source.Part.Array);
        var own = read.SelectMany(array => array.Notes).ToList();
        var arrays = new List<ShotArray>();
        foreach (var (source, columns) in sources.Zip(ColumnSharing.Deal(sources, shape)))
        {
            var placed = ShotFinder.Find(source, file as TableFile, shape.Subset(columns), axes, own);
            if (placed.Layout[Axis.Time] is { } time)
            {
                new TimeArrays(file, placed.Source.Part, time, new TimeCheck(shape, axes is not null, own), own).Check(read);
            }

            if (placed.Layout.UsesImaginaryPart)
            {
                own.Add("Read complex samples as I + iQ.");
            }

            arrays.Add(new ShotArray(placed, shape, columns));
        }

        notes.AddRange(own.Distinct());
        return arrays.TrueForAll(array => array.Shots == arrays[0].Shots) ? arrays : throw new InvalidDataException(
            "the arrays differ in their numbers of shots. Take the same part of each, as in "
            + $"\"{sources[0].Part.Array.Name}[:{arrays.Min(array => array.Shots)}]\":"
            + DatasetNames.List(sources.ConvertAll(source => source.Part)));
    }

    /// <summary>Fills in this array's columns of a row.</summary>
    public void Read(long shot, Span<double> row) => gatherer.Read(shot, row);

    /// <summary>Whether a kept count in this array's columns is on a rail of its converter.</summary>
    public bool IsClipped(ReadOnlySpan<double> row, ClipWatch watch)
    {
        if (element.Range is not { } range)
        {
            return false;
        }

        var converters = watch.Of(range);
        var clipped = false;
        foreach (var column in columns)
        {
            var kept = row.Slice(column * shape.Samples, shape.Samples)[shape.DropFirst..^shape.DropLast];
            clipped |= converters[column].Add(element.Packing is { } packing ? Counts(kept, packing) : kept);
        }

        return clipped;
    }

    private ReadOnlySpan<double> Counts(ReadOnlySpan<double> samples, Packing packing)
    {
        counts ??= new double[samples.Length];
        for (var i = 0; i < counts.Length; i++)
        {
            counts[i] = packing.Count(samples[i]);
        }

        return counts;
    }
}
