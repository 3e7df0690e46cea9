using OnlineSme.Records.Selection;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>Takes out times that were stacked onto an array of three or more axes, as in (shot, [t, I, Q], time).</summary>
internal sealed class StackedTimes(PickedArray source, RecordShape shape, Axis[]? axes, TimeCheck times, List<string> notes)
{
    private readonly int[] longAxes = source.Part.LongAxes;

    /// <summary>The array without its times, which are checked; or the same array, if it has none.</summary>
    public PickedArray Remove()
    {
        if (source.Shape.Contains(0) || shape.Samples < EvenSteps.ConvincingLength)
        {
            return source;
        }

        foreach (var along in longAxes.Where(axis => source.Shape[axis] == shape.Samples))
        {
            foreach (var across in longAxes.Where(axis => axis != along))
            {
                if (Layers(along, across) is [_, ..] layers && Without(layers, along, across) is { } samples)
                {
                    return samples;
                }
            }
        }

        return source;
    }

    /// <summary>The first few indices along an axis, or else the last, where nothing but times lies.</summary>
    private List<long> Layers(int along, int across)
    {
        var length = source.Shape[across];
        var leading = Pick.Range(0, Math.Min(length, ColumnMargins.MaxLeading + 1)).Indices()
            .TakeWhile(index => IsTimes(along, across, index)).ToList();

        // What is even throughout is a pattern of samples.
        if (leading.Count > 0)
        {
            return leading.Count < Math.Min(length, ColumnMargins.MaxLeading + 1) ? leading : [];
        }

        return IsTimes(along, across, length - 1) ? [length - 1] : [];
    }

    private bool IsTimes(int along, int across, long index) =>
        IsTimes(Line(along, across, index, far: false)) && IsTimes(Line(along, across, index, far: true));

    private bool IsTimes(ArrayLine line) => line.EvenStep() is { } step
        ? line.Count >= TimePatterns.SureLength || (step != 1 && times.Agrees(step))
        : line.IsNearlyEven(shape.Samples);

    private ArrayLine Line(int along, int across, long index, bool far)
    {
        var corner = source.Shape.Select(length => far ? length - 1 : 0).ToArray();
        corner[across] = index;
        return new(source, corner, along);
    }

    private PickedArray? Without(List<long> layers, int along, int across)
    {
        var samples = source.Take(across, Pick.AllBut(source.Shape[across], layers));
        if (axes is not null && ShotFinder.Readings(samples, shape, axes).Count == 0)
        {
            return null;
        }

        foreach (var index in layers)
        {
            var subject = $"index {source.Part.Along(across)[index]} of axis {across}";
            var pick = source.Part.Along(along);
            notes.Add($"Skipped {subject} as times or indices.");
            times.Check(
                Line(along, across, index, far: false),
                new TimeLabel(subject, sample => $"sample {pick[sample]}") { IndexStep = pick.Step ?? 1 });
        }

        return samples;
    }
}
