using OnlineSme.Records.Arrays;
using OnlineSme.Records.Layout;
using OnlineSme.Records.Selection;

namespace OnlineSme.Records.Times;

/// <summary>Finds and checks the arrays beside the samples that hold their times.</summary>
internal sealed class TimeArrays(RecordFile file, ArrayPart samples, Placement time, TimeCheck check, List<string> notes)
{
    private readonly int wholeAxis = samples.Axes[time.ArrayAxis]!.Value;

    /// <summary>Whether an array that has the shape of shots holds times instead.</summary>
    public static bool HoldsTimes(RecordFile file, ArrayPart part, RecordShape shape)
    {
        var isNamed = TimeNames.RoleOf(OwnName(part.Array.Name)) is Role.Time or Role.Clock;
        var isOneShot = part.LongAxes is [var only] && part.Shape[only] == shape.Samples;
        if (part.Array.Unsupported is not null)
        {
            return isNamed && isOneShot;
        }

        if (!(isNamed || (isOneShot && shape.Samples >= EvenSteps.ConvincingLength))
            || PickedArray.Open(file, part) is not { Element.IsComplex: false } source)
        {
            return false;
        }

        return part.LongAxes.Select(axis => new ArrayLine(source, new long[source.Shape.Count], axis))
            .Any(line => isNamed ? line.MostlyRises() : line.EvenStep() is not null);
    }

    /// <summary>Checks the samples' own coordinate, and the nearest arrays that are named as times.</summary>
    /// <param name="read">The arrays that are read as samples.</param>
    public void Check(IReadOnlyList<ArrayInfo> read)
    {
        var coordinate = samples.Array.Coordinates.ElementAtOrDefault(wholeAxis);
        var others = file.Arrays.Where(array => !read.Any(each => each.Name == array.Name)).ToList();
        foreach (var part in others.Where(array => array.Name == coordinate).Select(Matching).OfType<ArrayPart>())
        {
            Check(part, isSure: true);
        }

        var named = others
            .Where(array => array.Name != coordinate && TimeNames.RoleOf(OwnName(array.Name)) == Role.Time)
            .Select(Matching).OfType<ArrayPart>();
        foreach (var nearest in named.GroupBy(part => Distance(part.Array.Name)).OrderBy(group => group.Key))
        {
            var heldTimes = nearest.Where(part => !IsOfOthers(part.Array))
                .Select(part => Check(part, isSure: part.LongAxes.Length == 1 && IsPlain(part.Array.Name))).ToList();
            if (heldTimes.Contains(true))
            {
                return;
            }
        }
    }

    private static bool IsPlain(string name) => TimeNames.IsPlainTime(OwnName(name));

    // The last part of a name may be a unit, as in time/us, or the only field of a structure, as in time/value.
    private static string OwnName(string name) => name.Split('/') switch
    {
        [.., var owner, "value" or "values"] => owner,
        [.., var owner, var unit] when TimeNames.Seconds(unit) is not null => $"{owner}/{unit}",
        var parts => parts[^1],
    };

    private static string Group(string name) => name[..name.LastIndexOf(OwnName(name), StringComparison.Ordinal)];

    /// <summary>Steps up and then down the groups, from the samples; a plain name comes before a fanciful one.</summary>
    private (int Up, int Down, bool IsFanciful) Distance(string name)
    {
        var ours = Group(samples.Array.Name).Split('/')[..^1];
        var theirs = Group(name).Split('/')[..^1];
        var shared = ours.Zip(theirs).TakeWhile(pair => pair.First == pair.Second).Count();
        return (ours.Length - shared, theirs.Length - shared, !IsPlain(name));
    }

    /// <summary>Whether times belong to another axis, or to the samples of another group.</summary>
    private bool IsOfOthers(ArrayInfo times)
    {
        var dimension = samples.AxisNames[time.ArrayAxis];
        if (samples.Array.Coordinates.Contains(times.Name)
            || (dimension is not null && times.AxisNames is [{ } theirs] && theirs != dimension))
        {
            return true;
        }

        var group = Group(times.Name);
        return !samples.Array.Name.StartsWith(group, StringComparison.Ordinal) && file.Arrays.Any(other =>
            other.Name != times.Name && other.Name.StartsWith(group, StringComparison.Ordinal)
            && other.Shape.Count(length => length > 1) > 1 && other.Shape.Intersect(times.Shape).Any(length => length > 1));
    }

    /// <summary>The part of an array that goes with the samples' time axis, or null if its shape does not.</summary>
    private ArrayPart? Matching(ArrayInfo array)
    {
        var part = ArrayPart.Whole(array);
        if (array.Shape.Contains(0))
        {
            return null;
        }

        if (part.LongAxes is [var axis])
        {
            // The edges of the bins are one more.
            var spansAxis = time.Step == 1 && array.Shape[axis] - samples.Array.Shape[wholeAxis] is 0 or 1;
            return spansAxis ? part.Take(axis, samples.Picks[wholeAxis]) : array.Shape[axis] == time.Length ? part : null;
        }

        // A time for every sample, as a field of a structured array gives.
        return time.Step == 1 && array.Shape.SequenceEqual(samples.Array.Shape)
            ? part with { Picks = samples.Picks, Axes = samples.Axes }
            : null;
    }

    /// <summary>Returns whether the array held times. Unless that is sure, its values must suggest so.</summary>
    private bool Check(ArrayPart part, bool isSure)
    {
        var name = part.Array.Name;
        if (part.Array.Unsupported is { } reason)
        {
            notes.Add($"The time array \"{name}\" was not checked against the model's dt: {reason}.");
            return false;
        }

        ArraySource source = PickedArray.Open(file, part);
        var axis = part.LongAxes is [var only] ? only : time.ArrayAxis;
        var line = new ArrayLine(source, new long[source.Shape.Count], axis);
        if (source.Element.IsComplex || !(isSure || line.MostlyRises()))
        {
            return false;
        }

        var pick = part.Along(axis);
        check.Check(line, new TimeLabel($"the array \"{name}\"", index => $"index {pick[index]}")
        {
            IsNamed = TimeNames.RoleOf(OwnName(name)) == Role.Time,
            Unit = part.Array.Unit ?? TimeNames.UnitIn(OwnName(name)),
            IndexStep = pick.Step ?? 1,
        });
        return true;
    }
}
