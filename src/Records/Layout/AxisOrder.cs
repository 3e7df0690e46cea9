namespace OnlineSme.Records.Layout;

internal enum Axis
{
    /// <summary>Several axes may hold shots. The last of them counts fastest.</summary>
    Shot,
    Column,
    Time,

    /// <summary>I and Q, where <see cref="Column"/> runs over the channels.</summary>
    Quadrature,
}

/// <summary>The meaning of an array's axes, slowest first, as <c>--axes</c> gives it.</summary>
internal static class AxisOrder
{
    /// <summary>Every order of the three axes, the commonest first.</summary>
    public static IReadOnlyList<Axis[]> All { get; } =
    [
        [Axis.Shot, Axis.Column, Axis.Time],
        [Axis.Shot, Axis.Time, Axis.Column],
        [Axis.Column, Axis.Shot, Axis.Time],
        [Axis.Time, Axis.Column, Axis.Shot],
        [Axis.Time, Axis.Shot, Axis.Column],
        [Axis.Column, Axis.Time, Axis.Shot],
    ];

    public static Axis[]? Parse(string? text)
    {
        if (string.IsNullOrWhiteSpace(text))
        {
            return null;
        }

        var axes = text.Split(',', StringSplitOptions.TrimEntries).Select(name => name.ToLowerInvariant() switch
        {
            "shot" or "shots" => Axis.Shot,
            "column" or "columns" or "channel" or "operator" => Axis.Column,
            "time" or "sample" or "samples" => Axis.Time,
            "iq" => Axis.Quadrature,
            _ => throw new InvalidDataException($"--axes takes shot, column, time and iq, not {Wording.Quote(name)}."),
        }).ToArray();

        // Two column axes are the operator and its quadrature.
        if (axes.Count(axis => axis == Axis.Column) == 2)
        {
            axes[Array.LastIndexOf(axes, Axis.Column)] = Axis.Quadrature;
        }

        return axes.Where(axis => axis != Axis.Shot).CountBy(axis => axis).All(count => count.Value == 1)
            ? axes
            : throw new InvalidDataException($"--axes {Wording.Quote(text)} names an axis twice; only shot may repeat.");
    }

    public static string Format(IEnumerable<Axis> axes) =>
        string.Join(',', axes.Select(axis => axis == Axis.Quadrature ? "iq" : axis.ToString().ToLowerInvariant()));
}
