using OnlineSme.Records.Selection;
using OnlineSme.Records.Text;
using OnlineSme.Records.Times;

namespace OnlineSme.Records.Layout;

/// <summary>The part of an array that holds samples, and how it is read as shots.</summary>
internal sealed record PlacedArray(PickedArray Source, ShotLayout Layout);

/// <summary>Finds the shots in one array or table.</summary>
internal static class ShotFinder
{
    public static PlacedArray Find(PickedArray source, TableFile? table, RecordShape shape, Axis[]? axes, List<string> notes)
    {
        var times = new TimeCheck(shape, overruled: axes is not null, notes);
        if (Grid.Of(source, table) is { } grid)
        {
            return new GridLayout(grid, shape, axes, times, notes).Find();
        }

        var samples = new StackedTimes(source, shape, axes, times, notes).Remove();
        var subject = $"{source.Part.Subject} ({Wording.Shape(source.Shape)}{(samples == source ? "" : ", with its times")})";
        return new(samples, Single(Readings(samples, shape, axes), subject, samples, shape, axes));
    }

    /// <summary>The readings that an array's sizes, its axes' names and its imaginary parts allow.</summary>
    public static List<ShotLayout> Readings(PickedArray source, RecordShape shape, Axis[]? axes)
    {
        var complex = source.Element.IsComplex;
        var layouts = axes is null
            ? NamedAxes.Find(source.Shape, source.Part.AxisNames, complex, shape)
            : LayoutSearch.Find(source.Shape, complex, shape, axes);
        if (layouts.Exists(l => l.UsesImaginaryPart) && layouts.Find(l => !l.UsesImaginaryPart && l.Shots > 0) is { } real)
        {
            // Two shots of I + iQ, or one shot of two real columns: the data tells.
            var imaginary = new RowGatherer(source, real, shape).FirstImaginaryColumn(0) is not null;
            layouts.RemoveAll(l => l.UsesImaginaryPart != imaginary);
        }

        return layouts is [{ Shots: 0 } empty, ..] ? [empty] : layouts;
    }

    /// <summary>The only reading, or an error that says what to do.</summary>
    public static ShotLayout Single(
        List<ShotLayout> layouts, string subject, PickedArray source, RecordShape shape, Axis[]? axes, string? otherAdvice = null)
    {
        if (layouts.Count > 0)
        {
            return layouts.Count == 1
                ? layouts[0]
                : throw new InvalidDataException(
                    $"{subject} can be read in more than one way. Choose {ShotLayout.Hints(layouts)}.");
        }

        var names = Wording.AxisNames(source.Part.AxisNames);
        var how = axes is not null ? $", read as {AxisOrder.Format(axes)},"
            : names.Length > 0 ? $", whose axes are named {names},"
            : "";
        throw new InvalidDataException(
            $"{subject}{how} does not fit the model, whose shots have {shape}. {Advice(source, shape)}{otherAdvice}");
    }

    private static string Advice(PickedArray source, RecordShape shape)
    {
        var others = LayoutSearch.FindAll(source.Shape, complex: false, shape, null);
        var several = LayoutSearch.WithSeveralShotAxes(source.Shape, source.Element.IsComplex, shape);
        const string Channels = "Check the model's channels: homodyne gives one column, heterodyne two.";
        return source.Shape.Contains(0) ? "It has no samples."
            : others.Count > 0 ? $"If it is laid out so, give {ShotLayout.Hints(others)}."
            : several.Count > 0 ? $"{Channels} If several axes hold shots, give {ShotLayout.Hints(several)}."
            : source.Shape.Contains(shape.Samples) ? Channels
            : $"No axis has length {shape.Samples}; [record] samples counts the samples as delivered, dropped ones too.";
    }
}
